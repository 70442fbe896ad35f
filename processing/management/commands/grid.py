from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path
from typing import Any

from processing.management.map_command import MapCommand, check_out, moho_range, reference_grid, write_map
from processing.management.options import chosen_region


class Command(MapCommand):
    help = "Grid a table of Moho depths into a map with its uncertainty"
    example = "mohoscope grid depths.csv --region 112/154/-44/-10 --out moho.nc"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("points", type=Path, metavar="POINTS", help="a table of lon, lat, value and perhaps weight")
        super().add_arguments(parser)
        parser.add_argument("--tension", type=float, default=0.45, help="0 is smoothest, 1 tautest (default 0.45)")
        kind = parser.add_mutually_exclusive_group()
        kind.add_argument("--cartesian", action="store_true", help="GMT's plain spline: no uncertainty, and no mask")
        kind.add_argument(
            "--reference", type=Path, metavar="PATH", help="a Moho grid, or CRUST1.0's folder, to compare"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        from processing.mapping.model import build_model, plain_surface
        from processing.references.points import read_points

        region, out = chosen_region(options["region"]), options["out"]
        check_out(out, [options["points"]], "the table of points")
        points = read_points(options["points"], region=region, any_value=options["cartesian"])
        self.show_notes([points.columns, *points.notes])
        about = replace(points.provenance, title=f"Moho depth gridded from {points.provenance.title}", doi="")
        settings = {"spacing_deg": options["spacing"], "tension": options["tension"]}
        if options["cartesian"]:
            grid = plain_surface(points.estimates(), region, about, **settings)
            values = f"Values {grid.layer('moho').min():.4g} to {grid.layer('moho').max():.4g}."
        else:
            settings |= {"reach_km": options["reach"], "reference": reference_grid(options["reference"])}
            grid = build_model(points.estimates(), region, about, **settings)
            values = moho_range(grid, "moho_sd")
        read = f"Read {len(points.points):,} {'SYNTHETIC ' if about.synthetic else ''}points."
        self.stdout.write("\n".join([read, *grid.notes, values, write_map(grid, options["region"], out)]))
