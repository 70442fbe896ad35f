"""What the commands that write a map share."""

import re
from argparse import ArgumentParser
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from processing.errors import InputError
from processing.management.base import ProductCommand

if TYPE_CHECKING:
    from processing.mapping.grid import Grid

_NOTES_SHOWN = 12


class MapCommand(ProductCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--region", required=True, metavar="W/E/S/N", help="in degrees; it may cross 180")
        parser.add_argument("--spacing", type=float, default=0.5, help="degrees between nodes (default 0.5)")
        parser.add_argument(
            "--reach", type=float, default=300.0, metavar="KM", help="mask nodes farther from any point (default 300)"
        )
        parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="ending .nc, .tif, .csv or .xyz")

    def show_notes(self, notes: Sequence[str]) -> None:
        for note in notes[:_NOTES_SHOWN]:
            self.stderr.write(note, str)
        if len(notes) > _NOTES_SHOWN:
            self.stderr.write(f"... and {len(notes) - _NOTES_SHOWN:,} more.", str)


def check_out(out: Path, inputs: Iterable[Path], what: str) -> None:
    from processing.mapping.formats.export import format_of

    format_of(out)
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"{out} is {what}, and would be lost. Give --out another name.")


def reference_grid(path: Path | None) -> "Grid | None":
    from processing.references.read import read_reference
    from processing.references.sets import GridSet

    if path is None:
        return None
    found = read_reference(path)
    if not isinstance(found, GridSet) or "moho" not in found.grid.layers:
        raise InputError(f"{path} is not a grid of Moho depths. Give --reference such a grid, or CRUST1.0's folder.")
    return found.grid


def write_map(grid: "Grid", region: str, out: Path) -> str:
    """The file keeps the longitude range that the region was given in. Returns a line that says what it holds."""
    from processing.mapping.formats.export import write_grid

    west = float(re.split("[/,]", region)[0])
    write_grid(replace(grid, lattice=replace(grid.lattice, west=west)), out)
    layers = ", ".join(grid.surfaces or grid.volumes)
    return f"Wrote {out}: {grid.lattice.columns} × {grid.lattice.rows} nodes of {layers}."


def moho_range(grid: "Grid", sd_layer: str) -> str:
    import numpy as np

    moho = grid.layer("moho")
    return (
        f"Moho {np.nanmin(moho):.1f} to {np.nanmax(moho):.1f} km, with a median sd of "
        f"{np.nanmedian(grid.layer(sd_layer)):.1f} km; {np.isnan(moho).mean():.0%} of the nodes are masked."
    )
