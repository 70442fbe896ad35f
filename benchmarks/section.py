"""A section across a simulated step in the Moho, through the stations' own posteriors.

python -m benchmarks.section [FIGURE]
"""

import sys

import numpy as np

from processing import LayeredModel, load_recipe, run_station, synthetic_station
from processing.figures.receiver import save_section_figure
from processing.mapping.conversions import Site, Transect, conversion_section

_STATIONS, _SPACING_DEG, _MOHO_KM = 8, 0.15, (33.0, 43.0)
_AT_THE_STEP_KM = 15.0  # rays from both sides mix within about a station's spacing


def site(number: int) -> Site:
    """The crust is not that of the prior's centre, nor that which a section assumes without a posterior."""
    moho_km = _MOHO_KM[2 * number >= _STATIONS]
    layers = [(15, 6.1, 3.5, 2.7), (moho_km - 15, 6.7, 3.7, 2.9), (0, 8.1, 4.5, 3.3)]
    place = -25.0, 133 + _SPACING_DEG * number
    records, _ = synthetic_station(1, number, model=LayeredModel(*np.transpose(layers)), location=place, events=40)
    result = run_station(records, load_recipe("default", {"sampler.max_evaluations": 300_000}))
    return Site(result.station, result.gathers, result)


def main() -> None:
    line = Transect((133, -25), (133 + _SPACING_DEG * (_STATIONS - 1), -25))
    section = conversion_section([site(number) for number in range(_STATIONS)], line, 70)
    from_step_km = section.distance_km - line.length_km / 2
    truth_km = np.where(from_step_km < 0, *_MOHO_KM) - np.mean([each.elevation_km for each in section.sites])
    errors_km = (section.moho_km - truth_km)[np.abs(from_step_km) > _AT_THE_STEP_KM]
    print(
        f"SYNTHETIC step of {_MOHO_KM[0]:g} to {_MOHO_KM[1]:g} km: picked along {np.isfinite(errors_km).mean():.0%} of "
        f"the line; mean error {np.nanmean(errors_km):+.1f} km, and at most {np.nanmax(np.abs(errors_km)):.1f} km."
    )
    if sys.argv[1:]:
        save_section_figure(section, sys.argv[1])


if __name__ == "__main__":
    main()
