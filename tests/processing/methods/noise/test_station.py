import tracemalloc

import numpy as np
import obspy
import pytest

from processing.errors import InputError
from processing.methods.noise.station import run_noise
from processing.methods.noise.stream import sum_noise
from processing.methods.recipes import load_recipe
from processing.records import Station
from processing.waveforms.dataset import scan
from processing.waveforms.segments import Piece
from processing.waveforms.sources import source_in_memory

RECIPE = load_recipe("noise")
STATION = Station("SY", "N1", -30.0, 140.0, synthetic=True)
START_S = 1_577_836_800.0


def noise(hours=3.0, rate_hz=10.0, echo=0.0, seed=0):
    """White noise, with its own echo 13 s later."""
    delay = round(13 * rate_hz)
    white = np.random.default_rng(seed).normal(size=round(3600 * hours * rate_hz) + delay)
    return white[delay:] + echo * white[:-delay]


def run(*pieces, rate_hz=10.0, channel="BHZ"):
    pieces = [each if isinstance(each, Piece) else Piece(START_S, rate_hz, each) for each in pieces]
    return run_noise(source_in_memory(STATION, (), [(channel, each) for each in pieces]), RECIPE)


def trace(result):
    return result.imaging.arrays["lag_s"].values, result.imaging.arrays["autocorrelogram"].values[1]


def assert_echo(result, size=-0.1, tolerance=0.02):
    lag_s, stack = trace(result)
    assert lag_s[np.abs(stack).argmax()] == pytest.approx(13.0)
    assert stack[np.abs(stack).argmax()] == pytest.approx(size / (1 + size**2), abs=tolerance)
    assert np.abs(stack[np.abs(lag_s - 13) > 2]).max() < 0.04


@pytest.mark.parametrize("rate_hz", [10.0, 25.0, 39.999996, 100.0])
def test_an_echo_has_its_time_sign_and_size_at_any_rate(rate_hz):
    result = run(noise(2, rate_hz, echo=-0.1), rate_hz=rate_hz)
    assert_echo(result)
    assert result.imaging.facts["automatic_twoway_s"] in (None, pytest.approx(13, abs=0.6))
    assert result.grade.letter in "CD"


def test_the_colour_and_the_units_of_the_noise_do_not_matter():
    samples = noise(echo=-0.1)
    assert trace(run(1e-9 * np.cumsum(samples) + 3e-5))[1] == pytest.approx(trace(run(samples))[1], abs=0.003)


@pytest.mark.parametrize("seed", range(5))
def test_noise_without_echoes_gives_the_prior_and_the_chance_of_theory(seed):
    result = run(noise(seed=seed))
    assert result.grade.letter == "D" and not result.imaging.estimates
    assert result.moho_km.p95 - result.moho_km.p05 > 28
    assert result.imaging.facts["echoes_over_chance"] == pytest.approx(1, abs=0.25)
    assert not result.imaging.facts["periodic"] and not result.imaging.facts["lines_hz"]


def test_earthquakes_do_not_print_their_own_echoes():
    samples, quake = noise(echo=-0.1), 1000 * noise(0.1, seed=1)
    samples[20_000:23_600] += quake + 0.8 * np.roll(quake, 90)
    result = run(samples)
    assert_echo(result)
    assert 0.1 <= result.imaging.facts["hours_rejected"]["earthquake or other burst"] < 0.2


@pytest.mark.parametrize("filler", [0.0, 7.0, np.nan, np.inf])
def test_filled_gaps_are_left_out(filler):
    samples = noise(echo=-0.1) + 500
    samples[30_000:66_000], samples[90_000:90_030] = filler, filler
    result = run(samples)
    assert_echo(result)
    assert result.imaging.facts["hours_used"] == pytest.approx(1.85, abs=0.1)


