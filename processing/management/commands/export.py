"""`mohoscope export`."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.management.base import ProductCommand
from processing.management.options import refuse_to_overwrite


class Command(ProductCommand):
    help = "Write one model for each of a station's rival Mohos, for `response`, CPS or TauP."
    example = "mohoscope export results/IU.PAB.default.nc --format model96 --out pab.mod"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("result", type=Path, metavar="RESULT", help="a result file of `invert`")
        add("--format", choices=("csv", "model96", "taup"), default="csv", help="taup is .nd, or .tvel if FILE ends so")
        add("--gradient", action="store_true", help="cut a gradual Moho into five steps, instead of one")
        add("--out", type=Path, required=True, metavar="FILE", help="for the likeliest mode; others go beside it")

    def handle(self, *args: Any, **options: Any) -> None:
        from processing.paper.models import write_models
        from processing.results.result_file import read_result

        result = read_result(options["result"])
        refuse_to_overwrite(options["out"], [options["result"]])
        try:
            written = write_models(result, options["out"], options["format"], options["gradient"])
        except InputError as error:
            raise InputError(f"{options['result']}: {error}") from None
        for path, found in written.items():
            self.stdout.write(
                f"Wrote {path}: a {'SYNTHETIC station’s ' * result.station.synthetic}Moho at {found.moho_km:.1f} km, "
                f"for the mode that holds {found.weight:.0%} of the posterior."
            )
        if result.grade.letter in "CD":
            self.stderr.write(
                f"Note: {result.station.id} has grade {result.grade.letter}, so models far from these fit too.", str
            )
