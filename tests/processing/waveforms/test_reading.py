"""Times, windows, rates and earthquakes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.methods.recipes import load_recipe
from processing.waveforms.dataset import scan
from processing.waveforms.reading import read_records
from processing.waveforms.segments import Piece
from processing.waveforms.signals import band_pass, detrend, resample
from processing.waveforms.sources import source_in_memory


def assert_on_time(bench, record):
    expected = detrend(bench.pulse(record.start_s + np.arange(len(record.z)) / record.rate_hz))
    np.testing.assert_allclose(record.z, expected, atol=15)


@pytest.mark.parametrize("rate_hz", [5, 10, 19.99, 25, 39.999996, 100])
def test_any_rate_lands_on_one_time_axis(bench, rate_hz):
    quake = bench.quake()
    bench.sac(quake, quake.trace(rate_hz=rate_hz, span_s=(-60.013, 90)), byteorder="big")
    (record,) = bench.read()
    assert (record.rate_hz, len(record.z)) == (10, 651) and record.start_s == pytest.approx(-5, abs=0.051)
    assert_on_time(bench, record)


@given(rate_hz=st.floats(4, 250), share=st.floats(0.01, 0.8), offset_s=st.floats(0, 1))
def test_resampling_keeps_amplitude_and_phase(rate_hz, share, offset_s):
    angular = 2 * np.pi * share * min(rate_hz, 10) / 2
    piece = Piece(0.0, rate_hz, np.sin(angular * np.arange(30 * rate_hz) / rate_hz))
    expected = np.sin(angular * (10 + offset_s + np.arange(100) / 10))
    np.testing.assert_allclose(resample(piece, 10 + offset_s, 10, 100), expected, atol=4e-3)


def test_resampling_does_not_alias():
    assert np.abs(resample(Piece(0.0, 40, np.sin(2 * np.pi * 6.1 * np.arange(1200) / 40)), 10, 10, 100)).max() < 1e-3


def test_the_band_pass_is_causal_with_half_power_at_its_corners():
    response = band_pass(np.eye(1, 1000, 200)[0], 20, (0.5, 2.0), 100)
    assert np.abs(response[:198]).max() < 1e-3 * response.max()
    np.testing.assert_allclose(np.abs(np.fft.rfft(response))[[25, 50, 100]], [0.5**0.5, 1, 0.5**0.5], atol=1e-3)


@pytest.mark.parametrize("lead_s", [3, 4.5, 6])
def test_30_s_records_that_start_just_before_p_are_usable(bench, lead_s):
    quake, quiet = bench.quake(), bench.quake(1)
    for each, sign in ((quake, 1), (quiet, 0)):
        trace = each.trace(span_s=(-lead_s, 30 - lead_s), sign=sign)
        trace.data += 100 * np.sin(np.arange(600) / 20 + 1)  # microseisms, thirty times the noise
        bench.sac(each, trace)
    (record,) = bench.read()
    assert record.start_s == pytest.approx(-min(lead_s, 5), abs=0.1) and record.arrival.signal_to_noise > 10
    assert bench.reasons == ["low signal-to-noise"] and "used as far as they go" in bench.notes


def test_a_record_that_is_too_short_names_the_window_needed(bench):
    bench.sac(quake := bench.quake(), quake.trace(span_s=(-10, 12)))
    assert not bench.read() and "-10.0 to +1" in bench.details and "-2 to +20 s is needed" in bench.details


def test_a_window_in_the_coda_still_needs_the_onset_for_its_signal_to_noise(bench):
    bench.sac(bench.quake()), bench.sac(late := bench.quake(1), late.trace(span_s=(5, 60)))
    (record,) = bench.read(window_s=(10, 40), required_s=(10, 40))
    assert (round(record.start_s), len(record.z), bench.reasons) == (10, 301, ["record too short"])


def test_a_record_that_ends_before_a_late_window_is_rejected(bench):
    bench.sac(quake := bench.quake(), quake.trace(span_s=(-10, 22)))
    assert not bench.read(window_s=(25, 60)) and "nothing of records.window_s" in bench.details


@pytest.mark.parametrize("setting", ["rate_hz", "clear_of_s_wave_s"])
def test_settings_that_would_overflow_are_refused(setting):
    with pytest.raises(InputError, match=f"records.{setting}"):
        load_recipe("default", {f"records.{setting}": 1e9})


def test_swapped_coordinates_in_sac_headers_are_suspected(bench):
    path = bench.sac(bench.quake(), evla=130.0, evlo=60.0)
    assert not bench.read() and "evlo is not swapped" in bench.details
    path.unlink()
    bench.sac(bench.quake(), stla=134.0, stlo=-20.0)
    with pytest.raises(InputError, match="stlo is not swapped"):
        bench.read()


def test_longitudes_past_180_in_sac_headers_are_wrapped(bench):
    bench.sac(bench.quake(3), evlo=335.0)
    (record,) = bench.read()
    assert record.arrival.event.longitude_deg == -25
    assert_on_time(bench, record)


def test_a_cut_without_an_origin_names_the_header_and_the_window(bench):
    path = bench.sac(quake := bench.quake(), quake.trace(span_s=(-10, 60)), o=None)
    assert not bench.read() and bench.reasons == ["no origin time"]
    assert all(words in bench.details for words in (path.name, "marker o", "-2 to +20 s"))


@pytest.mark.parametrize("case", ["origin as reference", "a", "t1", "zeros", "reference elsewhere", "distance only"])
def test_each_way_of_giving_the_origin(bench, case):
    quake = bench.quake()
    zeros = dict.fromkeys(("o", "t0", "t1", "cmpaz", "cmpinc", "mag", "stel"), 0.0)
    headers = {
        "origin as reference": {"reftime": quake.origin, "o": None, "a": 0.0, "t0": 0.0},
        "a": {"o": None, "a": 60.0},
        "t1": {"o": None, "t0": 140.0, "t1": 60.0, "kt1": "P"},
        "zeros": {**zeros, "a": 60.0},
        "reference elsewhere": {"reftime": quake.origin - 4000},
        "distance only": {"evla": None, "evlo": None, "gcarc": 50.0, "baz": 10.0, "o": None, "a": 60.0},
    }
    path = bench.sac(quake, **headers[case])
    path.rename(path.with_name("1999.365.23.59.59.BHE"))  # names say nothing about time or component
    (record,) = bench.read()
    assert_on_time(bench, record)


def test_zeros_for_positions_are_unset(bench):
    bench.sac(quake := bench.quake(), stla=0.0, stlo=0.0, evla=0.0, evlo=0.0, evdp=0.0, o=0.0)
    bench.tables(quake)
    assert_on_time(bench, *bench.read())


@pytest.mark.parametrize("writer", ["sac", "table"])
def test_the_depth_unit_is_decided_for_the_whole_set(bench, writer):
    quakes = [bench.quake(n, depth_km) for n, depth_km in enumerate((0.7, 33, 600))]
    for quake in quakes:
        bench.sac(quake, evdp=quake.depth_km * 1000) if writer == "sac" else bench.mseed(quake.trace())
        quake.depth_km *= 1000
    if writer == "table":
        bench.tables(*quakes)
    assert [record.arrival.event.depth_km for record in bench.read()] == [0.7, 33, 600] and "metres" in bench.notes


def test_an_impossible_depth_rejects_only_its_event(bench):
    for number, depth_km in enumerate((30, 30, 1000)):
        bench.sac(bench.quake(number), evdp=depth_km)
    assert len(bench.read()) == 2 and bench.reasons == ["impossible depth"]


def test_near_and_far_events_are_counted(bench):
    near, far = bench.quake(0, epicentre=(24.6, 20.0)), bench.quake(1, epicentre=(20.0, -160.0))
    bench.sac(near), bench.sac(far)
    assert not bench.read() and bench.reasons == ["distance"] * 2
    assert_on_time(bench, *bench.read(distance_deg=(10, 180)))
    assert bench.reasons == ["no direct wave"]


def test_small_events_are_left_out(bench):
    bench.sac(bench.quake(), mag=5.1), bench.sac(bench.quake(1))
    assert len(bench.read(min_magnitude=5.5)) == 1 and bench.reasons == ["magnitude"]


def test_the_same_record_and_event_count_once(bench):
    quake = bench.quake()
    bench.sac(quake), bench.sac(quake), bench.mseed(quake.trace()), bench.tables(quake, quake)
    assert_on_time(bench, *bench.read())
    assert not bench.reasons and bench.notes.count("counted once") == 2


@pytest.mark.parametrize("writer", ["sac", "table"])
def test_one_earthquake_located_at_two_depths_counts_once(bench, writer):
    shallow, deep = bench.quake(depth_km=10), bench.quake(depth_km=120)
    deep.origin += shallow.travel_s - deep.travel_s + 1
    assert deep.origin - shallow.origin > 10
    if writer == "sac":
        bench.sac(shallow), bench.sac(deep, shallow.trace())
    else:
        bench.mseed(shallow.trace()), bench.tables(deep, shallow)
    assert_on_time(bench, *bench.read())
    assert not bench.reasons and "listed twice" in bench.notes


@pytest.mark.parametrize(("magnitude", "kept"), [(6, 0), (4.5, 1)])
def test_a_second_earthquake_in_the_window_rejects_the_record_unless_it_is_tiny(bench, magnitude, kept):
    bench.mseed((quake := bench.quake()).trace()), bench.tables(quake)
    with (bench.folder / "events.csv").open("a") as file:
        file.write(f"{quake.origin + 25},60,30,30,{magnitude}\n")
    assert len(bench.read()) == kept and set(bench.reasons) == {"overlapping earthquakes"}


def test_cuts_around_p_are_each_counted_when_s_is_wanted(bench):
    first, second = bench.quake(0), bench.quake(1, epicentre=bench.quake(0).epicentre)
    second.origin = first.origin + 500  # its P comes just after the first one's S
    bench.mseed(first.trace(span_s=(-10, 30)), second.trace(span_s=(-10, 30))), bench.tables(first, second)
    assert not bench.read(phase="S") and len(bench.reasons) == 2


def test_a_window_across_files_with_slightly_different_rates_is_joined(bench):
    trace = (quake := bench.quake()).trace(rate_hz=40)
    split = trace.stats.starttime + 62
    later = trace.slice(split + 0.025)
    later.stats.sampling_rate = 39.999996
    bench.mseed(trace.slice(None, split)), bench.mseed(later, byteorder="<"), bench.tables(quake)
    assert_on_time(bench, *bench.read())


def test_a_real_change_of_rate_is_rejected(bench):
    quake = bench.quake()
    bench.mseed(quake.trace(span_s=(-60, 10)), quake.trace(span_s=(10, 90), rate_hz=20.2)), bench.tables(quake)
    assert not bench.read() and "sampling rate changes" in bench.details


def test_a_long_multiplexed_file_gives_each_event(bench):
    quakes = [bench.quake(0), bench.quake(1)]
    quakes[1].origin = quakes[0].origin + 3000
    streams = []
    for channel in ("BHZ", "BHN", "BHE"):
        trace, other = quakes[0].trace(channel, span_s=(-900, 6000)), quakes[1].trace(channel)
        first = round((other.stats.starttime - trace.stats.starttime) * 20)
        trace.data[first : first + len(other)] = other.data
        content = (path := bench.mseed(trace)).read_bytes()
        path.unlink()
        streams.append([content[n : n + 512] for n in range(0, len(content), 512)])
    (bench.folder / "day").write_bytes(b"".join(record for three in zip(*streams, strict=True) for record in three))
    bench.tables(*quakes, bench.quake(5))
    bench.assert_oriented(bench.read(), 2)
    assert not bench.reasons


def test_traces_in_memory_read_as_their_files_do(bench):
    trace = (quake := bench.quake()).trace()
    bench.mseed(trace), bench.tables(quake)
    source = scan(bench.folder).sources["ZZ.TEST"]
    in_memory = source_in_memory(
        source.station, source.events, [("BHZ", Piece(source.segments[0].start_s, 20, trace.data))]
    )
    np.testing.assert_allclose(read_records(in_memory).records[0].z, bench.read()[0].z, atol=1e-6)
