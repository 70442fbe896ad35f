import numpy as np
import pytest
from obspy.io.sac import SACTrace

from processing.earth.travel_times import distance_and_back_azimuth, travel_time
from processing.errors import InputError
from processing.management.by_station import origins_of
from processing.management.station_work import reading_report
from processing.methods.dispatch import read_for, run_station
from processing.methods.recipes import load_recipe
from processing.records import RECEIVER_TIME_S, Selection
from processing.waveforms.bundle import read_bundle, write_bundle
from processing.waveforms.dataset import scan
from processing.waveforms.reading import read_records

SITE, EPICENTRE = {"stla": -20.0, "stlo": 134.0, "stel": 350.0}, {"evla": 38.0, "evlo": 142.0, "evdp": 30.0}
SLOWNESS = float(travel_time("P", distance_and_back_azimuth(-20, 134, 38, 142)[0], 30).slowness_s_km)
DATE = {"nzyear": 2011, "nzjday": 70, "nzhour": 6, "nzmin": 0, "nzsec": 0, "nzmsec": 0}
UNDATED = dict.fromkeys(DATE)
TIME_S = np.arange(-200, 1000) / 20

# Each writer's file name, headers, and stated Gaussian width. Direct P lies 10 s into the trace.
WRITERS = {
    "CPS": ("R2011.2.5", {"kuser0": "Rftn", "kcmpnm": "BHR", "user0": 2.5, "user4": SLOWNESS, "a": 437.9}, 2.5),
    "rf": (
        "x.sac",
        {"kuser0": "rf", "kuser1": "P", "kcmpnm": "BHR", "user0": 21.0, "user1": 111.195 * SLOWNESS, "b": 0, "a": 10},
        None,
    ),
    "seispy": (
        "2011.070_P_R.sac",
        {"kuser0": "Ray Para", "kuser1": "G factor", "kcmpnm": "R", "user0": SLOWNESS, "user1": 2.0, "a": 0, "ka": "P"},
        2.0,
    ),
    "RfPy": ("STA.RFR.10.062.sac", {"kcmpnm": "RFR", "user0": SLOWNESS}, None),
    "EARS": ("x.itr", {"kcmpnm": "ITR", "user0": 93.0, "user1": 2.5, "user2": SLOWNESS, "b": 590, "a": 600}, 2.5),
    "FuncLab": ("x.eqr", {"user0": SLOWNESS, "stel": 0.35}, None),
    "hk": ("x.ri", {"user0": SLOWNESS, "user1": 3.0}, 3.0),
    "an unknown writer": ("x.sac", {"kcmpnm": "BHR", "user0": SLOWNESS, "user1": 2.5}, 2.5),
}


def pulses(time_s):
    return sum(size * np.exp(-((2.5 * (time_s - at)) ** 2)) for at, size in ((0, 1), (4.5, 0.3), (15, 0.2), (19, -0.2)))


def write(path, headers, samples=None):
    trace = SACTrace(data=np.float32(pulses(TIME_S) if samples is None else samples), delta=0.05, b=-10.0)
    for key, value in ({"knetwk": "AU", "kstnm": "STA"} | SITE | DATE | headers).items():
        setattr(trace, key, value)
    trace.write(str(path))


def read(path, selection=None, **options):
    with scan(path, **options) as dataset:
        (source,) = dataset.sources.values()
        return read_records(source, selection)


def assert_is_the_trace(trace, sign=1):
    held = np.isfinite(trace.samples)
    assert held.sum() > 550 and trace.samples[held] == pytest.approx(sign * pulses(RECEIVER_TIME_S[held]), abs=0.01)


@pytest.mark.parametrize("by_event", [True, False])
@pytest.mark.parametrize("writer", WRITERS)
def test_each_writers_file_gives_the_same_trace(writer, by_event, tmp_path):
    name, headers, gaussian = WRITERS[writer]
    write(tmp_path / name, headers | (EPICENTRE if by_event else UNDATED))
    found = read(tmp_path)
    (trace,) = found.measurements.receiver_functions
    assert_is_the_trace(trace)
    assert (trace.slowness_s_km, trace.gaussian) == (pytest.approx(SLOWNESS, abs=1e-5), gaussian)
    assert bool(trace.arrival) == by_event and not found.records and not found.rejections
    assert found.station.elevation_m == 350 and any(f"from {writer}" in note for note in found.notes)


