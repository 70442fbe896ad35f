"""`mohoscope vdss`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from django.core.management.base import CommandParser

from processing.management.imaging_command import ImagingCommand
from processing.management.station_command import choose_stations

if TYPE_CHECKING:
    from processing.management.station_work import StationWork
    from processing.methods.description import Recipe


class Command(ImagingCommand):
    help = "Sound the Moho with S waves that reflect from it as P (virtual deep seismic sounding)."
    example = "mohoscope vdss waveforms/ --out results/"
    default_recipe = offers = "vdss"

    def add_method_arguments(self, parser: CommandParser) -> None:
        super().add_method_arguments(parser)
        parser.add_argument("--pool", action="store_true", help="treat all stations as one, for an array's mean crust")

    def work(self, recipe: "Recipe", options: dict[str, Any]) -> "StationWork":
        from processing.management.pool_work import PoolWork

        work = super().work(recipe, options)
        return PoolWork(**vars(work)) if options["pool"] else work

    @contextmanager
    def sources(self, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
        with super().sources(options) as sources:
            if options["pool"]:
                # --station chooses what goes into the pool, so it must not be matched against the pool's name too.
                patterns, options["station"] = options["station"], None
                yield {"POOLED": tuple(choose_stations(sources, patterns).values())}
            else:
                yield sources
