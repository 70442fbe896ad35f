from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from processing.correlation.gather import RESOLUTION, StationStacks
from processing.correlation.settings import ArraySettings, Correlation
from processing.correlation.shared_sources import (
    ArraySources,
    Beams,
    common_echo,
    remove_shared_sources,
    without_sources,
)
from processing.methods.coda.inversion import stack_station
from processing.methods.coda.stack_file import read_stacks, write_stacks
from processing.methods.dispatch import read_for
from processing.methods.recipes import load_recipe
from processing.records import Arrival, Event, Station
from processing.waveforms.dataset import scan

SETTINGS = Correlation()
LAG_S = SETTINGS.lag_s
GAINS = np.array([1, 0.8, 0.4, 0])[:, None]  # of a source in ZZ, RR and the even and odd parts of ZR


def wiggles(random, *shape):
    """Of unit rms, and within the band."""
    spectra = np.fft.rfft(random.normal(size=(*shape, len(LAG_S))))
    series = np.fft.irfft(spectra * (np.abs(np.fft.rfftfreq(len(LAG_S), LAG_S[1]) - 0.45) < 0.35), len(LAG_S))
    return series / series.std()


def pulse(at_s):
    return np.exp(-(((LAG_S - at_s) / 0.8) ** 2)) * np.cos(2.6 * (LAG_S - at_s))


def array(echo_s, size=0.05, events=20, radial=True, seed=0):
    """Stations with one echo each, a trough on ZZ and a peak on ZR, under sources that are larger than it."""
    random, start = np.random.default_rng(seed), datetime(2020, 1, 1, tzinfo=UTC)
    arrivals = tuple(Arrival(Event(start + timedelta(n), 0, 140, 20), 50, 100, 0.06, 5) for n in range(events))
    sources, made = 0.07 * wiggles(random, events, 1) * GAINS, []
    for number, at_s in enumerate(echo_s):
        crust = size * np.array([-1, 0, 0.5, 0.5])[:, None] * pulse(at_s)
        echoes = crust + sources * random.uniform(0.7, 1.2, (events, 1, 1)) + 0.03 * wiggles(random, events, 4)
        echoes[:, 1:] *= 1 if radial else np.nan
        station = Station("SY", f"S{number}", 32, 100 + 0.05 * number, synthetic=True)
        made.append(
            StationStacks(station, arrivals, (), (), SETTINGS, LAG_S, RESOLUTION * np.round(echoes / RESOLUTION))
        )
    return made


def stacked(stations):
    return np.array(
        [np.nanmean(each.echoes, axis=0) if each.has_radial.any() else each.echoes.mean(0) for each in stations]
    )


def alike(traces):
    return np.corrcoef(traces)[np.triu_indices(len(traces), 1)].mean()


def test_the_sources_leave_every_channel_and_each_station_keeps_its_own_echo():
    echo_s = np.linspace(8, 18, 30)
    before, after = stacked(raw := array(echo_s)), stacked(remove_shared_sources(raw))
    crusts = 0.05 * np.array([-1, 0, 0.5, 0.5])[:, None] * np.array([pulse(at_s) for at_s in echo_s])[:, None]
    shared_before, shared_after = ((each - crusts).mean(axis=0).std(axis=1) for each in (before, after))
    assert (shared_after[:3] < 0.3 * shared_before[:3]).all()
    assert np.abs(LAG_S[after[:, 0].argmin(axis=1)] - echo_s).max() < 0.3
    assert np.sum(after * crusts) / np.sum(crusts**2) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("radial", [False, True])
def test_a_flat_mohos_echo_is_neither_lost_nor_moved(radial):
    cleaned = remove_shared_sources(array([12.0] * 20, events=80, radial=radial))
    zz = stacked(cleaned)[:, 0].mean(axis=0)
    assert LAG_S[zz.argmin()] == pytest.approx(12, abs=0.21) and zz.min() == pytest.approx(-0.05, rel=0.3)
    assert zz[np.abs(LAG_S - 12) > 3].std() < 0.002
    assert cleaned[0].shared_sources.common_echo_s == pytest.approx((12,), abs=0.21)


