"""Receiver functions against `rf`, and their harmonics against ray theory."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from processing import read_records, scan, synthetic_station
from processing.correlation.harmonics import SECTOR_TIME_S, Sectors, departures
from processing.correlation.receiver import TIME_S, Deconvolver, Gathers
from processing.records import Arrival, Event, Record

LAG_S = np.arange(-50, 601) / 10


def record(number, back_azimuth_deg, radial, transverse=(), noise=0.02):
    """`radial` and `transverse` are (delay, size) of echoes of a random wavelet."""
    random = np.random.default_rng(number)
    onsets = list(zip([0, *random.uniform(0.5, 6, 4)], [1, *random.uniform(-0.6, 0.6, 4)], strict=True))

    def trace(echoes):
        pulses = (
            size * share * np.exp(-((3 * (LAG_S - delay - at)) ** 2)) for delay, size in echoes for at, share in onsets
        )
        return sum(pulses) + random.normal(0, noise, len(LAG_S))

    event = Event(datetime(2020, 1, 1, tzinfo=UTC) + timedelta(number), 0, 0, 10)
    return Record(
        Arrival(event, 60, back_azimuth_deg, 0.06, 10), -5, 10, trace([(0, 1)]), trace(radial), trace(transverse)
    )


@pytest.mark.parametrize("deconvolve", [Deconvolver(), Deconvolver("water-level", water_level=1e-4)])
def test_echoes_come_back_at_their_times_and_sizes(deconvolve):
    radial, transverse = deconvolve([record(0, 0, [(0, 0.4), (4.2, 0.15)], [(3, -0.1)], noise=1e-3)], TIME_S)[0]

    def pulse(delay_s):
        return np.exp(-((2.5 * (TIME_S - delay_s)) ** 2))

    np.testing.assert_allclose(radial, 0.4 * pulse(0) + 0.15 * pulse(4.2), atol=0.02)
    np.testing.assert_allclose(transverse, -0.1 * pulse(3), atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["iterative", "water-level"])
def test_real_receiver_functions_agree_with_rf(shared_data, method):
    from rf.deconvolve import deconv_iterative, deconv_waterlevel
    from scipy.signal import butter, sosfiltfilt, windows

    records = read_records(scan(shared_data / "waveforms/pab").sources["IU.PAB"]).records
    records = sorted(records, key=lambda each: -each.arrival.signal_to_noise)[:12]
    time_s, likeness, sizes = np.arange(-50, 251) / 10, [], []
    for each, ours in zip(records, Deconvolver(method)(records, time_s), strict=True):
        rows = np.pad(np.array([each.z, each.r]) * windows.tukey(len(each.z), 40 / len(each.z)), [(0, 0), (100, 300)])
        z, r = sosfiltfilt(butter(1, 0.08, "high", fs=10, output="sos"), rows)
        settings = {"sampling_rate": 10, "tshift": 5, "gauss": 2.5 / np.pi / np.sqrt(2)}
        if method == "iterative":
            theirs = deconv_iterative([z, r], z, **settings)[0][1]
        else:
            theirs = deconv_waterlevel([z, r], z, waterlevel=0.01, **settings)[1].real
        likeness.append(np.corrcoef(ours[0], theirs[: len(time_s)])[0, 1])
        sizes.append(ours[0].max() / theirs.max())
    assert min(likeness) > 0.93 and np.median(likeness) > 0.98 and np.median(sizes) == pytest.approx(1, abs=0.03)


def through_a_dipping_moho(back_azimuth_deg, down_dip_deg, dip_deg=15):
    """The direction of P and of Ps above a dipping boundary, by Snell's law, as (delay, size) on R and on T."""
    away, down = np.radians(back_azimuth_deg + 180), np.radians(down_dip_deg)
    radial, transverse = np.array([[np.sin(away), np.cos(away), 0], [np.cos(away), -np.sin(away), 0]])
    tilt = np.radians(dip_deg)
    normal = np.array([np.sin(tilt) * np.sin(down), np.sin(tilt) * np.cos(down), np.cos(tilt)])
    below = 0.06 * radial + [0, 0, np.sqrt(8.1**-2 - 0.06**2)]
    along = below - (below @ normal) * normal
    p_wave = along + normal * np.sqrt(6.3**-2 - along @ along)
    return [[(0, 1.1 * p_wave @ axis / p_wave[2]), (4.3, 2.2 * along @ axis)] for axis in (radial, transverse)]


def warnings_of(make, azimuths_deg):
    records = [record(n, azimuth_deg, *make(azimuth_deg)) for n, azimuth_deg in enumerate(azimuths_deg)]
    return list(departures(Sectors.of(Gathers.of(records))))


AROUND = np.arange(7, 360, 23)


def node_deg(warning):
    return float(warning.split("back-azimuths of ")[1].partition("°")[0])


@pytest.mark.parametrize("down_dip_deg", [40, 290])
def test_a_dipping_moho_is_told_with_its_line_of_dip(down_dip_deg):
    (warning,) = warnings_of(lambda azimuth_deg: through_a_dipping_moho(azimuth_deg, down_dip_deg), AROUND)
    assert "dipping" in warning and node_deg(warning) == pytest.approx(down_dip_deg % 180, abs=8)


def test_a_split_conversion_is_told_as_anisotropy():
    def split(azimuth_deg):
        cosine, sine = np.cos(angle := np.radians(25 - azimuth_deg)), np.sin(angle)
        fast, slow = 0.15 * cosine, 0.15 * sine
        return [(0, 0.4), (4, fast * cosine), (4.5, slow * sine)], [(4, fast * sine), (4.5, -slow * cosine)]

    (warning,) = warnings_of(split, AROUND)
    assert "level axis" in warning and node_deg(warning) == pytest.approx(25, abs=8)


def test_a_turned_sensor_and_a_few_directions_give_no_warning():
    assert not warnings_of(lambda _: ([(0, 0.4), (4, 0.15)], [(0, 0.1), (4, 0.04)]), AROUND)
    assert not warnings_of(lambda azimuth_deg: through_a_dipping_moho(azimuth_deg, 40), np.arange(100, 170, 6))


@pytest.mark.slow
@pytest.mark.parametrize("index", range(4))
def test_flat_synthetic_crusts_give_no_warning(index):
    assert not list(departures(Sectors.of(Gathers.of(synthetic_station(3, index, events=40)[0].records))))


def test_harmonics_return_the_terms_that_made_them():
    gathers = Gathers.of([record(n, each, [(0, 0.4)]) for n, each in enumerate(AROUND)])
    angles = np.radians(AROUND)[:, None, None]
    traces = (0.3 + 0.1 * np.sin(angles) - 0.05 * np.cos(2 * angles)) * np.ones((2, len(TIME_S)))
    terms, errors = Sectors.of(replace(gathers, traces=traces)).harmonics()
    assert terms.shape == (5, 2, len(SECTOR_TIME_S)) and errors.max() < 1e-9
    np.testing.assert_allclose(terms[:, 1, 0], [0.3, 0, 0.1, -0.05, 0], atol=1e-9)
