"""Grids as text: GeoCSV in EMC's dialect, and XYZ. Each has a row per node, with longitude varying fastest."""

import re
from collections.abc import Iterator

import numpy as np

from processing.mapping.formats.attributes import axes, global_attributes, layer_attributes
from processing.mapping.grid import Grid

_ROWS_AT_ONCE = 20_000


def geocsv_bytes(grid: Grid) -> bytes:
    opening = {
        "dataset": "GeoCSV2.0",
        "created": grid.provenance.created or "not stated",
        "netCDF_file": f"{global_attributes(grid)['id']}.nc",
        "delimiter": "|",
    }
    names = [axis.name for axis in axes(grid)]
    header = [*(_comment(*item) for item in opening.items()), *_metadata(grid), "|".join([*names, *grid.layers])]
    return _table(grid, header, names, "|")


def xyz_bytes(grid: Grid) -> bytes:
    names = [axis.name for axis in reversed(axes(grid))]
    return _table(grid, [*_metadata(grid), "# " + " ".join([*names, *grid.layers])], names, " ")


def _metadata(grid: Grid) -> Iterator[str]:
    coordinates = axes(grid)
    groups = {"global": global_attributes(grid)}
    for axis in coordinates:
        groups[axis.letter] = {"column": axis.name, "variable": axis.name, "dimensions": 1, **axis.attributes}
    for name in grid.layers:
        groups[name] = {"column": name, "variable": name, "dimensions": len(coordinates)}
        groups[name] |= layer_attributes(grid, name)
    for prefix, attributes in groups.items():
        yield from (_comment(f"{prefix}_{key}", value) for key, value in attributes.items())


def _comment(key: str, value: str | float) -> str:
    # A spreadsheet splits comments into cells too, and would run one that starts like a formula.
    text = re.sub(r"([,;|])(?=[\s\"]*[=+@-])", r"\1'", " ".join(str(value).split()))
    return f"# {key}: {text}".rstrip()


def _table(grid: Grid, header: list[str], names: list[str], separator: str) -> bytes:
    coordinates = {axis.name: axis.values for axis in axes(grid)}
    nodes = dict(zip(coordinates, np.meshgrid(*coordinates.values(), indexing="ij"), strict=True))
    table = np.column_stack([values.ravel() for values in (*map(nodes.__getitem__, names), *grid.layers.values())])
    row = separator.join(["%.10g"] * len(names) + ["%.6g"] * len(grid.layers)) + "\n"
    parts = ["\n".join(header) + "\n"]
    for rows in np.split(table, range(_ROWS_AT_ONCE, len(table), _ROWS_AT_ONCE)):
        parts.append((row * len(rows) % tuple(rows.ravel().tolist())).replace("nan", "NaN"))
    return "".join(parts).encode()
