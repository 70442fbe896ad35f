"""Sections of simulated crusts whose Moho is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from processing import InputError, LayeredModel, synthetic_station
from processing.correlation.receiver import TIME_S, Gathers
from processing.mapping.conversions import Site, Transect, conversion_section


@cache
def step():
    """Ten stations 0.15° apart, on a Moho that steps from 32 to 43 km below them half-way."""
    sites = []
    for n in range(10):
        model = LayeredModel(*np.transpose([(32 if n < 5 else 43, 6.3, 3.6, 2.8), (0, 8.1, 4.5, 3.3)]))
        read = synthetic_station(2, n, model=model, location=(-25.0, 133 + 0.15 * n), events=30)[0]
        sites.append(Site(replace(read.station, elevation_m=0.0), Gathers.of(read.records)))
    return sites


LINE = Transect((133, -25), (134.35, -25))


@pytest.mark.slow
def test_a_step_in_the_moho_is_found_within_2_km():
    section = conversion_section(step(), LINE)
    clear = np.abs(section.distance_km - LINE.length_km / 2) > 15
    truth_km = np.where(section.distance_km < LINE.length_km / 2, 32, 43)
    assert np.abs(section.moho_km - truth_km)[clear].max() <= 2 and section.synthetic


def test_depths_count_from_sea_level():
    raised = [replace(each, station=replace(each.station, elevation_m=3000.0)) for each in step()]
    low, high = (conversion_section(sites, LINE) for sites in (step(), raised))
    assert np.nanmedian(low.moho_km - high.moho_km) == pytest.approx(3, abs=0.01) and high.depth_km[0] == -3
    assert high.moho_below_km(high.sites[1]) == pytest.approx(low.moho_below_km(low.sites[1]), abs=0.5)


@pytest.mark.parametrize(("back_azimuth_deg", "side"), [(90, 1), (270, -1)])
def test_conversions_lie_towards_the_earthquake(back_azimuth_deg, side):
    site, line = step()[0], Transect((132.5, -25), (133.5, -25))
    arrivals = [replace(each, back_azimuth_deg=back_azimuth_deg, slowness_s_km=0.07) for each in site.gathers.arrivals]
    gathers = Gathers(tuple(arrivals), np.ones((len(arrivals), 2, len(TIME_S))))
    section = conversion_section([replace(site, gathers=gathers)], line)
    lit = np.isfinite(section.amplitude[np.abs(section.depth_km - 60).argmin()])
    expected_km = 60 * np.tan(np.arcsin(0.07 * 3.6))
    assert section.distance_km[lit].mean() - line.length_km / 2 == pytest.approx(side * expected_km, abs=0.7)


def test_a_line_may_cross_the_date_line():
    moved = [
        replace(each, station=replace(each.station, longitude_deg=(each.station.longitude_deg + 226.5) % 360 - 180))
        for each in step()
    ]
    section = conversion_section(moved, Transect((179.5, -25), (-179.15, -25)))
    np.testing.assert_allclose(section.moho_km, conversion_section(step(), LINE).moho_km, atol=0.5)


def test_a_line_that_misses_the_stations_says_so():
    with pytest.raises(InputError, match="longitude before latitude"):
        conversion_section(step(), Transect((133, -28), (134, -28)))
    with pytest.raises(InputError, match="0 km long"):
        Transect((133, -25), (133, -25))
