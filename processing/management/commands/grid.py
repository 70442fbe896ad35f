import re
from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from processing.errors import InputError
from processing.management.base import ProductCommand
from processing.management.options import chosen_region

if TYPE_CHECKING:
    from processing.mapping.grid import Grid

_NOTES_SHOWN = 12


class Command(ProductCommand):
    help = "Grid a table of Moho depths into a map with its uncertainty"
    example = "mohoscope grid depths.csv --region 112/154/-44/-10 --out moho.nc"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("points", type=Path, metavar="POINTS", help="a table of lon, lat, value and perhaps weight")
        parser.add_argument("--region", required=True, metavar="W/E/S/N", help="in degrees; it may cross 180")
        parser.add_argument("--spacing", type=float, default=0.5, help="degrees between nodes (default 0.5)")
        parser.add_argument("--tension", type=float, default=0.45, help="0 is smoothest, 1 tautest (default 0.45)")
        parser.add_argument(
            "--reach", type=float, default=300.0, metavar="KM", help="mask nodes farther from any point (default 300)"
        )
        kind = parser.add_mutually_exclusive_group()
        kind.add_argument("--cartesian", action="store_true", help="GMT's plain spline: no uncertainty, and no mask")
        kind.add_argument(
            "--reference", type=Path, metavar="PATH", help="a Moho grid, or CRUST1.0's folder, to compare"
        )
        parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="ending .nc, .tif, .csv or .xyz")

    def handle(self, *args: Any, **options: Any) -> None:
        from processing.mapping.formats.export import format_of, write_grid
        from processing.mapping.model import build_model, plain_surface
        from processing.references.points import read_points

        region, out = chosen_region(options["region"]), options["out"]
        format_of(out)
        if out.exists() and options["points"].exists() and out.samefile(options["points"]):
            raise InputError(f"{out} is the table of points, and would be lost. Give --out another name.")
        points = read_points(options["points"], region=region, any_value=options["cartesian"])
        for note in points.notes[:_NOTES_SHOWN]:
            self.stderr.write(note, str)
        if len(points.notes) > _NOTES_SHOWN:
            self.stderr.write(f"... and {len(points.notes) - _NOTES_SHOWN:,} more.", str)
        about = replace(points.provenance, title=f"Moho depth gridded from {points.provenance.title}", doi="")
        settings = {"spacing_deg": options["spacing"], "tension": options["tension"]}
        if options["cartesian"]:
            grid = plain_surface(points.estimates(), region, about, **settings)
        else:
            reference = _reference(options["reference"]) if options["reference"] else None
            settings |= {"reach_km": options["reach"], "reference": reference}
            grid = build_model(points.estimates(), region, about, **settings)
        # The file keeps the longitude range that the region was given in.
        west = float(re.split("[/,]", options["region"])[0])
        write_grid(replace(grid, lattice=replace(grid.lattice, west=west)), out)
        self.stdout.write(_summary(grid, len(points.points), out))


def _reference(path: Path) -> "Grid":
    from processing.references.read import read_reference
    from processing.references.sets import GridSet

    found = read_reference(path)
    if not isinstance(found, GridSet) or "moho" not in found.grid.layers:
        raise InputError(f"{path} is not a grid of Moho depths. Give --reference such a grid, or CRUST1.0's folder.")
    return found.grid


def _summary(grid: "Grid", count: int, out: Path) -> str:
    import numpy as np

    moho = grid.layer("moho")
    lines = [f"Read {count:,} {'SYNTHETIC ' if grid.provenance.synthetic else ''}points.", *grid.notes]
    if "moho_sd" in grid.layers:
        lines.append(
            f"Moho {np.nanmin(moho):.1f} to {np.nanmax(moho):.1f} km, with a median sd of "
            f"{np.nanmedian(grid.layer('moho_sd')):.1f} km; {np.isnan(moho).mean():.0%} of the nodes are masked."
        )
    else:
        lines.append(f"Values {moho.min():.4g} to {moho.max():.4g}.")
    return "\n".join(
        [*lines, f"Wrote {out}: {grid.lattice.columns} × {grid.lattice.rows} nodes of {', '.join(grid.layers)}."]
    )
