"""`mohoscope table`."""

import json
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.management.base import ProductCommand
from processing.management.options import add_results_argument, chosen_results, print_notes, refuse_to_overwrite


class Command(ProductCommand):
    help = "Write a row for each station: Moho, Vp/Vs, mean Vp, grade, azimuth, H-κ and published depths."
    example = "mohoscope table results/ --published depths.csv --out stations.csv"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_results_argument(parser)
        add = parser.add_argument
        add("--published", type=Path, action="append", default=[], metavar="FILE", help="a table of depths; repeatable")
        add("--within", type=float, default=50.0, metavar="KM", help="how near those must be (default 50)")
        add("--out", type=Path, required=True, metavar="FILE.csv", help="where to write the table")
        add("--json", action="store_true", help="also print each row as a JSON object, and nothing else")

    def handle(self, *args: Any, **options: Any) -> None:
        from processing.files.csv_writer import write_csv
        from processing.paper.table import station_table
        from processing.references.points import read_points

        out = options["out"]
        if not options["within"] > 0:
            raise InputError(f"--within {options['within']:g}: give a distance in km, above 0.")
        refuse_to_overwrite(out, [*options["results"], *options["published"]])
        sets = [read_points(path) for path in options["published"]]
        print_notes([note for each in sets for note in each.notes])
        published = [point for each in sets for point in each.points]
        table = station_table(chosen_results(options), published, options["within"])
        print_notes(list(table.notes))
        out.parent.mkdir(parents=True, exist_ok=True)
        write_csv(out, list(table.rows[0]), [list(row.values()) for row in table.rows])
        for row in table.rows if options["json"] else ():
            self.stdout.write(json.dumps(row))
        count = len(table.rows)
        print(f"Wrote {out}: {count} station{'s' * (count > 1)}.", file=sys.stderr if options["json"] else self.stdout)
