"""What an inversion on the portal learns from outside its station: the region's crust, and its array's earthquakes."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from portal.models import ReferenceSet
from portal.storage import scratch_folder, store_file
from processing.arrays import Floats
from processing.earth.regional_crust import RegionalCrust
from processing.errors import InputError
from processing.methods.description import Recipe
from processing.methods.registry import method_named
from processing.records import Station
from processing.waveforms.sources import StationSource

if TYPE_CHECKING:
    from processing.correlation.shared_sources import ArraySources


def regional_crust(station: Station, recipe: Recipe) -> RegionalCrust | None:
    """By CRUST1.0, if it is loaded. It knows nothing of a synthetic station's crust."""
    if station.synthetic or "region" not in method_named(recipe.method).takes:
        return None
    # Only the operator can load a grid, so no sender's file can stand under this name.
    row = ReferenceSet.objects.accepted().filter(kind=ReferenceSet.Kind.GRID, slug="crust1", synthetic=False).first()
    if not (row and (grid := row.grid) and {"moho", "elevation"} <= set(grid.layers)):
        return None

    def cells(latitude_deg: Floats, longitude_deg: Floats) -> tuple[Floats, Floats]:
        return grid.sample("moho", longitude_deg, latitude_deg), grid.sample("elevation", longitude_deg, latitude_deg)

    crust = RegionalCrust.from_cells(cells, station)
    return crust if np.isfinite(crust.moho_km) else None


@dataclass(frozen=True, eq=False)
class SentTogether:
    """Stations that are sent together. They are opened and stacked only if a new job needs their beams."""

    recipe: Recipe
    count: int
    opened: Callable[[], AbstractContextManager[Iterable[StationSource]]]
    tell: Callable[[str], None] = lambda _: None

    @property
    def helps(self) -> bool:
        from processing.methods.dispatch import array_settings

        return bool(array_settings(self.recipe, self.count))

    def stored_beams(self, station: Station) -> str | None:
        if not (beams := self._sources.around(station)):
            return None
        with scratch_folder() as folder:
            beams.write(folder / "beams")
            return store_file(folder / "beams").name

    @cached_property
    def _sources(self) -> "ArraySources":
        from processing.correlation.shared_sources import ArraySources
        from processing.methods.dispatch import Given, array_settings, stacks_for_array

        self.tell(f"Stacking {self.count} stations, to find the earthquakes that they share.")
        array = ArraySources(array_settings(self.recipe, self.count))
        with self.opened() as sources:
            for source in sources:
                given = Given(region=regional_crust(source.station, self.recipe))
                with suppress(InputError):  # the station's own job meets the same fault, and reports it
                    array.add(stacks_for_array(source, self.recipe, given))
        return array
