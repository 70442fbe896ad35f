"""Files as responses, with ETags, and with the byte ranges that GDAL reads a Cloud-Optimised GeoTIFF by."""

import hashlib
import io
import re
from collections.abc import Callable, Iterator
from typing import IO, Any

from django.http import FileResponse, HttpResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.utils.cache import get_conditional_response
from django.utils.http import content_disposition_header

from portal.api.exports import Export

ASK_AGAIN = "private, no-cache"
_BLOCK_BYTES = 1 << 20


def stored_download(request: Any, row: Any, name: str, media_type: str, cache: str = ASK_AGAIN) -> HttpResponseBase:
    """For a row with `file`, `sha256` and `size_bytes`."""
    return _download(request, lambda: row.file.open("rb"), row.sha256, row.size_bytes, name, media_type, cache)


def made_download(request: Any, content: bytes, name: str, media_type: str) -> HttpResponseBase:
    sha256 = hashlib.sha256(content).hexdigest()
    return _download(request, lambda: io.BytesIO(content), sha256, len(content), name, media_type, ASK_AGAIN)


def export_download(request: Any, export: Export, name: str, media_type: str) -> HttpResponseBase:
    response = _download(request, lambda: export.file, export.sha256, export.size_bytes, name, media_type, ASK_AGAIN)
    if not response.streaming:
        export.file.close()
    return response


def _download(
    request: Any, open_file: Callable[[], IO[bytes]], sha256: str, size: int, name: str, media_type: str, cache: str
) -> HttpResponseBase:
    etag = f'"{sha256}"'
    media_type += "; charset=utf-8" if media_type.startswith("text/") and "charset" not in media_type else ""
    response = get_conditional_response(request, etag=etag)
    if response is None:
        span = _span(request.headers.get("Range", ""), size) if request.headers.get("If-Range", etag) == etag else None
        if request.method == "HEAD":
            response = HttpResponse(content_type=media_type, headers={"Content-Length": size})
        elif span is None:
            response = FileResponse(open_file(), content_type=media_type)
        elif not span:
            return HttpResponse(status=416, headers={"Content-Range": f"bytes */{size}"})
        else:
            kind = StreamingHttpResponse if len(span) > _BLOCK_BYTES else HttpResponse
            response = kind(_blocks(open_file(), span), media_type, status=206, headers={"Content-Length": len(span)})
            response["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{size}"
        response["Content-Disposition"] = content_disposition_header(True, re.sub(r"[^A-Za-z0-9._-]", "_", name))
    for header, value in {"ETag": etag, "Accept-Ranges": "bytes", "Cache-Control": cache}.items():
        response[header] = value
    return response


def _blocks(file: IO[bytes], span: range) -> Iterator[bytes]:
    with file:
        file.seek(span.start)
        for start in span[::_BLOCK_BYTES]:
            yield file.read(min(_BLOCK_BYTES, span.stop - start))


def _span(header: str, size: int) -> range | None:
    """None for the whole file, which is also the answer to several ranges at once."""
    match = re.fullmatch(r"bytes=([0-9]{0,18})-([0-9]{0,18})", header)
    if not match or not any(match.groups()):
        return None
    first, last = match.groups()
    if not first:
        return range(max(size - int(last), 0), size)
    return range(int(first), min(int(last) + 1, size) if last else size)
