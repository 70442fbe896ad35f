from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from processing.management.base import ProductCommand


class Command(ProductCommand):
    help = "Copy the portal's database and files to a folder, while it runs."
    example = "mohoscope backup /backups/mohoscope"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="DIR", help="a new folder, or an earlier backup to update")

    def handle(self, folder: Path, **options: Any) -> None:
        from portal.database.backup import back_up
        from portal.database.schema import ensure_schema

        ensure_schema()
        copied = back_up(folder)
        self.stdout.write(f"{folder} holds {copied.rows:,} rows and {copied.files:,} files. Keep it private.")
        copied.require_whole()
