"""Every real set, read as it lies."""

import pickle
import subprocess
import sys
from collections import Counter
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import obspy
import pytest

from processing.earth.travel_times import travel_time
from processing.records import Selection
from processing.waveforms.dataset import scan
from processing.waveforms.inventory import read_inventory
from processing.waveforms.reading import read_records
from processing.waveforms.spans import read_span


def read_stations(path):
    return {epoch.station for epoch in read_inventory(path, path.name).epochs}


@cache
def read(folder, **selection):
    with scan(folder) as dataset:
        assert not dataset.skipped
        sources = pickle.loads(pickle.dumps(dataset.sources))  # as they reach worker processes
        return {key: read_records(source, Selection(**selection)) for key, source in sources.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "stations", "events", "least_used", "other_reasons"),
    [
        ("ne33", 1, 211, 180, {"distance"}),
        ("pab", 1, 63, 50, {"overlapping earthquakes"}),
        ("kaapvaal", 30, 237, 210, set()),
        ("oplo", 1, 11, 6, set()),
        ("bbsr", 1, 83, 20, {"headers disagree"}),
        ("warramunga", 10, 10, 10, set()),
        ("australia-palu", 68, 68, 60, {"record too short"}),
    ],
)
def test_each_event_is_used_or_has_a_reason(shared_data, name, stations, events, least_used, other_reasons):
    found = read(shared_data / "waveforms" / name).values()
    records = [record for each in found for record in each.records]
    reasons = Counter(rejection.reason for each in found for rejection in each.rejections)
    assert (len(found), len(records) + reasons.total()) == (stations, events)
    assert len(records) >= least_used and set(reasons) - {"low signal-to-noise"} == other_reasons
    assert all(np.isfinite(record.z).all() and 0.04 < record.arrival.slowness_s_km < 0.081 for record in records)
    assert not any(each.station.synthetic for each in found)


def test_the_earthquake_that_qaidam_lists_twice_is_used_once(shared_data):
    folder = shared_data / "waveforms/qaidam"
    found = read_records(scan(folder / "QB.QB64.mseed", look_around=True).sources["QB.QB64"])
    events = [each.arrival.event for each in found.records]
    assert [each.depth_km for each in events if f"{each.time:%d %H:%M}" == "02 20:52"] == [9.0]


def test_real_onsets_come_when_predicted(shared_data):
    for name in ("ne33", "pab", "kaapvaal"):
        records = [record for each in read(shared_data / "waveforms" / name).values() for record in each.records]
        steps = [(each, np.abs(np.diff(each.z, 2))) for each in records if each.arrival.signal_to_noise > 10]
        onsets_s = [each.start_s + np.argmax(step > 3 * step[:25].max()) / each.rate_hz for each, step in steps]
        assert -1 < np.median(onsets_s) < 2


def test_sound_metadata_is_never_overruled_even_on_sediment(shared_data):
    for name in ("pab", "kaapvaal", "oplo", "warramunga"):
        for found in read(shared_data / "waveforms" / name).values():
            assert not any("polarisation" in note or "only Z" in note for note in found.notes)
            assert not found.checks.corrections and not found.checks.warnings


def test_turned_sensors_are_found_from_p_when_their_metadata_is_withheld(shared_data, tmp_path):
    kaapvaal = shared_data / "waveforms/kaapvaal"
    (table := tmp_path / "stations.csv").write_text(
        "net,sta,lat,lon\n"
        + "".join(f"XA,{s.code},{s.latitude_deg},{s.longitude_deg}\n" for s in read_stations(kaapvaal / "stations.xml"))
    )
    source = scan(kaapvaal / "SA75", kaapvaal / "events.csv", table).sources["XA.SA75"]
    found = read_records(source)
    assert "should point to 0°" in read_records(source, Selection(phase="S")).notes[0]
    azimuth_deg = float(found.notes[0].split("gives ")[1].split()[0])
    assert azimuth_deg == pytest.approx(270, abs=10)
    for record, known in zip(found.records, read(kaapvaal)["XA.SA75"].records, strict=True):
        assert np.corrcoef(record.r, known.r)[0, 1] > 0.98


def test_rotation_and_resampling_agree_with_obspy(shared_data):
    kaapvaal = shared_data / "waveforms/kaapvaal"
    record = read(kaapvaal)["XA.SA29"].records[0]
    event, inventory = record.arrival.event, obspy.read_inventory(kaapvaal / "stations.xml", "STATIONXML")
    stream = obspy.read(kaapvaal / f"SA29/{event.time:%Y%m%dT%H%M%S}.mseed", "MSEED")
    stream.rotate("->ZNE", inventory=inventory, components="ZNE").rotate(
        "NE->RT", back_azimuth=record.arrival.back_azimuth_deg
    )
    start = obspy.UTCDateTime(event.time) + record.start_s
    stream.trim(start + float(travel_time("P", record.arrival.distance_deg, event.depth_km).time_s))
    for letter, ours in zip("ZRT", (record.z, record.r, record.t), strict=True):
        theirs = obspy.Trace(stream.select(component=letter)[0].data[::2][: len(ours)]).detrend("linear").data
        np.testing.assert_allclose(ours, theirs, atol=0.005 * np.abs(theirs).max())


