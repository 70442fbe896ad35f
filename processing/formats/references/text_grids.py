"""Grids kept as text: GeoCSV, our XYZ, AusMoho's `lon lat depth` or `lat lon depth`, and AuSREM's crust."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from processing.arrays import Floats
from processing.errors import InputError
from processing.formats import table_text
from processing.formats.references.axes import find_lattice
from processing.formats.references.emc import grid_from_dataset
from processing.formats.references.points import MOHO
from processing.formats.references.sets import GridSet
from processing.formats.table_columns import match_header
from processing.formats.tables import LATITUDE, LONGITUDE, MAX_TABLE_BYTES

_AUSREM_COLUMNS = ("depth", "latitude", "longitude", "vp", "vsv", "rho", "mask")
# Header lines may themselves be rows of numbers: AusMoho 2023 has 11 lines, and AuSREM 14.
_HEADER_LENGTHS = (0, 11, 14)
# Fewer nodes than this, or a smaller share of the lattice, are points that happen to have round coordinates.
_FEWEST_NODES, _LEAST_FILL = 25, 0.4
_AXIS_NAMES = {"lon": "longitude", "lat": "latitude"}


def is_described_grid(head: bytes) -> bool:
    return bool(re.search(rb"^#\s*global_\w+:", head, re.MULTILINE))


def read_described_grid(path: Path) -> GridSet:
    """GeoCSV as EMC writes it, and our XYZ, which has the same `# key: value` lines."""
    lines = _lines(path)
    keys = {m[1]: m[2].strip() for line in lines if line[0] == "#" and (m := re.match(r"#\s*(\w+):(.*)", line))}
    separator = keys.get("delimiter") or None
    first = next((n for n, line in enumerate(lines) if re.match(r"[-+.\d]", line)), 0)
    names = [name.strip() for name in lines[first - 1].lstrip("# ").split(separator)]
    try:
        table = np.loadtxt(lines[first:], delimiter=separator, converters=lambda cell: float(cell or "nan"), ndmin=2)
        columns = dict(zip(names, table.T, strict=True))
    except ValueError as error:
        raise InputError(f"{path}: its rows don't match its column names ({error}). Download it again.") from error

    def attributes(prefix: str) -> dict[str, str]:
        return {key.removeprefix(f"{prefix}_"): value for key, value in keys.items() if key.startswith(f"{prefix}_")}

    prefixes = {value: key.removesuffix("_column") for key, value in keys.items() if key.endswith("_column")}
    described = {name: attributes(prefixes.get(name, name)) for name in names}
    for name, about in described.items():
        for key in about.keys() & {"missing_value", "_FillValue"}:
            with suppress(ValueError):
                columns[name] = np.where(columns[name] == float(about[key]), np.nan, columns[name])
    vertical = keys.get("z_column") or ("depth" if "depth" in columns else None)
    dataset = _dataset({_AXIS_NAMES.get(name, name): values for name, values in columns.items()}, vertical)
    if dataset is None:
        raise InputError(f"{path} has no evenly spaced longitude and latitude columns. Resample it onto such a grid.")
    for name in described.keys() & map(str, dataset.variables):
        dataset[name].attrs = described[name]
    return grid_from_dataset(dataset.assign_attrs(attributes("global")), path)


def read_bare_grid(path: Path) -> GridSet | None:
    """None unless the file is rows of three numbers, or AuSREM's seven, that fill a lattice."""
    lines = _lines(path)
    rows = [_numbers(line) for line in lines]
    widths = Counter(len(row) for row in rows if row)
    width = widths.most_common(1)[0][0] if widths else 0
    if width not in (3, len(_AUSREM_COLUMNS)):
        return None
    for skipped in _HEADER_LENGTHS:
        table = np.array([row for row in rows[skipped:] if len(row) == width]).reshape(-1, width)
        if len(table) < _FEWEST_NODES:
            return None
        if width == 3:
            dataset = _moho_dataset(table, [line for line, row in zip(lines[:30], rows, strict=False) if not row])
        else:
            table[table[:, -1] == 0, 3:] = np.nan
            dataset = _dataset(dict(zip(_AUSREM_COLUMNS, table.T, strict=True)), "depth", strict=True)
        if dataset is not None:
            return grid_from_dataset(dataset, path)
    return None


def _lines(path: Path) -> list[str]:
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_TABLE_BYTES // 10**6} MB. Use its netCDF form, or cut it.")
    return [line.strip() or "#" for line in table_text.split_lines(table_text.decode(path.read_bytes(), str(path)))]


def _numbers(line: str) -> list[float]:
    try:
        return [float(cell) for cell in line.replace(",", " ").split()]
    except ValueError:
        return []


def _moho_dataset(table: Floats, header: Sequence[str]) -> xr.Dataset | None:
    """Column names tell the order. Failing them, only a longitude can pass 90°, or else it is first, as in GMT."""
    beyond = np.percentile(abs(table[:, :2]), 99, axis=0) > 90
    order = {"longitude": 1, "latitude": 0} if beyond[1] and not beyond[0] else {"longitude": 0, "latitude": 1}
    order["moho"] = 2
    for line in header:
        cells = re.sub(r"\(.*?\)|[#,|]", " ", line).split()
        places = match_header(cells, (LONGITUDE, LATITUDE, MOHO))
        if len(cells) == 3 and places.keys() >= {"longitude", "latitude"}:
            if "moho" not in places:
                return None
            order = {name: place.indices[0] for name, place in places.items()}
    return _dataset({name: table[:, index] for name, index in order.items()}, None, strict=True)


def _dataset(columns: dict[str, Floats], vertical: str | None, strict: bool = False) -> xr.Dataset | None:
    """Rows put on their lattice. With `strict`, they must fill much of it and never repeat a node."""
    if not columns.keys() >= {"longitude", "latitude", vertical or "latitude"}:
        return None
    longitudes = columns.pop("longitude")
    if (found := find_lattice(longitudes, columns.pop("latitude"))) is None:
        return None
    lattice, row, column = found
    axes, index = {"latitude": lattice.latitudes_deg, "longitude": lattice.longitudes_deg}, [row, column]
    if vertical:
        levels, level = np.unique(columns.pop(vertical), return_inverse=True)
        axes, index = {vertical: levels, **axes}, [level, *index]
    shape = [len(values) for values in axes.values()]
    if len(row) < (_LEAST_FILL if strict else 0.01) * np.prod(shape):
        return None
    # A global grid may list its seam twice, under two longitudes.
    if strict and len(np.unique(np.column_stack([*index[:-1], longitudes]), axis=0)) < len(row):
        return None
    layers = np.full((len(columns), *shape), np.nan, np.float32)
    for layer, values in zip(layers, columns.values(), strict=True):
        layer[tuple(index)] = values
    return xr.Dataset({name: (tuple(axes), layer) for name, layer in zip(columns, layers, strict=True)}, axes)
