"""Sensors, components and the ways that they point."""

import numpy as np
import obspy
import pytest


def record_all(bench, count, azimuths, first=0, z_sign=1):
    quakes = [bench.quake(number) for number in range(first, first + count)]
    for quake in quakes:
        bench.mseed(quake.trace(sign=z_sign), *(quake.trace(code, azimuth) for code, azimuth in azimuths.items()))
    return quakes


def epochs(azimuths, z_dip=-90, start="", end=""):
    return [("BHZ", 0, z_dip, start, end), *((code, azimuth, 0, start, end) for code, azimuth in azimuths.items())]


@pytest.mark.parametrize(
    "azimuths", [{"BH1": 17, "BH2": 107}, {"BHN": 238, "BHE": 328}, {"BH1": 100, "BH2": 10}, {"BHN": 0, "BHE": 95}]
)
@pytest.mark.parametrize("z_dip", [-90, 90])
def test_metadata_outranks_the_letters(bench, azimuths, z_dip):
    bench.tables(*record_all(bench, 1, azimuths, z_sign=-np.sign(z_dip)), channels=epochs(azimuths, z_dip))
    bench.assert_oriented(bench.read(), 1)
    assert "polarisation" not in bench.notes and ("points down" in bench.notes) == (z_dip == 90)


def test_each_event_uses_its_own_epoch(bench):
    early, late = {"BH1": 10, "BH2": 100}, {"BH1": 250, "BH2": 340}
    quakes = record_all(bench, 1, early) + record_all(bench, 1, late, first=1)
    bench.tables(*quakes, channels=epochs(early, end="2015-03-15") + epochs(late, start="2015-03-15"))
    bench.assert_oriented(bench.read(), 2)
    assert "polarisation" not in bench.notes


@pytest.mark.parametrize(
    ("inclinations", "z_sign"),
    [((0, 90, 90), 1), ((180, 90, 90), -1), ((-90, 0, 0), 1), ((90, 0, 0), -1), ((0, 0, 0), 1)],
)
def test_cmpinc_may_hold_the_inclination_or_the_dip(bench, inclinations, z_sign):
    quake = bench.quake()
    traces = quake.trace(sign=z_sign), quake.trace("BH1", 40), quake.trace("BH2", 130)
    for trace, cmpaz, cmpinc in zip(traces, (0, 40, 130), inclinations, strict=True):
        bench.sac(quake, trace, cmpaz=cmpaz, cmpinc=cmpinc)
    bench.assert_oriented(bench.read(), 1)
    assert "polarisation" not in bench.notes


def test_azimuths_left_at_zero_give_way_to_the_letters(bench):
    for channel in ("BHZ", "BHN", "BHE"):
        bench.sac(quake := bench.quake(), quake.trace(channel), cmpaz=0.0, cmpinc=0.0)
    bench.assert_oriented(bench.read(), 1)


@pytest.mark.parametrize(
    ("azimuths", "words"),
    [
        ({"BH1": 123, "BH2": 213}, "no azimuth; the polarisation of P in 6 records gives 123 ±"),
        ({"BH1": 123, "BH2": 33}, "gives 123 ± 5° and the other horizontal reversed"),
        ({"BHN": 310, "BHE": 40}, "should point to 0°, but the polarisation of P in 6 records gives 310 ±"),
        ({"BHN": 90, "BHE": 0}, "gives 90 ± 5° and the other horizontal reversed"),
        ({"BHN": 180, "BHE": 270}, "A reversed vertical would look the same"),
    ],
)
def test_polarisation_finds_unknown_and_wrong_azimuths(bench, azimuths, words):
    bench.tables(*record_all(bench, 6, azimuths))
    bench.assert_oriented(bench.read(), 6)
    assert words in bench.notes


def test_a_sensor_turned_without_a_new_epoch_is_followed(bench):
    bench.tables(
        *record_all(bench, 6, {"BH1": 20, "BH2": 110}), *record_all(bench, 6, {"BH1": 140, "BH2": 230}, first=6)
    )
    bench.assert_oriented(bench.read(), 12)
    assert "from 2015-03-20 to 2015-03-25" in bench.notes


def test_unknown_horizontals_that_show_no_p_are_dropped(bench):
    quake = bench.quake()
    bench.mseed(quake.trace(), quake.trace("BH1", sign=0), quake.trace("BH2", sign=0)), bench.tables(quake)
    assert bench.read()[0].r is None and "Z is used alone" in bench.notes


def test_one_record_of_reversed_polarity_keeps_only_z(bench):
    north_east = {"BHN": 0, "BHE": 90}
    bench.tables(*record_all(bench, 5, north_east), *record_all(bench, 1, north_east, first=5, z_sign=-1))
    assert [record.r is None for record in bench.read()] == [False] * 5 + [True] and "polarity" in bench.notes


def test_an_event_that_lacks_a_component_keeps_what_it_has(bench):
    for number, channels in enumerate(("ZNE", "ZN", "NE", "ZRT", "ZR")):
        for letter in channels:
            bench.sac(quake := bench.quake(number), quake.trace(f"BH{letter}"), cmpaz=77.0 if letter in "RT" else None)
    records = bench.read()
    assert [(each.r is not None, each.t is not None) for each in records] == [(1, 1), (0, 0), (1, 1), (1, 0)]
    bench.assert_oriented([each for each in records if each.r is not None], 3)
    assert bench.reasons == ["no vertical"] and "one is missing" in bench.notes


