import json
from argparse import ArgumentParser
from dataclasses import asdict
from datetime import timedelta
from typing import Any

from processing.errors import InputError
from processing.management.base import ProductCommand


class Command(ProductCommand):
    help = "Delete the stored files, grids and temporary folders that nothing needs any more."
    example = "mohoscope clean --dry-run"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("--dry-run", action="store_true", help="list them, and delete nothing")
        add("--older-than", type=float, default=1, metavar="HOURS", help="keep younger files, which may be in use (1)")
        add("--json", action="store_true", help="print one JSON object for each")

    def handle(self, dry_run: bool, older_than: float, **options: Any) -> None:
        from portal.database.leftovers import clean
        from portal.database.schema import ensure_schema
        from portal.uploads.limits import size_text

        if not 0 <= older_than <= 1e6:
            raise InputError(f"--older-than {older_than:g}: give a number of hours, from 0 to a million.")
        ensure_schema()
        found = clean(age=timedelta(hours=older_than), dry_run=dry_run)
        if options["json"]:
            for each in found:
                self.stdout.write(json.dumps(asdict(each) | {"deleted": not (dry_run or each.recent)}))
            return
        old = [each for each in found if not each.recent]
        for each in old:
            self.stdout.write(f"{each.kind:<8}{size_text(each.size_bytes):>10}  {each.name}")
        total = f"{len(old):,}, of {size_text(sum(each.size_bytes for each in old))} in all"
        self.stdout.write(f"{'Would delete' if dry_run else 'Deleted'} {total}." if old else "Nothing to delete.")
        if recent := len(found) - len(old):
            why = f"younger than {older_than:g} h. If no upload or job is under way, add --older-than 0"
            self.stdout.write(f"Kept {recent:,} that no row names, but that are {why}.")
