"""`mohoscope paragraph`."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from processing.management.base import ProductCommand


class Command(ProductCommand):
    help = "Print a methods paragraph and its references, written from a result's own settings."
    example = "mohoscope paragraph results/IU.PAB.default.nc > methods.txt"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("result", type=Path, metavar="RESULT", help="a result file")

    def handle(self, *args: Any, **options: Any) -> None:
        from processing.paper.paragraph import methods_paragraph
        from processing.results.result_file import read_result

        self.stdout.write(methods_paragraph(read_result(options["result"])))
