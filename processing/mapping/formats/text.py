"""Grids as text: GeoCSV in EMC's dialect, and XYZ. Each has a row per node, with longitude varying fastest."""

import re
from collections.abc import Iterator

import numpy as np

from processing.mapping.formats.attributes import Attributes, axes, global_attributes, layer_attributes
from processing.mapping.grid import Grid

_ROWS_AT_ONCE = 500  # other threads wait while a piece is formatted


def geocsv_pieces(grid: Grid) -> Iterator[bytes]:
    opening = {
        "dataset": "GeoCSV2.0",
        "created": grid.provenance.created or "not stated",
        "netCDF_file": f"{global_attributes(grid)['id']}.nc",
        "delimiter": "|",
    }
    names = [axis.name for axis in axes(grid)]
    header = [*(_comment(*item) for item in opening.items()), *_metadata(grid), "|".join([*names, *grid.layers])]
    return _table(grid, header, names, "|")


def xyz_pieces(grid: Grid) -> Iterator[bytes]:
    names = [axis.name for axis in reversed(axes(grid))]
    return _table(grid, [*_metadata(grid), "# " + " ".join([*names, *grid.layers])], names, " ")


def _metadata(grid: Grid) -> Iterator[str]:
    coordinates = axes(grid)
    groups = {"global": global_attributes(grid)}
    for axis in coordinates:
        groups[axis.letter] = {"column": axis.name, "variable": axis.name, "dimensions": 1, **axis.attributes}
    for name in grid.layers:
        # EMC's converter takes all before a key's first underscore for the prefix.
        about: Attributes = {"column": name, "variable": name, "dimensions": len(coordinates)}
        groups[name.replace("_", "")] = about | layer_attributes(grid, name)
    for prefix, attributes in groups.items():
        yield from (_comment(f"{prefix}_{key}", value) for key, value in attributes.items())


def _comment(key: str, value: str | float) -> str:
    # A spreadsheet splits comments into cells too, and would run one that starts like a formula.
    text = re.sub(r"([,;|])(?=[\s\"]*[=+@-])", r"\1'", " ".join(str(value).split()))
    return f"# {key}: {text}".rstrip()


def _table(grid: Grid, header: list[str], names: list[str], separator: str) -> Iterator[bytes]:
    yield ("\n".join(header) + "\n").encode()
    coordinates = {axis.name: axis.values for axis in axes(grid)}
    shape, layers = [len(values) for values in coordinates.values()], [each.ravel() for each in grid.layers.values()]
    row = separator.join(["%.10g"] * len(names) + ["%.6g"] * len(layers)) + "\n"
    for first in range(0, layers[0].size, _ROWS_AT_ONCE):
        nodes = np.arange(first, min(first + _ROWS_AT_ONCE, layers[0].size))
        along = dict(zip(coordinates, np.unravel_index(nodes, shape), strict=True))
        rows = np.column_stack([*(coordinates[name][along[name]] for name in names), *(each[nodes] for each in layers)])
        yield (row * len(rows) % tuple(rows.ravel().tolist())).replace("nan", "NaN").encode()
