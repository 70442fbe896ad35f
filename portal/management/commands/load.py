import json
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterable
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
        parser.add_argument(
            "--replaces", metavar="TARGET", help="the result:ID or set:SLUG that this one file corrects"
        )
        parser.add_argument("--reason", default="", metavar="TEXT", help="for the history of what this load corrects")
        parser.add_argument("--json", action="store_true", help="print one JSON object for each thing loaded")

    def handle(self, paths: list[Path], **options: Any) -> None:
        from portal.database.schema import ensure_schema
        from portal.ingest.paths import Skipped

        ensure_schema()
        tally = Counter[str]()
        for outcome in _outcomes(paths, options):
            if isinstance(outcome, Skipped):
                tally["skipped"] += 1
                self.stderr.write(f"Skipped {outcome.why}", str)
                continue
            state = "new" if outcome.new else "corrected" if outcome.corrected else "already there"
            tally[state] += 1
            line, facts = _describe(outcome.row)
            self.stderr.write("\n  ".join([f"{line} [{outcome.row.target}]: {state}", *outcome.notes]), str)
            if options["json"]:
                self.stdout.write(json.dumps(facts | {"new": outcome.new} | _standing(outcome)))
        if not tally.keys() - {"skipped"}:
            raise InputError(
                "Nothing was loaded. Give the .nc files that `mohoscope invert` writes, or reference data."
            )
        if not options["json"]:
            self.stdout.write(f"Loaded: {', '.join(f'{count} {state}' for state, count in tally.items())}.")


def _outcomes(paths: list[Path], options: dict[str, Any]) -> Iterable[Any]:
    from portal.ingest.corrections import Target
    from portal.ingest.origin import Origin
    from portal.ingest.paths import load_in_place_of, load_paths
    from portal.web.forms import OneLineText

    origin = Origin(None, *(OneLineText().to_python(options[name]) for name in ("licence", "citation", "reason")))
    if not options["replaces"]:
        return load_paths(paths, origin)
    if len(paths) > 1 or not origin.reason:
        raise InputError("--replaces needs one file, and a --reason for the history.")
    return [load_in_place_of(paths[0], Target.parse(options["replaces"]), origin)]


def _standing(loaded: Any) -> dict[str, Any]:
    corrected = [{"kind": each.correction.kind, "target": each.target} for each in loaded.corrected]
    return {"target": loaded.row.target, "review": loaded.row.review, "corrected": corrected}


def _describe(row: Any) -> tuple[str, dict[str, Any]]:
    if not hasattr(row, "station"):
        return f"{row.slug} ({row.kind}, {row.size:,})", {"reference": row.slug, "kind": row.kind, "size": row.size}
    label = f"{row}{' (synthetic)' if row.station.synthetic else ''}, Moho {row.moho_km:.1f} km, grade {row.grade}"
    return label, {"station": row.station.name, "id": row.pk, "moho_km": asdict(row.moho), "grade": row.grade}
