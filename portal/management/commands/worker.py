from argparse import SUPPRESS, ArgumentParser
from typing import Any

from portal.logs import quieten
from processing.management.base import ProductCommand


class Command(ProductCommand):
    help = "Run the portal's background jobs, one at a time; start one worker for each core."
    example = "mohoscope worker"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--until-stdin-closes", action="store_true", help=SUPPRESS)

    def handle(self, **options: Any) -> None:
        from portal.database.schema import ensure_schema
        from portal.jobs.worker import work

        ensure_schema()
        if not options["verbosity"]:
            quieten("portal")
        work(until_stdin_closes=options["until_stdin_closes"])
