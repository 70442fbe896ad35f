"""Grids kept as text: GeoCSV, our XYZ, AusMoho's `lon lat depth` or `lat lon depth`, and AuSREM's crust."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from processing.arrays import Floats
from processing.errors import InputError
from processing.files.tables.cells import looks_numeric
from processing.files.tables.columns import LATITUDE, LONGITUDE, Column, ColumnPlace
from processing.files.tables.layout import Layout, find_layout, sample_rows
from processing.files.tables.reading import parse_numbers
from processing.files.tables.text import NotATable, read_lines
from processing.references import points
from processing.references.emc import check_size, find_lattice, grid_from_dataset, is_layer, without_fill
from processing.references.sets import GridSet

_MOHO_ORDER = ("longitude", "latitude", "moho")
_AUSREM_ORDER = ("depth", "latitude", "longitude", "vp", "vsv", "rho", "mask")
# Header lines may themselves be rows of numbers: AusMoho 2023 has 11 lines, and AuSREM 14.
_HEADER_LENGTHS = (0, 11, 14)
# Fewer nodes than this, or a smaller share of the lattice, are points that happen to have round coordinates.
_FEWEST_NODES, _LEAST_FILL = 25, 0.4
_KEY_AND_VALUE = re.compile(r'\s*("?)#\s*(\w+):(.*)')


def is_described_grid(head: bytes) -> bool:
    return bool(re.search(rb"#\s*global_\w+:", head))


def read_described_grid(path: Path) -> GridSet:
    """GeoCSV as EMC writes it, and our XYZ, which has the same `# key: value` lines."""
    lines = read_lines(path, str(path))
    keys = _take_keys(lines)
    layout = find_layout(lines, (LONGITUDE, LATITUDE), (), str(path))
    axes = {place.indices[0] for place in layout.places.values()}
    others = {cell.lower(): ColumnPlace((n,)) for n, cell in enumerate(layout.header) if cell and n not in axes}
    vertical = keys.get("z_column", "").lower() or ("depth" if "depth" in others else None)
    if any(map(is_layer, others)):  # or else the error will list what the file holds
        others = {name: place for name, place in others.items() if is_layer(name) or name == vertical}
    columns = [LONGITUDE, LATITUDE, *(Column(name, required=name == vertical) for name in others)]
    values, notes = parse_numbers(lines, replace(layout, places=others | layout.places), columns, str(path))

    def attributes(prefix: str) -> dict[str, str]:
        return {key.removeprefix(f"{prefix}_"): value for key, value in keys.items() if key.startswith(f"{prefix}_")}

    prefixes = {value.lower(): key.removesuffix("_column") for key, value in keys.items() if key.endswith("_column")}
    described = {name: attributes(prefixes.get(name, name)) for name in others}
    for name, about in described.items():
        for key in about.keys() & {"missing_value", "_fillvalue"}:
            with suppress(ValueError):
                values[name] = np.where(values[name] == float(about[key]), np.nan, values[name])
    dataset = _dataset(values, vertical, path)
    if dataset is None:
        raise InputError(f"{path} has no evenly spaced longitude and latitude columns. Resample it onto such a grid.")
    for name, about in described.items():
        dataset[name].attrs = about
    return grid_from_dataset(dataset.assign_attrs(attributes("global")), path, notes)


def _take_keys(lines: list[str]) -> dict[str, str]:
    """Blank the `# key: value` lines, which name the columns too and could pass for the header."""
    keys = {}
    for index, line in enumerate(lines):
        if "#" in line and (match := _KEY_AND_VALUE.match(line)):
            value = match[3].rstrip(",;\t")  # a spreadsheet pads short rows, and quotes some
            keys[match[2].lower()] = (value.removesuffix('"').replace('""', '"') if match[1] else value).strip()
            lines[index] = ""
    return keys


def read_bare_grid(path: Path) -> GridSet | None:
    """None unless the file is only places and Moho depths, or AuSREM's seven columns, and they fill a lattice."""
    lines = read_lines(path, str(path))
    if len(lines) < _FEWEST_NODES or not (found := _bare_layout(lines, str(path))):
        return None
    layout, columns = found
    for first_row in sorted({max(length, layout.first_row) for length in _HEADER_LENGTHS}):
        try:
            values, notes = parse_numbers(lines, replace(layout, first_row=first_row), columns, str(path), True)
        except InputError:
            return None
        if first_row > layout.first_row:
            notes.append(f"The first {first_row} lines were passed over as a heading.")
        if "mask" in values:
            masked = values.pop("mask") == 0
            values |= {name: np.where(masked, np.nan, values[name]) for name in ("vp", "vsv", "rho")}
        elif not layout.header:
            _settle_order(values, notes)
        if (dataset := _dataset(values, "depth" if "depth" in values else None, path, strict=True)) is not None:
            return grid_from_dataset(dataset, path, notes)
    return None


def _bare_layout(lines: Sequence[str], name: str) -> tuple[Layout, list[Column]] | None:
    rows = sample_rows(lines)
    widths = {len(row) for row in rows}
    try:
        if widths == {len(_AUSREM_ORDER)} and all(map(looks_numeric, rows[0])):
            columns = [Column(key, required=n < 3) for n, key in enumerate(_AUSREM_ORDER)]
            unnamed = [line if re.match(r"\s*[-\d]", line) else "" for line in lines]
            return find_layout(unnamed, columns, _AUSREM_ORDER, name), columns
        layout = find_layout(lines, points.COLUMNS, _MOHO_ORDER, name)
    except NotATable:
        return None
    longitude, latitude, moho = points.COLUMNS[:3]
    is_bare = layout.places.keys() == {*_MOHO_ORDER} and (layout.header or widths == {len(_MOHO_ORDER)})
    return (layout, [longitude, latitude, replace(moho, required=False)]) if is_bare else None


def _settle_order(values: dict[str, Floats], notes: list[str]) -> None:
    """Only a longitude can pass 90°. Failing that it comes first, as in GMT."""
    first, second = (np.percentile(abs(values[name]), 99) > 90 for name in ("longitude", "latitude"))
    if second and not first:
        values["longitude"], values["latitude"] = values["latitude"], values["longitude"]
    elif not first:
        notes.append("The first column was read as the longitude, but either could be. Add a header to be sure.")


def _dataset(columns: dict[str, Floats], vertical: str | None, path: Path, strict: bool = False) -> xr.Dataset | None:
    """Rows put on their lattice. With `strict`, they must fill much of it and never repeat a node."""
    if (vertical and vertical not in columns) or (strict and len(columns["latitude"]) < _FEWEST_NODES):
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
    if len(row) < (_LEAST_FILL if strict else 0.01) * math.prod(shape):
        return None
    # A global grid may list its seam twice, under two longitudes.
    if strict and len(np.unique(np.column_stack([*index[:-1], longitudes]), axis=0)) < len(row):
        return None
    check_size(path, math.prod(shape) * len(columns))
    layers = np.full((len(columns), *shape), np.nan, np.float32)
    for layer, values in zip(layers, columns.values(), strict=True):
        layer[tuple(index)] = without_fill(values)
    return xr.Dataset({name: (tuple(axes), layer) for name, layer in zip(columns, layers, strict=True)}, axes)