def test_geometry_overrules_a_header_and_says_so(tmp_path):
    write(tmp_path / "x.ri", EPICENTRE | {"user0": 0.045})
    found = read(tmp_path)
    assert found.measurements.receiver_functions[0].slowness_s_km == pytest.approx(SLOWNESS)
    assert any("another slowness" in note for note in found.notes)


def test_transverse_traces_repeats_and_stacks_are_counted_and_left_out(tmp_path):
    for day in (70, 71):
        for width in (1.0, 2.5):
            write(tmp_path / f"{day}.{width}.ri", EPICENTRE | {"nzjday": day, "user0": SLOWNESS, "user1": width})
    write(tmp_path / "70.ti", EPICENTRE | {"user0": SLOWNESS})
    write(tmp_path / "stack.ri", EPICENTRE | {"user0": 0.06, "user1": 2.5})
    found = read(tmp_path)
    assert [each.gaussian for each in found.measurements.receiver_functions] == [2.5, 2.5]
    assert [note[-2] for note in found.notes if "repeat" in note or "Transverse" in note] == ["1", "3"]


@pytest.mark.parametrize(
    ("headers", "samples", "reason"),
    [
        ({}, None, "no slowness"),
        ({"user0": 0.06}, np.zeros(1200), "damaged file"),
        ({"user0": 0.06}, np.full(1200, np.nan), "damaged file"),
        ({"user0": 0.06}, pulses(TIME_S[:400]), "record too short"),
        (EPICENTRE | {"evla": -10.0}, None, "distance"),
    ],
)
def test_a_bad_trace_is_rejected_by_name(headers, samples, reason, tmp_path):
    write(tmp_path / "x.ri", headers, samples)
    found = read(tmp_path)
    assert [(each.reason, each.source[-4:]) for each in found.rejections] == [(reason, "x.ri")]
    with pytest.raises(InputError, match=reason):
        run_station(found, load_recipe())


def test_an_s_receiver_function_is_refused_as_such(tmp_path):
    write(tmp_path / "x.sac", WRITERS["rf"][1] | {"kuser1": "S", "kcmpnm": "BHL"})
    assert read(tmp_path).rejections[0].reason == "not a radial P receiver function"


def test_a_reversed_radial_is_turned_and_named(tmp_path):
    write(tmp_path / "x.ri", {"user0": 0.06}, -pulses(TIME_S))
    found = read(tmp_path)
    assert_is_the_trace(found.measurements.receiver_functions[0])
    assert any("reversed" in note for note in found.notes)


def test_seismograms_with_a_slowness_in_their_header_stay_seismograms(tmp_path):
    noise = np.random.default_rng(0).normal(size=(3, 1200))
    for channel, samples in zip(("BHZ", "BHR", "BHT"), noise, strict=True):
        write(tmp_path / f"{channel}.sac", EPICENTRE | {"kcmpnm": channel, "user0": SLOWNESS}, samples)
    with scan(tmp_path) as dataset:
        source = dataset.sources["AU.STA"]
        assert len(source.segments) == 3 and not source.receiver_functions
    lone = read(tmp_path / "BHR.sac")
    assert not lone.measurements.receiver_functions and lone.rejections[0].reason == "no vertical"


def test_funclabs_receiver_functions_stand_for_its_horizontal_records(tmp_path):
    for suffix in ("z", "r", "t", "eqr", "eqt"):
        write(tmp_path / f"x.{suffix}", EPICENTRE | {"user0": SLOWNESS, "stel": 0.35})
    with scan(tmp_path) as dataset:
        source = dataset.sources["AU.STA"]
        assert [each.name[-2:] for each in source.segments] == [".z"] and len(source.receiver_functions) == 2
        assert source.station.elevation_m == 350 and any("SV" in note for note in dataset.notes)


