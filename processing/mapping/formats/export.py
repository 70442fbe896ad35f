"""The formats in which a grid leaves Mohoscope."""

import pickle
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from processing.errors import InputError
from processing.mapping.formats.geotiff import geotiff_bytes
from processing.mapping.formats.netcdf import netcdf_bytes
from processing.mapping.formats.text import geocsv_pieces, xyz_pieces
from processing.mapping.grid import Grid


@dataclass(frozen=True)
class GridFormat:
    suffix: str
    media_type: str
    title: str
    other_suffixes: tuple[str, ...]
    encode: Callable[[Grid], Iterable[bytes]]


FORMATS: Mapping[str, GridFormat] = {
    "netcdf": GridFormat(".nc", "application/x-netcdf", "netCDF", (".grd", ".nc4"), lambda grid: [netcdf_bytes(grid)]),
    "geocsv": GridFormat(".csv", "text/csv; charset=utf-8", "GeoCSV", (".geocsv",), geocsv_pieces),
    "geotiff": GridFormat(".tif", "image/tiff", "GeoTIFF", (".tiff",), lambda grid: [geotiff_bytes(grid)]),
    "xyz": GridFormat(".xyz", "text/plain; charset=utf-8", "XYZ", (".txt",), xyz_pieces),
}


def grid_bytes(grid: Grid, format: str) -> bytes:
    """The same grid gives the same bytes. A file holds 2-D or 3-D layers: given both, it takes the 2-D, Moho first."""
    return b"".join(grid_pieces(grid, format))


def grid_pieces(grid: Grid, format: str) -> Iterable[bytes]:
    """What `grid_bytes` gives, in pieces, so that a large text is never held whole."""
    if format not in FORMATS:
        raise InputError(f"There is no grid format {format!r}. Choose from {', '.join(FORMATS)}.")
    names = sorted(grid.surfaces, key=lambda name: name != "moho") or grid.volumes
    if not names:
        raise InputError(f"{grid.provenance.title} has no such layers to write. Choose others.")
    return FORMATS[format].encode(grid.only(*names))


def pipe_grid() -> None:
    """As a child process: the parent pickles a grid, a box or None, and a format's name, and is sent the file."""
    grid, region, format = pickle.load(sys.stdin.buffer)
    grid = grid.cut(region) if region else grid
    sys.stdout.buffer.writelines(grid_pieces(grid, format))


def format_of(path: Path) -> str:
    for name, known in FORMATS.items():
        if path.suffix.lower() in (known.suffix, *known.other_suffixes):
            return name
    choices = ", ".join(f"{known.suffix} ({known.title})" for known in FORMATS.values())
    raise InputError(f"{path}: the name doesn't say which format to write. End it with one of {choices}.")


def write_grid(grid: Grid, path: str | Path) -> None:
    """Write in the format that the suffix names."""
    path = Path(path)
    pieces = grid_pieces(grid, format_of(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.writelines(pieces)