def test_rotated_files_named_only_by_component_join_their_vertical(bench):
    bench.sac(quake := bench.quake(), khole="00")
    bench.sac(quake, quake.trace("BHR"), kcmpnm="RADIAL")
    bench.sac(quake, quake.trace("BHT"), kcmpnm=None).rename(bench.folder / "event.t")
    bench.assert_oriented(records := bench.read(), 1)
    assert records[0].t is not None


def test_radials_that_point_to_the_source_are_reversed(bench):
    for quake in map(bench.quake, range(3)):
        bench.sac(quake), bench.sac(quake, quake.trace("BHR", sign=-1))
    bench.assert_oriented(bench.read(), 3)
    assert "points to the source" in bench.notes


def test_three_oblique_components(bench):
    quake, dip = bench.quake(), np.radians(-35.26)
    traces = [quake.trace(f"BH{n + 1}", 120 * n) for n in range(3)]
    for trace in traces:
        trace.data = (np.cos(dip) * trace.data - np.sin(dip) * quake.trace().data).astype("f4")
    bench.mseed(*traces), bench.tables(quake, channels=[(f"BH{n + 1}", 120 * n, -35.26) for n in range(3)])
    bench.assert_oriented(bench.read(), 1)


def test_counts_are_evened_out_by_the_channels_gains(bench):
    quake, gains = bench.quake(), {"BHZ": 10, "BHN": 40, "BHE": -10}
    traces = [quake.trace(code) for code in gains]
    for trace, gain in zip(traces, gains.values(), strict=True):
        trace.data = np.rint(trace.data * gain).astype("i4")
    bench.mseed(*traces), bench.tables(quake, channels=[(code, "", "", "", "", gain) for code, gain in gains.items()])
    bench.assert_oriented(bench.read(), 1)


@pytest.mark.parametrize("z_gain", [1, 1e308])
def test_gains_that_no_one_sensor_could_have_are_not_applied(bench, z_gain):
    quake, gains = bench.quake(), {"BHZ": z_gain, "BHN": 6e8, "BHE": 6e8}
    traces = [quake.trace(code) for code in gains]
    for trace in traces:
        trace.data = np.rint(trace.data).astype("i4")
    bench.mseed(*traces), bench.tables(quake, channels=[(code, "", "", "", "", gain) for code, gain in gains.items()])
    bench.assert_oriented(bench.read(), 1)


def test_components_that_start_between_each_others_samples_are_aligned(bench):
    quake = bench.quake()
    bench.mseed(quake.trace(), quake.trace("BHR", span_s=(-20.024, 90), rate_hz=40)), bench.tables(quake)
    (record,) = bench.read()
    np.testing.assert_allclose(record.r, 0.4 * record.z, atol=10)


def test_one_sensor_is_chosen_by_a_stated_rule_and_others_fill_its_gaps(bench):
    first, second = bench.quake(0), bench.quake(1)
    bench.mseed(*(first.trace(code, location="10") for code in ("BHZ", "BHN", "BHE")))
    for quake in (first, second):
        bench.mseed(quake.trace("BHZ", location="00", sign=2), quake.trace("HNZ", location="00", sign=3))
    bench.tables(first, second)
    assert [round(record.z.max() / 1000) for record in bench.read()] == [1, 2]
    assert "10.BH (1), 00.BH (1), 00.HN (0)" in bench.notes


def test_logs_and_other_channels_are_passed_over(bench):
    quake = bench.quake()
    codes = {"network": "ZZ", "station": "TEST", "channel": "LOG", "sampling_rate": 0, "starttime": quake.origin}
    log = bench.mseed(obspy.Trace(np.frombuffer(b"GPS lock lost " * 60, "S1"), codes))
    waveforms = bench.mseed(quake.trace("BDF", sign=5), quake.trace(), quake.trace("VMZ", rate_hz=0.1))
    waveforms.write_bytes(log.read_bytes() + waveforms.read_bytes())
    bench.tables(quake)
    assert bench.read()[0].z.max() < 1200 and not bench.skipped and not bench.reasons


@pytest.mark.parametrize("names", [("U", "N", "E"), ("EHU", "EHN", "EHE"), ("UD", "NS", "EW")])
@pytest.mark.parametrize("writer", ["sac", "mseed"])
def test_japanese_names_for_the_components(bench, names, writer):
    traces = [(quake := bench.quake()).trace(f"BH{letter}") for letter in "ZNE"]
    for trace, name in zip(traces, names, strict=True):
        trace.stats.channel = name
        bench.sac(quake, trace) if writer == "sac" else bench.mseed(trace)
    bench.tables(quake)
    bench.assert_oriented(bench.read(), 1)


@pytest.mark.parametrize("scales", [(1e9, 8e9, 1e9), (1, 8, 1), (1, 0.125, 1)])
def test_sacs_scale_may_hold_the_gain_or_its_inverse(bench, scales):
    for quake in map(bench.quake, range(3)):
        for letter, gain, scale in zip("ZNE", (1, 8, 1), scales, strict=True):
            trace = quake.trace(f"BH{letter}")
            trace.data = np.rint(gain * trace.data)
            bench.sac(quake, trace, scale=scale)
    bench.assert_oriented(bench.read(), 3)
    assert "evened out" in bench.notes