def test_sources_alone_seldom_pass_for_an_echo_of_the_whole_array():
    random, limits_sd = np.random.default_rng(0), np.array(ArraySettings().common_echo_sd)
    kept = [common_echo(0.07 * wiggles(random, 20), LAG_S, limits_sd)[0][LAG_S < 20] for _ in range(200)]
    assert np.mean([np.abs(each).max() > 0.025 for each in kept]) < 0.1


def test_one_shared_earthquake_is_taken_out_too():
    raw = array([12.0] * 20, size=0, events=1)
    assert alike(stacked(raw)[:, 0]) > 0.7 and abs(alike(stacked(remove_shared_sources(raw))[:, 0])) < 0.15


def test_the_order_of_stations_a_repeat_and_a_second_pass_change_nothing():
    raw = array(np.linspace(8, 18, 8))
    cleaned = remove_shared_sources(raw)
    for again in (remove_shared_sources([*raw, raw[0]][::-1])[:0:-1], remove_shared_sources(cleaned)):
        assert all(np.array_equal(one.echoes, other.echoes) for one, other in zip(cleaned, again, strict=True))


def moved(stacks, **changes):
    return replace(stacks, station=replace(stacks.station, **changes))


def relisted(stacks, seconds):
    events = [replace(each.event, time=each.event.time + timedelta(seconds=seconds)) for each in stacks.arrivals]
    return replace(stacks, arrivals=tuple(replace(a, event=e) for a, e in zip(stacks.arrivals, events, strict=True)))


def test_only_near_stations_of_the_same_kind_and_earthquakes_help():
    first, *others = array(np.linspace(8, 18, 8))
    for stranger in (moved(first, synthetic=False), moved(first, longitude_deg=-80), relisted(first, 600)):
        assert remove_shared_sources([stranger, *others])[0] is stranger
    assert remove_shared_sources([first, *others[:3]])[0] is first
    assert remove_shared_sources([first, *others], ArraySettings(remove_sources=False))[0] is first
    assert remove_shared_sources([relisted(first, 3), *others])[0].shared_sources.records == 20


def test_stations_may_differ_in_lags_and_in_which_records_have_a_radial():
    first, *others = array(np.linspace(8, 18, 8))
    first.echoes[::2, 1:] = np.nan
    short = Correlation(max_lag_s=32)
    others = [replace(each, settings=short, lag_s=short.lag_s, echoes=each.echoes[..., :161]) for each in others]
    cleaned = remove_shared_sources([first, *others])
    assert np.array_equal(np.isnan(cleaned[0].echoes), np.isnan(first.echoes))
    assert np.array_equal(cleaned[0].echoes[:, 0, 175:], first.echoes[:, 0, 175:])
    assert all(each.shared_sources.removed_share > 0.4 for each in cleaned)


def test_beams_and_cleaned_stacks_come_back_whole_from_files(tmp_path):
    raw, sources = array(np.linspace(8, 18, 6)), ArraySources()
    for each in raw:
        sources.add(each)
    sources.around(raw[0].station).write(tmp_path / "beams")
    write_stacks(without_sources(raw[0], Beams.read(tmp_path / "beams"), ArraySettings()), tmp_path / "stacks.nc")
    stored, direct = read_stacks(tmp_path / "stacks.nc"), remove_shared_sources(raw)[0]
    assert np.array_equal(stored.echoes, direct.echoes) and stored.shared_sources == direct.shared_sources


@pytest.mark.slow
def test_the_stripes_leave_a_real_line_of_nodes(shared_data):
    recipe = load_recipe()
    with scan(shared_data / "waveforms/qaidam") as dataset:
        raw = [stack_station(read_for(source, recipe), recipe) for source in [*dataset.sources.values()][::4]]
    before, after = (alike(stacked(each)[:, 0, LAG_S > 4.5]) for each in (raw, remove_shared_sources(raw)))
    assert before > 0.15 and abs(after) < 0.05