def test_stretches_count_by_length_and_overlaps_once():
    with_echo, without = Piece(START_S, 10, noise(3, echo=-0.2)), Piece(START_S + 86400 * 400, 10, noise(1, seed=1))
    result = run(with_echo, with_echo, without, Piece(START_S + 20_000, 10, noise(0.01)))
    assert_echo(result, -0.147)
    assert (result.imaging.facts["windows_used"], result.events_rejected) == (2, {"short stretch": 1})


def test_hum_and_ticks_are_cut_and_named():
    samples = noise(echo=-0.1)
    samples += 3 * np.sin(2 * np.pi * 2.713 * np.arange(len(samples)) / 10)
    samples[::10] += 2
    result = run(samples)
    assert_echo(result)
    assert result.imaging.facts["lines_hz"] == pytest.approx([2, 2.713, 3, 4], abs=0.01)


def test_a_recorder_that_repeats_itself_is_cut_out_as_lines():
    samples = noise()
    samples += np.resize(0.6 * noise(19 / 3600, seed=2), len(samples))  # a recorder that repeats itself every 19 s
    result = run(samples)
    assert result.grade.letter == "D" and not result.imaging.estimates
    assert len(result.imaging.facts["lines_hz"]) > 20 and np.abs(trace(result)[1]).max() < 0.03


def test_a_trace_that_rings_on_is_rejected():
    """Echoes that go on for a minute and a half make no lines, and would pass for reflections."""
    ringing = np.r_[1, 0.012 * np.random.default_rng(3).normal(size=900)]
    result = run(np.convolve(noise(), ringing, "valid"))
    assert result.imaging.facts["periodic"] and result.imaging.facts["echoes_over_chance"] > 2.5
    assert result.grade.letter == "D" and not result.imaging.estimates


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (noise(0.03), {}, "no 240 s of unbroken noise"),
        (np.zeros(40_000), {}, "filled gap"),
        (noise(1), {"rate_hz": 1.0}, "sampled at 1 Hz"),
        (noise(1), {"channel": "BHN"}, "no vertical channel"),
    ],
)
def test_unusable_records_are_explained(samples, options, message):
    with pytest.raises(InputError, match=message):
        run(samples, **options)


def test_five_minutes_give_a_result():
    assert run(noise(0.085)).grade.letter == "D"


@pytest.mark.parametrize("change", [{"correlation.lag_s": [5, 12]}, {"records.rate_hz": 5}, {"prior.moho_km": 90}])
def test_settings_that_cannot_work_are_refused(change):
    with pytest.raises(InputError):
        load_recipe("noise", change)


def write_days(folder, days):
    folder.mkdir()
    (folder / "stations.csv").write_text("network,station,latitude,longitude\nSY,N1,-30,140\n")
    header = {"network": "SY", "station": "N1", "channel": "BHZ", "sampling_rate": 10, "starttime": START_S}
    counts = np.rint(20 * noise(24 * days, echo=-0.1)).astype(np.int32)
    obspy.Trace(counts, header).write(str(folder / "z.mseed"), format="MSEED", encoding="STEIM2", reclen=4096)
    return folder


@pytest.mark.slow
def test_memory_does_not_grow_with_the_length_of_a_file(tmp_path):
    peaks = []
    for days in (0.5, 0.75, 5):
        with scan(write_days(tmp_path / str(days), days)) as dataset:
            tracemalloc.start()
            sums = sum_noise(dataset.sources["SY.N1"], RECIPE)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        assert sums.duration_s == pytest.approx(86400 * days, rel=0.01)
    assert peaks[2] < 1.1 * peaks[1]


def test_a_damaged_record_costs_only_its_part_of_the_file(tmp_path):
    path = write_days(tmp_path / "in", 0.5) / "z.mseed"
    content = bytearray(path.read_bytes())
    content[4096 + 200 : 4096 + 400] = bytes(range(200))
    path.write_bytes(content)
    with scan(path.parent) as dataset:
        result = run_noise(dataset.sources["SY.N1"], RECIPE)
    assert "damaged file" in result.events_rejected and result.imaging.facts["hours_used"] > 11.5
    assert_echo(result)
