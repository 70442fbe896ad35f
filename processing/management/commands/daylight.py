"""`mohoscope daylight`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from processing.management.batch import Outcome
from processing.management.imaging_command import ImagingCommand

if TYPE_CHECKING:
    from processing.recipes.recipe import Recipe


class Command(ImagingCommand):
    help = "Image the lithosphere below each station with correlograms, receiver functions and H-κ stacking."
    example = "mohoscope daylight waveforms/ --out results/"
    default_recipe = offers = "daylight"

    def work(self, recipe: "Recipe", options: dict[str, Any]) -> Callable[[str, Any], Outcome]:
        from processing.management.imaging_work import DaylightWork

        return DaylightWork(**vars(super().work(recipe, options)))
