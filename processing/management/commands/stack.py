"""`mohoscope stack`."""

from typing import TYPE_CHECKING, Any

from django.core.management.base import CommandParser

from processing.management.options import add_dispersion_argument
from processing.management.station_command import StationCommand

if TYPE_CHECKING:
    from processing.management.station_work import StationWork
    from processing.methods.description import Recipe


class Command(StationCommand):
    help = "Write each station's correlograms to a small file that `invert` takes in place of the waveforms."
    example = "mohoscope stack waveforms/ --out stacks/"

    def add_method_arguments(self, parser: CommandParser) -> None:
        """Stacking draws nothing at random and has no prior."""
        add_dispersion_argument(parser)

    def work(self, recipe: "Recipe", options: dict[str, Any]) -> "StationWork":
        from processing.management.station_work import StackWork

        return StackWork(recipe, options["out"])