def test_bermuda_keeps_only_the_events_that_its_shuffled_headers_still_fit(shared_data):
    """From September 2008 the BH2 and BHZ files carry earlier events' headers; BH1's are right."""
    folder = shared_data / "waveforms/bbsr"
    found = read(folder)["IU.BBSR"]
    right = {
        each.sac.reference_s: each.sac for each in scan(folder).sources["IU.BBSR"].segments if each.channel == "BH1"
    }
    late = [record for record in found.records if record.arrival.event.time.year > 2008]
    assert len(late) >= 5 and all(record.r is None for record in late)
    headers = [right[round(each.arrival.event.time.timestamp(), 3)] for each in late]
    for record, header in zip(late, headers, strict=True):
        assert record.arrival.event.latitude_deg == header.epicentre[0]
    assert all(word in " ".join(found.notes) for word in ("metres", "reference time", "no azimuth"))


def test_s_waves_and_long_p_windows(shared_data):
    folder = shared_data / "waveforms/kaapvaal"
    sources = scan(folder).sources
    s_wave = Selection(phase="S", window_s=(-100, 550), signal_band_hz=(0.05, 0.5), signal_window_s=(-5, 20))
    records = read_records(sources["XA.SA78"], s_wave).records
    assert len(records) >= 3 and all(
        each.arrival.slowness_s_km > 0.08 and 290 < len(each.r) / 10 < 310 for each in records
    )
    long_p = Selection(window_s=(-100, 900), clear_of_s_wave_s=50)
    records = read_records(sources["XA.SA78"], long_p).records
    assert len(records) >= 10
    for record in records:
        p, s = (travel_time(phase, record.arrival.distance_deg, record.arrival.event.depth_km).time_s for phase in "PS")
        assert record.start_s + len(record.z) / 10 == pytest.approx(s - p - 50, abs=0.3)


def test_the_examples_of_the_rf_package():
    examples = Path(find_spec("rf").origin).parent / "example"
    names = ("example_data.mseed", "example_events.xml", "example_inventory.xml")
    found = read_records(scan([examples / name for name in names]).sources["CX.PB01"])
    assert len(found.records) + len(found.rejections) == 13 and len(found.records) >= 6
    assert all(record.r @ record.z > 0 for record in found.records if record.arrival.signal_to_noise > 5)
    assert len(read(examples / "minimal_example.tar.gz")["CX.PB01"].records) >= 2


def test_continuous_data_is_indexed_and_read_as_obspy_reads_it(shared_data):
    folder = shared_data / "waveforms/australia-noise"
    source = scan(folder).sources["AU.ARMA"]
    trace = obspy.read(folder / "AU.ARMA.mseed", "MSEED")[0]
    (piece,) = read_span(source.segments, trace.stats.starttime.timestamp, trace.stats.endtime.timestamp)
    np.testing.assert_array_equal(piece.samples, trace.data)
    assert "--events" in read_records(source).rejections[0].detail


def test_an_earthquake_is_cut_from_continuous_data(shared_data, tmp_path):
    (events := tmp_path / "tohoku.csv").write_text("time,lat,lon,depth\n2011-03-11 05:46:24,38.3,142.4,29\n")
    for source in scan(shared_data / "waveforms/australia-noise", events).sources.values():
        (record,) = read_records(source, Selection(signal_window_s=(-2, 30))).records
        assert record.arrival.signal_to_noise > 5


def test_station_files_agree_with_obspy(shared_data):
    folder = shared_data / "reference/stations"
    for path in folder.glob("*.xml"):
        theirs = {(net.code, sta.code) for net in obspy.read_inventory(path, "STATIONXML") for sta in net}
        assert {(each.network, each.code) for each in read_stations(path)} == theirs
    assert all(read_stations(path) for path in folder.iterdir())


def test_reading_sac_needs_no_slow_import(shared_data):
    code = (
        "import sys; from processing.waveforms import dataset, reading;"
        "[reading.read_records(each) for each in dataset.scan(sys.argv[1]).sources.values()];"
        "assert not {'obspy', 'scipy', 'matplotlib', 'django'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, shared_data / "waveforms/warramunga"], check=True)