def test_the_choice_of_earthquakes_holds_for_receiver_functions(tmp_path):
    write(tmp_path / "x.ri", EPICENTRE)
    assert read(tmp_path, Selection(back_azimuth_deg=(350, 20))).measurements.receiver_functions
    assert not read(tmp_path, Selection(back_azimuth_deg=(90, 180))).measurements.receiver_functions


def table(separator=",", mark="."):
    return "".join(f"{t:.2f}{separator}{a:.5f}\n" for t, a in zip(TIME_S, pulses(TIME_S), strict=True)).replace(
        ".", mark
    )


PLACE = "# station: AU.STA\n# latitude: -20\n# longitude: 134\n"


@pytest.mark.parametrize(
    "text",
    [
        PLACE + "# slowness_s_km: 0.06\n# gaussian: 2.5\ntime_s,amplitude\n" + table(),
        PLACE + "# slowness = 6.6717 s/deg, Gaussian width = 2.5\ntime rf\n" + table(" "),
        PLACE + "# Slowness (s/km): 0,06\n# gauss: 2,5\nTime (s);Amplitude\n" + table(";", ","),
        "time_s,amplitude,slowness_s_km,gaussian,network,station,lat,lon\n"
        + table().replace("\n", ",0.06,2.5,AU,STA,-20,134\n"),
    ],
    ids=["stated", "s/deg", "decimal commas", "columns"],
)
def test_a_plain_table_is_read_and_travels_in_a_bundle(text, tmp_path):
    (tmp_path / "rf.txt").write_text(text)
    with scan(tmp_path) as dataset:
        write_bundle(dataset.sources["AU.STA"], tmp_path / "bundle")
    (trace,) = read_records(read_bundle(tmp_path / "bundle")).measurements.receiver_functions
    assert_is_the_trace(trace)
    assert (trace.slowness_s_km, trace.gaussian) == (pytest.approx(0.06, abs=1e-5), 2.5)


def test_a_tables_place_takes_hemispheres_and_units(tmp_path):
    stated = "# latitude: 20.5 S, longitude: −70.25, elevation: 0.35 km\n# slowness: 0.06\n"
    (tmp_path / "rf.csv").write_text(f"{stated}time_s,amplitude\n{table()}")
    site = read(tmp_path).station
    assert (site.latitude_deg, site.longitude_deg, site.elevation_m) == (-20.5, -70.25, 350)


def test_a_table_may_hold_several_traces_and_take_its_place_from_a_station_file(tmp_path):
    rows = table().replace("\n", ",0.05\n") + table().replace("\n", ",0.07\n")
    (tmp_path / "rf.csv").write_text("# gaussian: 2.5\ntime_s,amplitude,slowness\n" + rows)
    (tmp_path / "site.csv").write_text("network,station,latitude,longitude\nAU,STA,-20,134\n")
    found = read(tmp_path / "rf.csv", stations=tmp_path / "site.csv")
    assert found.station.id == "AU.STA"
    assert [each.slowness_s_km for each in found.measurements.receiver_functions] == [0.05, 0.07]


@pytest.mark.parametrize("stated", ["", "# slowness: 6.7\n"])
def test_a_table_without_a_possible_slowness_says_how_to_state_it(stated, tmp_path):
    (tmp_path / "rf.csv").write_text(PLACE + stated + "time_s,amplitude\n" + table())
    with pytest.raises(InputError, match=r"rf\.csv.*slowness_s_km"):
        scan(tmp_path)


@pytest.mark.parametrize("name", ["tork2019", "daylight", "vdss"])
def test_a_method_that_needs_seismograms_says_so(name, tmp_path):
    write(tmp_path / "x.ri", EPICENTRE)
    recipe = load_recipe(name)
    with scan(tmp_path) as dataset, pytest.raises(InputError, match="has receiver functions and no usable seismogram"):
        run_station(read_for(dataset.sources["AU.STA"], recipe), recipe)


