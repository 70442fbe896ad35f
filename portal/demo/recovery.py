"""The synthetic recovery test: simulated stations on a made-up crust, to see how much of it the method gets back."""

from dataclasses import replace
from itertools import count, islice
from typing import Any

import shapely

from portal.demo.shipped import AUSTRALIA
from portal.jobs.attempts import Attempt
from portal.surveys.inversions import keep
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.references.sets import GridSet
from processing.simulation.continent import Continent

STATIONS = 60
EVENTS = 60
# `mohoscope simulate` makes stations of network SY on other crusts, which must stay out of this test.
NETWORK = "SYTEST"
TRUTH = "synthetic-true-moho"
_CONTINENT = Continent(AUSTRALIA, seed=0)
# Just inside the mainland's coast.
_LAND = shapely.from_wkt(
    "POLYGON ((114.5 -22.5, 121.5 -20.3, 126 -15, 130 -15.5, 131.5 -12.8, 135.5 -13, 135 -15.3, 140.8 -18.3, 142.5 -13,"
    "145.5 -19, 152.5 -26, 152.5 -31, 149.3 -37.2, 141 -37.8, 138.5 -32.3, 131 -31, 124 -32.5, 116 -34.3, 114.5 -22.5))"
)


def true_moho() -> GridSet:
    lattice = Lattice.over(AUSTRALIA, 0.5)
    longitudes, latitudes = lattice.nodes()
    about = Provenance(
        "True Moho of the synthetic test", credit="The true Moho was made up by Mohoscope.", synthetic=True
    )
    return GridSet(TRUTH, Grid(lattice, {"moho": _CONTINENT.moho_km(latitudes, longitudes)}, about))


def simulate_and_invert(attempt: Attempt) -> dict[str, Any]:
    """Parameter: `index`. The inversion sees the records only, with the same recipe as for real stations."""
    from processing.methods.dispatch import run_station
    from processing.methods.recipes import load_recipe
    from processing.simulation.station import synthetic_station

    index, recipe = attempt.job.parameters["index"], load_recipe("default")
    on_land = (place for place in map(_CONTINENT.place, count()) if shapely.contains_xy(_LAND, place[1], place[0]))
    where = {"continent": _CONTINENT, "location": next(islice(on_land, index, None))}
    records, truth = synthetic_station(_CONTINENT.seed, index, recipe.records, events=EVENTS, **where)
    records = replace(records, station=replace(records.station, network=NETWORK))
    attempt.report(0.2, "Sampling")
    output = keep(attempt, run_station(records, recipe))
    return output | {"true_moho_km": truth.moho_km, "message": f"{output['message']}; true {truth.moho_km:.1f} km"}
