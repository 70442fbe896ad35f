from argparse import ArgumentParser
from typing import Any

from portal.management.serving import listening, serve
from processing.management.base import ProductCommand
from processing.management.options import at_least


class Command(ProductCommand):
    help = "Serve your own portal on this machine, with a worker. It adds no data and no jobs."
    example = "mohoscope serve --port 8000"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, metavar="N", help="default 8000; 0 takes any free one")
        parser.add_argument("--workers", type=at_least(0), default=1, metavar="N", help="to start beside it (1)")

    def handle(self, port: int, workers: int, **options: Any) -> None:
        with listening(port, "serve", self.stderr) as listener:
            serve(listener, self.stdout, workers)
