"""CRUST1.0 as a grid to compare with."""

from pathlib import Path

from processing.earth.crust1 import read_crust1
from processing.mapping.grid import Grid
from processing.mapping.lattice import Lattice
from processing.references.credits import KNOWN
from processing.references.sets import GridSet


def read_crust1_grid(folder: Path) -> GridSet:
    """The Moho on both datums, and the solid surface. `read_crust1` has the layers under any point."""
    model = read_crust1(folder)
    layers = {
        "moho": model.moho_km,
        "moho_below_sea_level": model.moho_km - model.surface_km,
        "elevation": model.surface_km,
    }
    from_south = {name: values[::-1] for name, values in layers.items()}
    notes = ("Values are means over 1 degree cells. The surface is the land, the ice or the sea floor.",)
    return GridSet("crust1", Grid(Lattice(-179.5, -89.5, 1.0, 1.0, 360, 180), from_south, KNOWN["crust1"], notes=notes))
