"""Static files, compressed and at addresses that change with them, so that browsers keep them for a year.

The version is a folder in the address, which the scripts' relative imports and the styles' fonts then share. So no
file is rewritten, and a read-only install needs no collectstatic.
"""

import gzip
import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.staticfiles import finders
from django.contrib.staticfiles.storage import StaticFilesStorage
from django.http import HttpRequest, HttpResponse
from whitenoise.middleware import WhiteNoiseMiddleware

FOREVER = "public, max-age=31536000, immutable"

_TEXT = (".css", ".js", ".json", ".svg", ".txt", ".map")


@cache
def _version() -> str:
    """Of the files' content, so that every machine of one portal agrees."""
    digest = hashlib.sha256()
    found = (storage.path(name) for finder in finders.get_finders() for name, storage in finder.list([]))
    for path in sorted(found):
        digest.update(Path(path).read_bytes())
    return digest.hexdigest()[:12]


class VersionedStorage(StaticFilesStorage):
    def url(self, name: str) -> str:
        return super().url(name if settings.DEBUG else f"{_version()}/{name}")


class StaticFiles(WhiteNoiseMiddleware):
    """An address with another version or none gets today's file too, to keep for a minute."""

    def __call__(self, request: HttpRequest) -> Any:
        if self.autorefresh or not request.path_info.startswith(self.static_prefix):
            return super().__call__(request)
        asked = request.path_info.removeprefix(self.static_prefix)
        name = re.sub(r"^[0-9a-f]{12}/", "", asked)
        if not (file := self.files.get(self.static_prefix + name)):
            return self.get_response(request)
        response = self.serve(file, request)
        if name.endswith(_TEXT):
            if response.status_code == 200 and "gzip" in request.headers.get("Accept-Encoding", ""):
                response = _compressed(response, name, request.method == "HEAD")
            response["Vary"] = "Accept-Encoding"
        if asked == f"{_version()}/{name}" and response.status_code < 400:
            response["Cache-Control"] = FOREVER
        return response


def _compressed(plain: Any, name: str, headers_only: bool) -> HttpResponse:
    if plain.file_to_stream:
        plain.file_to_stream.close()
    content = _gzipped(name)
    headers = {**plain.headers, "Content-Encoding": "gzip", "Content-Length": len(content)}
    return HttpResponse(b"" if headers_only else content, headers=headers)


@cache
def _gzipped(name: str) -> bytes:
    return gzip.compress(Path(finders.find(name)).read_bytes(), mtime=0)
