from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from processing.management.base import ProductCommand


class Command(ProductCommand):
    help = "Fill an empty portal from a backup; this also moves one from SQLite to PostGIS."
    example = "mohoscope restore /backups/mohoscope"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that `mohoscope backup` filled")

    def handle(self, folder: Path, **options: Any) -> None:
        from portal.database.backup import restore

        copied = restore(folder)
        self.stdout.write(f"Restored {copied.rows:,} rows and {copied.files:,} files.")
        copied.require_whole()
