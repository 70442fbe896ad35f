"""Plain reading and atomic writing of grouped netCDF-4 files, for results and stacks."""

import mmap
import os
import struct
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import netCDF4
import numpy as np
from numpy.typing import ArrayLike

from processing.errors import InputError
from processing.version import __version__

Group = netCDF4.Dataset
HDF5_LOCK = threading.RLock()  # the HDF5 library is not thread-safe

_MAX_VALUES = 100_000_000  # a small compressed file can declare vast arrays
_HEAP_MARK, _HEAP_ENTRY = b"GCOL\x01\0\0\0", struct.Struct("<H6xQ")
_UNITS = {"_km_s": "km/s", "_s_km": "s/km", "_g_cm3": "g/cm3", "_km": "km", "_deg": "degree", "_hz": "Hz", "_s": "s"}


@contextmanager
def writing(path: Path, kind: str, version: int) -> Iterator[Group]:
    """The file appears whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".writing-") as folder:
        partial = Path(folder) / "partial.nc"
        with HDF5_LOCK, netCDF4.Dataset(_spelt(partial, path), "w") as root:
            root.setncatts(
                {"mohoscope_kind": kind, "format_version": version, "written_by": f"Mohoscope {__version__}"}
            )
            yield root
        partial.replace(path)


@contextmanager
def reading(path: Path, kind: str, version: int) -> Iterator[Group]:
    """Anything missing or malformed inside the block becomes an `InputError` that names the file."""
    try:
        with HDF5_LOCK, _open(path) as root:
            if (found := str(getattr(root, "mohoscope_kind", ""))) != kind:
                cure = f"It is a {found[:20]} file, so give another" if found else "Give a file that Mohoscope wrote"
                raise InputError(f"{path}: this is not a Mohoscope {kind} file. {cure}.")
            if root.format_version > version:
                raise InputError(f"{path}: format {root.format_version} is newer than {version}. Upgrade Mohoscope.")
            if _count_values(root) > _MAX_VALUES:
                raise InputError(f"{path}: it holds over {_MAX_VALUES:,} values. Run the station with fewer draws.")
            root.set_auto_mask(False)
            yield root
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"{path}: there is no such file. Check the path.") from error
    except (OSError, RuntimeError, LookupError, AttributeError, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{path}: this {kind} file is damaged ({error}). Copy it or make it again.") from error


def file_kind(path: Path) -> str | None:
    """What Mohoscope wrote in this file, or None for any other file."""
    try:
        with HDF5_LOCK, _open(path) as root:
            return getattr(root, "mohoscope_kind", None)
    except (OSError, RuntimeError, AttributeError, ValueError):
        return None


def is_other_kind(path: Path, kind: str) -> bool:
    """Whether the file is sound netCDF, and not of this kind. A damaged file may be of any."""
    try:
        with path.open("rb") as file:
            if file.read(3) == b"CDF":
                return True
        with HDF5_LOCK, _open(path) as root:
            return getattr(root, "mohoscope_kind", None) != kind
    except (OSError, RuntimeError, AttributeError, ValueError):
        return False


def _open(path: Path) -> Group:
    with path.open("rb") as file:
        if file.read(4) != b"\x89HDF":
            raise OSError("it is not netCDF-4")
        check_heaps(file)
    return netCDF4.Dataset(_spelt(path, path))


def _spelt(path: Path, name: Path) -> str:
    """An absolute path can't be mistaken for a URL, which the library would fetch."""
    text = os.fspath(path.resolve())
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError(f"{str(name)!a}: netCDF takes only paths in UTF-8. Rename it, or its folder.") from None
    return text


def check_heaps(file: BinaryIO) -> None:
    """HDF5's global heaps have no checksum, and the library loops for ever on one that holds a run of zeros."""
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        end = 0
        while 0 <= (start := content.find(_HEAP_MARK, end)) <= len(content) - _HEAP_ENTRY.size:
            place = start + _HEAP_ENTRY.size
            end = min(max(start + _HEAP_ENTRY.unpack_from(content, start)[1], place), len(content))
            while place + _HEAP_ENTRY.size <= end:
                index, size = _HEAP_ENTRY.unpack_from(content, place)
                step = _HEAP_ENTRY.size + size + -size % 8 if index else size  # entry 0 is the free space
                if not 0 < step <= end - place:
                    raise OSError("its heap of texts is broken")
                place += step


def _count_values(group: Group) -> int:
    return sum(int(each.size) for each in group.variables.values()) + sum(map(_count_values, group.groups.values()))


def put(group: Group, name: str, dimensions: tuple[str, ...], values: ArrayLike, dtype: Any = None) -> None:
    """Add a variable and any new dimensions. The name's suffix gives its unit."""
    array = np.asarray(values, object if dtype is str else dtype)
    for dimension, size in zip(dimensions, array.shape, strict=True):
        if dimension not in group.dimensions:
            group.createDimension(dimension, size)
            if dimension != name:
                group.createVariable(dimension, "i4", dimension)[:] = np.arange(size)
    packed = dtype is not str and array.size > 500
    variable = group.createVariable(name, dtype or array.dtype, dimensions, zlib=packed, complevel=1)
    if unit := next((unit for suffix, unit in _UNITS.items() if name.endswith(suffix)), None):
        variable.units = unit
    if array.size:
        variable[...] = array


def get(group: Group, name: str) -> np.ndarray:
    """A variable of finite numbers, as float64."""
    values = np.asarray(group[name][...], float)
    if not np.isfinite(values).all():
        raise ValueError(f"{group.path}/{name} is not finite")
    return values


def set_attributes(group: Group, attributes: Mapping[str, Any]) -> None:
    """netCDF has no null and no booleans."""
    for name, value in attributes.items():
        if value is not None:
            group.setncattr(name, int(value) if isinstance(value, bool) else value)
