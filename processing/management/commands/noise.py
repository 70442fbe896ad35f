"""`mohoscope noise`."""

import sys
from typing import TYPE_CHECKING, Any

from processing.management.station_command import StationCommand

if TYPE_CHECKING:
    from processing.management.station_work import StationWork
    from processing.methods.description import Recipe


class Command(StationCommand):
    help = "Autocorrelate continuous noise for the crust's reflectivity, and stack neighbouring stations."
    example = "mohoscope noise continuous/ --out results/"
    default_recipe = offers = "noise"

    def work(self, recipe: "Recipe", options: dict[str, Any]) -> "StationWork":
        from processing.management.noise_work import NoiseWork

        self._work = NoiseWork(**vars(super().work(recipe, options)))
        return self._work

    def handle(self, *args: Any, **options: Any) -> None:
        super().handle(*args, **options)
        for line in self._work.stack_in_space():
            print(line, file=sys.stderr if options["json"] else self.stdout)
