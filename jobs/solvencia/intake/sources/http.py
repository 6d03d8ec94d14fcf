"""One file at an HTTP address."""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from urllib.parse import urlsplit

import requests

from solvencia.errors import refusal
from solvencia.intake.sheet import SourceFile
from solvencia.intake.sources.base import Fetcher
from solvencia.settings.secrets import secret, without_secret
from solvencia.settings.workspace import SETTINGS_FILE

_CHUNK_BYTES = 1 << 20
_MAY_PASS = (HTTPStatus.NOT_FOUND, HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class HttpFetcher(Fetcher):
    def awaited(self) -> str | None:
        with self._response() as response:
            if response.status_code == HTTPStatus.NOT_FOUND:
                return f"there is nothing at {self._address} yet"
            self._require_the_file(response)
        return None

    def fetch(self, folder: Path) -> list[SourceFile]:
        with self._response() as response, (folder / "download").open("wb") as file:
            self._require_the_file(response)
            for chunk in response.iter_content(_CHUNK_BYTES):
                file.write(chunk)
        # The name says how the file is read.
        name = "/".join(filter(None, (self._address, self.filled(self.source.files))))
        return [SourceFile(folder / "download", name)]

    @property
    def _address(self) -> str:
        """Without its query, which may be a key."""
        return urlsplit(self.filled(self.source.url))._replace(query="", fragment="").geturl()

    @contextmanager
    def _response(self) -> Iterator[requests.Response]:
        url, token = (
            self.filled(self.source.url),
            self.source.token_env and secret(self.source.token_env),
        )
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        try:
            with requests.get(
                url, headers=headers, stream=True, timeout=self.pull.timeout_seconds
            ) as response:
                yield response
        except requests.RequestException as error:
            cause = without_secret(without_secret(error, token or ""), urlsplit(url).query)
            raise OSError(f"{self._address}: {cause}") from None

    def _require_the_file(self, response: requests.Response) -> None:
        status = response.status_code
        if status in _MAY_PASS or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            raise OSError(f"{self._address} answered {status}")
        if status != HTTPStatus.OK:
            remedy = f"Check the url and the token of the source of {self.table.name}"
            raise refusal(f"{self._address} answered {status}", remedy, SETTINGS_FILE)
