"""Objects directly under a prefix on S3."""

import shutil
from pathlib import Path

from solvencia.intake.sources.base import Listed, ListingFetcher
from solvencia.lake.s3 import bucket_and_key, s3_client


class S3Fetcher(ListingFetcher):
    @property
    def place(self) -> str:
        return self.filled(self.source.s3).rstrip("/")

    def listing(self) -> list[Listed]:
        bucket, prefix = bucket_and_key(f"{self.place}/")
        with s3_client(self.pull.timeout_seconds, attempts=1) as client:
            pages = client.get_paginator("list_objects_v2")
            return [
                Listed(each["Key"].removeprefix(prefix), each["LastModified"], each["ETag"])
                for page in pages.paginate(Bucket=bucket, Prefix=prefix, Delimiter="/")
                for each in page.get("Contents", ())
            ]

    def copy(self, file: Listed, target: Path) -> None:
        bucket, key = bucket_and_key(f"{self.place}/{file.name}")
        with s3_client(self.pull.timeout_seconds, attempts=1) as client, target.open("wb") as copy:
            # boto3 holds the body to its stated length.
            body = client.get_object(Bucket=bucket, Key=key, IfMatch=file.version)["Body"]
            shutil.copyfileobj(body, copy)
