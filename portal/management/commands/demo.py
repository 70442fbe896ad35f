from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import call_command

from portal.logs import quieten
from portal.management.serving import listening, serve
from processing.errors import InputError
from processing.management.base import ProductCommand
from processing.management.batch import usable_cores

# They take turns to write, so more would only wait.
_MOST_PROCESSES = 6


class Command(ProductCommand):
    help = "Set up a portal, fill it with precomputed results and a synthetic test, and serve it on this machine."
    example = "mohoscope demo --port 8000"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, metavar="N", help="default 8000; 0 takes any free one")
        parser.add_argument("--data", type=Path, metavar="DIR", help="also load the reference sets and results in DIR")

    def handle(self, port: int, data: Path | None, **options: Any) -> None:
        from portal.demo.seed import regrid_with_published_depths, seed

        if data and not data.is_dir():
            raise InputError(f"{data}: there is no such folder. `mohoscope download` makes one with reference data.")
        quieten("portal.access")
        with listening(port, "demo", self.stderr) as listener:
            seed(min(usable_cores(), _MOST_PROCESSES), lambda line: self.stderr.write(line, str))
            # Afterwards, so that one's own run of a station replaces the shipped one.
            if data:
                call_command("load", data, stdout=self.stderr, stderr=self.stderr)
            regrid_with_published_depths()
            serve(listener, self.stdout, started=self._tell_of_jobs)

    def _tell_of_jobs(self) -> None:
        from portal.models import Job

        if waiting := Job.objects.unfinished().count():
            self.stderr.write(f"All real data is in place. A worker has {waiting} jobs to do.", str)
