"""S3 through boto3, for whole files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import boto3
from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from solvencia.limits import S3_ATTEMPTS, S3_REQUEST_SECONDS


@contextmanager
def s3_client(timeout: float = S3_REQUEST_SECONDS, attempts: int = S3_ATTEMPTS) -> Iterator[Any]:
    """Whatever goes wrong with it is an OSError, as with any other file."""
    retries = {"mode": "standard", "total_max_attempts": attempts}
    config = Config(connect_timeout=timeout, read_timeout=timeout, retries=retries)
    try:
        yield boto3.Session().client("s3", config=config)
    except (Boto3Error, BotoCoreError, ClientError) as error:
        raise OSError(str(error)) from None


def bucket_and_key(uri: str) -> tuple[str, str]:
    bucket, _, key = uri.removeprefix("s3://").partition("/")
    return bucket, key


def upload(path: Path, uri: str) -> None:
    with s3_client() as client:
        client.upload_file(str(path), *bucket_and_key(uri))
