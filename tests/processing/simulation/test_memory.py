from dataclasses import replace

import numpy as np
import pytest

from processing.correlation.gather import correlate
from processing.correlation.settings import Correlation
from processing.earth.model import LayeredModel
from processing.earth.response import plane_wave_response
from processing.simulation.station import synthetic_station

ONE_LAYER = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.6], [2.8, 3.3])


def stacks(records):
    """Whitened ZZ, RR and ZR, from 5 s on, where the source's own length no longer shows."""
    lag_s, echoes = correlate(records, Correlation())
    zz, rr, even, odd = np.nan_to_num(echoes).mean(axis=0)[:, (lag_s > 5) & (lag_s < 25)]
    return lag_s[(lag_s > 5) & (lag_s < 25)], np.array([zz, rr, even + odd])


def elastic(record, model):
    frequency_hz = np.fft.rfftfreq(1024, 1 / record.rate_hz)
    response = plane_wave_response(model, record.arrival.slowness_s_km, frequency_hz)
    z, r = np.fft.irfft([response.z, response.r] * np.exp(-2j * np.pi * frequency_hz * 5))
    return replace(record, z=z, r=r)


def test_echoes_come_when_ray_theory_says():
    station, _ = synthetic_station(0, 4, events=150, model=ONE_LAYER)
    records = sorted(station.records, key=lambda record: record.arrival.slowness_s_km)[:75]
    eta_p, eta_s = np.sqrt(np.array([6.3, 3.6]) ** -2 - np.mean([x.arrival.slowness_s_km**2 for x in records]))
    lag_s, (zz, _, zr) = stacks(records)
    assert lag_s[zz.argmin()] == pytest.approx(70 * eta_p, abs=0.3)
    assert lag_s[lag_s > 12][zr[lag_s > 12].argmax()] == pytest.approx(35 * (eta_p + eta_s), abs=0.3)


@pytest.mark.slow
def test_echoes_are_as_weak_as_real_ones_and_vary_by_station():
    factors = []
    for index in range(8):
        station, truth = synthetic_station(0, index, events=40)
        seen = stacks(station.records)[1]
        predicted = stacks([elastic(record, truth.model) for record in station.records[::5]])[1]
        factors.append((seen * predicted).sum(axis=1) / (predicted**2).sum(axis=1))
    assert np.median(factors, axis=0) == pytest.approx([0.5] * 3, abs=0.2)
    assert np.ptp(factors, axis=0).min() > 0.15


def test_a_noise_site_shows_nothing_of_its_model():
    station, truth = synthetic_station(0, 0, events=150, model=ONE_LAYER, site="noise", components="Z")
    seen = stacks(station.records)[1][0]
    predicted = stacks([elastic(record, ONE_LAYER) for record in station.records[::10]])[1][0]
    assert abs(seen @ predicted / (predicted @ predicted)) < 0.2
    assert np.isnan(truth.moho_km)


@pytest.mark.parametrize("site", ["continent", "basin", "oceanic", "thick", "ice", "noise"])
def test_nearly_every_event_is_usable(site):
    station, _ = synthetic_station(1, 2, events=30, site=site)
    assert len(station.records) >= 27
    assert min(record.arrival.signal_to_noise for record in station.records) >= 2


def test_a_station_depends_on_its_seed_and_index_alone():
    first, truth = synthetic_station(4, 7, events=5)
    other = synthetic_station(4, 8, events=5)[1]
    again = synthetic_station(4, 7, events=5, components="Z")[0]
    assert all(np.allclose(a.z, b.z) and b.r is None for a, b in zip(first.records, again.records, strict=True))
    assert synthetic_station(4, 7, events=9)[1].moho_km == truth.moho_km != other.moho_km