def test_snu_reads_as_it_lies(shared_data):
    with scan(shared_data / "waveforms/snu") as dataset:
        found = read_records(dataset.sources["XX.SNU"])
        assert not dataset.skipped and any("--dispersion" in note for note in dataset.notes)
    traces = found.measurements.receiver_functions
    assert len(traces) == 22 and not found.measurements.curves
    assert traces[0].slowness_s_km == pytest.approx(0.069, abs=1e-3)
    assert f"{traces[0].arrival.event.time:%Y-%m-%d %H}" == "2000-08-07 14"


@pytest.mark.slow
def test_the_moveout_correction_of_rf_is_undone(shared_data, tmp_path):
    from tests.processing.rf_files import records_for_rf, write_by_rf

    records = records_for_rf(shared_data / "waveforms/pab")[:12]
    plain, moved = (
        read(write_by_rf(records, tmp_path / str(moveout), moveout, deconvolve="waterlevel")).measurements
        for moveout in (False, True)
    )
    assert len(plain.receiver_functions) == 4
    for one, other in zip(plain.receiver_functions, moved.receiver_functions, strict=True):
        assert one.rotated and one.slowness_s_km == other.slowness_s_km
        assert np.corrcoef(one.samples[100:400], other.samples[100:400])[0, 1] > 0.98


def test_what_stands_between_a_tables_traces_holds_for_those_below(tmp_path):
    blocks = ["# slowness: 0.05\ntime,rf\n", "# slowness: 0.07\n", "> component: SV\n", "# component: transverse\n"]
    (tmp_path / "rf.csv").write_text(PLACE + "".join(block + table() for block in blocks))
    found = read(tmp_path)
    assert [each.slowness_s_km for each in found.measurements.receiver_functions] == [0.05, 0.07]
    assert "Transverse and vertical receiver functions, which are not fitted: 1." in found.notes


def test_a_tables_unused_columns_and_choices_are_named(tmp_path):
    (tmp_path / "rf.csv").write_text(PLACE + "# slowness: 0.06\ntime,rf,other\n" + table().replace("\n", ",0\n"))
    with scan(tmp_path) as dataset:
        assert dataset.notes[0].endswith("passed over: other.")
    assert "no choice of earthquakes" in read(tmp_path, Selection(back_azimuth_deg=(0, 90))).notes[-1]


def test_a_table_of_s_waves_or_with_a_width_in_hertz_is_refused(tmp_path):
    (tmp_path / "rf.csv").write_text(PLACE + "# slowness: 0.09\n# phase: Sp\ntime,rf\n" + table())
    assert [each.reason for each in read(tmp_path).rejections] == ["not a radial P receiver function"]
    (tmp_path / "rf.csv").write_text(PLACE + "# slowness: 0.06\n# gauss: 0.5 Hz\ntime,rf\n" + table())
    with pytest.raises(InputError, match=r"rf\.csv gives the Gaussian in Hz"):
        scan(tmp_path)


@pytest.mark.parametrize(("shift_s", "rejected", "warned"), [(0, 0, 0), (1.5, 0, 0), (5, 0, 1), (10, 1, 0)])
def test_direct_p_away_from_time_zero_is_noticed(shift_s, rejected, warned, tmp_path):
    rows = "".join(f"{t + shift_s:.2f},{a:.5f}\n" for t, a in zip(TIME_S, pulses(TIME_S), strict=True))
    (tmp_path / "rf.csv").write_text(PLACE + "# slowness: 0.06\ntime,rf\n" + rows)
    found = read(tmp_path)
    assert (len(found.rejections), len(found.checks.warnings)) == (rejected, warned)


def test_commands_know_the_earthquakes_of_receiver_functions(tmp_path):
    write(tmp_path / "x.ri", WRITERS["hk"][1] | EPICENTRE)
    found = read(tmp_path)
    with scan(tmp_path) as dataset:
        assert found.measurements.receiver_functions[0].arrival.event.time in origins_of(dataset.sources["AU.STA"])
    assert reading_report(found)["events_used"] == 1
