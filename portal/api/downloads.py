"""Files as responses, with ETags, and with the byte ranges that GDAL reads a Cloud-Optimised GeoTIFF by."""

import hashlib
import io
import re
from collections.abc import Callable
from typing import IO, Any

from django.http import FileResponse, HttpResponse
from django.http.response import HttpResponseBase
from django.utils.cache import get_conditional_response
from django.utils.http import content_disposition_header

FOREVER = "public, max-age=31536000, immutable"
ASK_AGAIN = "private, no-cache"


def stored_download(request: Any, row: Any, name: str, media_type: str, cache: str = ASK_AGAIN) -> HttpResponseBase:
    """For a row with `file`, `sha256` and `size_bytes`."""
    return _download(request, lambda: row.file.open("rb"), row.sha256, row.size_bytes, name, media_type, cache)


def made_download(request: Any, content: bytes, name: str, media_type: str) -> HttpResponseBase:
    sha256 = hashlib.sha256(content).hexdigest()
    return _download(request, lambda: io.BytesIO(content), sha256, len(content), name, media_type, ASK_AGAIN)


def _download(
    request: Any, open_file: Callable[[], IO[bytes]], sha256: str, size: int, name: str, media_type: str, cache: str
) -> HttpResponseBase:
    etag = f'"{sha256}"'
    media_type += "; charset=utf-8" if media_type.startswith("text/") and "charset" not in media_type else ""
    response = get_conditional_response(request, etag=etag)
    if response is None:
        span = _span(request.headers.get("Range", ""), size) if request.headers.get("If-Range", etag) == etag else None
        if span is None:
            response = FileResponse(open_file(), content_type=media_type)
        elif not span:
            return HttpResponse(status=416, headers={"Content-Range": f"bytes */{size}"})
        else:
            with open_file() as stream:
                stream.seek(span.start)
                response = HttpResponse(stream.read(len(span)), media_type, status=206)
            response["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{size}"
        response["Content-Disposition"] = content_disposition_header(True, re.sub(r"[^A-Za-z0-9._-]", "_", name))
    for header, value in {"ETag": etag, "Accept-Ranges": "bytes", "Cache-Control": cache}.items():
        response[header] = value
    return response


def _span(header: str, size: int) -> range | None:
    """None for the whole file, which is also the answer to several ranges at once."""
    match = re.fullmatch(r"bytes=([0-9]{0,18})-([0-9]{0,18})", header)
    if not match or not any(match.groups()):
        return None
    first, last = match.groups()
    if not first:
        return range(max(size - int(last), 0), size)
    return range(int(first), min(int(last) + 1, size) if last else size)
