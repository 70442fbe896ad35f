"""One station's share of a data set as one file, which a worker on another machine reads without scanning again.

It holds the segments' bytes, then their index as JSON, then the index's length. Only Mohoscope's own jobs pass it on.
"""

import json
import os
from dataclasses import replace
from datetime import datetime
from functools import cache
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter

from processing.waveforms.miniseed import own_records
from processing.waveforms.segments import Segment
from processing.waveforms.sources import StationSource

_LENGTH_BYTES = 8


def write_bundle(source: StationSource, path: Path, root: Path | None = None) -> None:
    """The same source gives the same bytes. Files under `root` are named from there, to keep the rest private."""
    prefix = f"{root}{os.sep}" if root else ""
    with path.open("wb") as bundle:

        def copied(segment: Segment) -> Segment:
            offset, size = bundle.tell(), bundle.write(segment.read_bytes() if segment.sac else own_records(segment))
            return segment._replace(path="", name=segment.name.removeprefix(prefix), offset=offset, size=size)

        rejections = tuple(replace(each, source=each.source.removeprefix(prefix)) for each in source.rejections)
        plain = _adapter().dump_python([replace(source.with_segments(copied), rejections=rejections)])
        length = bundle.write(json.dumps(plain, default=datetime.isoformat).encode())
        bundle.write(length.to_bytes(_LENGTH_BYTES))


def read_bundle(path: Path) -> StationSource:
    """The source lasts as long as the file."""
    with path.open("rb") as bundle:
        end = bundle.seek(-_LENGTH_BYTES, os.SEEK_END)
        length = int.from_bytes(bundle.read())
        bundle.seek(end - length)
        (source,) = _adapter().validate_python(json.loads(bundle.read(length)))
    return source.with_segments(lambda segment: segment._replace(path=str(path)))


@cache
def _adapter() -> TypeAdapter[list[StationSource]]:
    return TypeAdapter(list[StationSource], config=ConfigDict(arbitrary_types_allowed=True))
