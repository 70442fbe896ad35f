"""`mohoscope stack`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.core.management.base import CommandParser

from processing.management.options import add_dispersion_argument
from processing.management.station_command import StationCommand, check_crust1

if TYPE_CHECKING:
    from processing.management.station_work import StationWork
    from processing.methods.description import Recipe


class Command(StationCommand):
    help = "Write each station's correlograms to a small file that `invert` takes in place of the waveforms."
    example = "mohoscope stack waveforms/ --out stacks/"

    def add_method_arguments(self, parser: CommandParser) -> None:
        """Stacking draws nothing at random."""
        parser.add_argument("--crust1", type=Path, metavar="DIR", help="CRUST1.0, for lags that suit a thick crust")
        add_dispersion_argument(parser)

    def work(self, recipe: "Recipe", options: dict[str, Any]) -> "StationWork":
        from processing.management.station_work import StackWork
        from processing.methods.dispatch import Given

        check_crust1(options["crust1"])
        return StackWork(recipe, options["out"], given=Given(options["crust1"]))
