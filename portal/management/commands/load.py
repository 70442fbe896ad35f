import json
from argparse import ArgumentParser
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.management.base import ProductCommand
from processing.management.options import add_credit_arguments


class Command(ProductCommand):
    help = "Put result files and reference sets into the portal; loading twice changes nothing."
    example = "mohoscope load results/"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="a file, or a folder to search")
        add_credit_arguments(parser)
        parser.add_argument("--json", action="store_true", help="print one JSON object for each thing loaded")

    def handle(self, paths: list[Path], **options: Any) -> None:
        from portal.database.schema import ensure_schema
        from portal.ingest.origin import Origin
        from portal.ingest.paths import Skipped, load_paths

        ensure_schema()
        tally = Counter[str]()
        for outcome in load_paths(paths, Origin(None, options["licence"], options["citation"])):
            if isinstance(outcome, Skipped):
                tally["skipped"] += 1
                self.stderr.write(f"Skipped {outcome.why}", str)
                continue
            state = "new" if outcome.new else "already there"
            tally[state] += 1
            line, facts = _describe(outcome.row)
            self.stderr.write("\n  ".join([f"{line}: {state}", *outcome.notes]), str)
            if options["json"]:
                self.stdout.write(json.dumps(facts | {"new": outcome.new}))
        if not tally.keys() - {"skipped"}:
            raise InputError(
                "Nothing was loaded. Give the .nc files that `mohoscope invert` writes, or reference data."
            )
        if not options["json"]:
            self.stdout.write(f"Loaded: {', '.join(f'{count} {state}' for state, count in tally.items())}.")


def _describe(row: Any) -> tuple[str, dict[str, Any]]:
    if not hasattr(row, "station"):
        return f"{row.slug} ({row.kind}, {row.size:,})", {"reference": row.slug, "kind": row.kind, "size": row.size}
    label = f"{row}{' (synthetic)' if row.station.synthetic else ''}, Moho {row.moho_km:.1f} km, grade {row.grade}"
    return label, {"station": row.station.name, "id": row.pk, "moho_km": asdict(row.moho), "grade": row.grade}
