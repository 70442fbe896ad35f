import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import obspy
import pytest

from processing.errors import InputError
from processing.fdsn.fetching import Pace, Request, fetch
from processing.records import Selection
from processing.sphere import Region
from processing.waveforms.dataset import scan
from processing.waveforms.reading import read_records
from processing.waveforms.spans import read_span
from tests.fdsn_server import serving

MAY, JUNE, END = (datetime(*date, tzinfo=UTC) for date in ((1997, 5, 1), (1997, 6, 1), (1998, 1, 1)))


@pytest.fixture
def server(shared_data):
    with serving(shared_data / "waveforms/kaapvaal") as server:
        yield server


@pytest.fixture
def run(server, tmp_path):
    pace = Pace(connections=1, hold_s=0, attempts=3, first_wait_s=0.001, slots_folder=tmp_path / "slots")

    def run(*stations, out="out", options=(), **changes):
        request = Request(stations, **{"start": MAY, "end": END, **changes}, centre=server.url, catalogue=server.url)
        return fetch(request, tmp_path / out, **{"pace": pace, **dict(options)})

    run.pace, run.one_by_one = pace, replace(pace, windows_per_request=1)
    return run


def records(path, station="XA.SA29", **selection):
    return read_records(scan(path).sources[station], Selection(**selection)).records


def assert_same_records(found, expected):
    assert [each.arrival.event for each in found] == [each.arrival.event for each in expected] != []
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(one.r, other.r, atol=1e-6 * np.abs(other.r).max())


def test_a_fetched_folder_reads_like_the_archive_but_holds_only_the_windows(run, server, tmp_path):
    (result,) = run("XA.SA29")
    assert (result.downloaded, result.failed) == (len(list((server.folder / "SA29").iterdir())), 0)
    assert_same_records(records(tmp_path / "out"), records(server.folder))
    assert all(each.end_s - each.start_s < 153 for each in scan(tmp_path / "out").sources["XA.SA29"].segments)


def test_a_second_run_asks_for_no_waveform_or_year_again(run, server):
    (first,) = run("XA.SA29")
    server.requests.clear()
    (second,) = run("XA.SA29")
    assert (second.present, second.no_data, second.downloaded) == (first.downloaded, first.no_data, 0)
    assert set(server.requests) == {"station"}
    run("XA.SA29", options={"retry_missing": True, "pace": run.one_by_one})
    assert len(server.requests["dataselect"]) == first.no_data > 0


def test_an_update_adds_new_earthquakes_and_not_revised_ones(run, server, tmp_path):
    (first,) = run("XA.SA29", end=JUNE)
    for row in server.events[:4]:
        row["time"] = str(obspy.UTCDateTime(row["time"]) + 8)
    (second,) = run("XA.SA29")
    assert second.present == first.downloaded > 0 and second.downloaded > 0
    assert_same_records(records(tmp_path / "out"), records(server.folder))


@pytest.mark.slow
@pytest.mark.parametrize("fault", [429, 500, 503, "cut", "cut quietly"])
def test_passing_faults_are_tried_again_at_every_service(run, server, tmp_path, fault):
    run("XA.SA29", end=JUNE, out="clean")
    server.faults.update({service: [fault, fault] for service in ("station", "event", "dataselect")})
    (result,) = run("XA.SA29", end=JUNE)
    assert not result.problems and not any(server.faults.values())
    assert_same_records(records(tmp_path / "out"), records(tmp_path / "clean"))


def test_requests_that_are_too_large_are_split(run, server, tmp_path):
    run("XA.SA29", end=JUNE, out="clean")
    server.most_seconds, server.most_events = 100, 1
    server.faults["dataselect"] = [414]
    run("XA.SA29", end=JUNE)
    assert_same_records(records(tmp_path / "out"), records(tmp_path / "clean"))
    assert (tmp_path / "out/events.csv").read_text() == (tmp_path / "clean/events.csv").read_text()


def test_a_station_list_that_is_too_large_is_split(run, server):
    server.faults["station"] = [413]
    assert len(run("XA", end=JUNE, region=Region(21, 24, -29, -27), options={"dry_run": True})) >= 2


def test_years_are_asked_for_one_by_one_and_the_joins_leave_no_repeats(run, server, tmp_path):
    server.inventory[0][0].channels[0].start_date = obspy.UTCDateTime(1995, 6, 1)
    server.events.append({**server.events[0], "time": "1996-01-01T00:00:00Z"})
    run("XA.SA22", start=None, options={"dry_run": True})
    assert [query["starttime"][:4] for query in server.requests["event"]] == ["1995", "1996", "1997"]
    assert (tmp_path / "out/events.csv").read_text().count("1996-01-01") == 1
    assert not server.requests["dataselect"]


def test_a_window_across_two_epochs_is_fetched_once(run, server, tmp_path):
    (before,) = run("XA.SA22", end=JUNE, out="clean")
    station, middle = server.inventory[0][0], obspy.UTCDateTime("1997-05-10T08:08:50")
    later = [channel.copy() for channel in station]
    for old, new in zip(station, later, strict=True):
        old.end_date = new.start_date = middle
    station.channels += later
    assert run("XA.SA22", end=JUNE)[0].downloaded == before.downloaded
    assert_same_records(records(tmp_path / "out", "XA.SA22"), records(tmp_path / "clean", "XA.SA22"))


def test_absent_and_restricted_windows_are_counted_and_not_tried_again(run, server):
    server.faults["dataselect"] = [403, 204]
    (result,) = run("XA.SA29", end=JUNE, options={"pace": run.one_by_one})
    assert result.restricted == 1 and result.no_data >= 1 and not result.problems
    assert len(server.requests["dataselect"]) == result.restricted + result.no_data + result.downloaded


def test_a_centre_that_stays_down_is_left_alone_and_the_next_run_resumes(run, server, tmp_path):
    server.faults["dataselect"] = [None] + [503] * 99
    (result,) = run("XA.SA29", options={"pace": run.one_by_one})
    assert (result.downloaded, result.failed) == (1, 5) and result.pending and "failed 3 times" in result.problems[0]
    server.faults.clear()
    assert run("XA.SA29")[0].present == 1
    assert_same_records(records(tmp_path / "out"), records(server.folder))


def test_concurrent_fetches_share_one_limit_on_connections(run, server):
    server.delay_s = 0.03
    options = {"pace": replace(run.pace, connections=2)}
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda out: run("XA.SA22", end=JUNE, out=out, options=options), "abc"))
    assert server.most_open == 2
    assert Pace().connections <= 5 and Pace().connections / Pace().hold_s <= 10


def test_wildcards_and_boxes_choose_stations(run, server):
    options = {"dry_run": True}
    assert [each.station for each in run("xa.SA2?", options=options)] == ["XA.SA22", "XA.SA23", "XA.SA25", "XA.SA29"]
    west = {f"XA.{station.code}" for station in server.inventory[0] if station.longitude < 23}
    assert {each.station for each in run(region=Region(170, 23, -40, 0), options=options)} == west != set()
    with pytest.raises(InputError, match=r"no station that matches XA\.NONE"):
        run("XA.NONE")


def test_s_windows_serve_an_s_selection(run, server, tmp_path):
    run("XA.SA78", methods=("vdss",))
    s_wave = {"phase": "S", "distance_deg": (30, 50), "signal_band_hz": (0.05, 0.5), "min_signal_to_noise": 0}
    assert_same_records(records(tmp_path / "out", "XA.SA78", **s_wave), records(server.folder, "XA.SA78", **s_wave))


def test_continuous_data_comes_in_days(shared_data, tmp_path):
    noise, archive = shared_data / "waveforms/australia-noise", tmp_path / "archive"
    archive.mkdir()
    shutil.copy(noise / "AU.QLP.mseed", archive)
    shutil.copy(noise / "AU.QLP.xml", archive / "stations.xml")
    (archive / "events.csv").touch()
    start, end = datetime(2011, 3, 11, 23, 30, tzinfo=UTC), datetime(2011, 3, 12, 0, 30, tzinfo=UTC)
    with serving(archive) as server:
        request = Request(("AU.QLP",), None, start, end, ("noise",), centre=server.url, catalogue=server.url)
        (result,) = fetch(request, tmp_path / "out", pace=Pace(hold_s=0, slots_folder=tmp_path))
    assert result.downloaded == 2 and not server.requests["event"]
    span_s = start.timestamp() + 1, end.timestamp() - 1
    (found,), (expected,) = (
        read_span(scan(path).sources["AU.QLP"].segments, *span_s) for path in (result.folder, noise)
    )
    np.testing.assert_array_equal(found.samples, expected.samples)


def test_a_catalogue_of_the_users_own_is_never_replaced(run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/events.csv").write_text("time,lat,lon,my notes\n")
    with pytest.raises(InputError, match="not written by fetch"):
        run("XA.SA29")


def test_a_catalogue_that_fails_is_named(run, server):
    server.faults["event"] = [503] * 3
    with pytest.raises(InputError, match=r"earthquakes could not be fetched.*--catalogue"):
        run("XA.SA29")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stations": ("II.WRAB.00.BHZ",)}, "not a station"),
        ({"stations": ()}, "Name the stations"),
        ({"start": END, "end": MAY}, "not before the end"),
        ({"methods": ("noise",)}, "--start and --end"),
        ({"methods": ("coda",)}, "Choose from"),
        ({"channels": ("BH? *",)}, "not a list of channels"),
    ],
)
def test_a_bad_request_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        Request(**{"stations": ("II.WRAB",), **changes})


@pytest.mark.slow
def test_the_command_prints_json_and_plain_errors(mohoscope, server, tmp_path):
    common = ["--centre", server.url, "--catalogue", server.url, "--out", tmp_path / "my data"]
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    done = mohoscope("fetch", "XA.SA29", "--start", "1997", "--end", "1997-06", "--json", *common, env=environment)
    assert done.returncode == 0 and json.loads(done.stdout)["downloaded"] == len(list(tmp_path.rglob("*.mseed"))) > 0
    alone = mohoscope("stack", tmp_path / "my data/XA.SA29", cwd=tmp_path)
    assert alone.returncode == 0 and "events.csv, outside the paths given" in alone.stderr
    done = mohoscope("fetch", "XA.SA29", "--start", "01/02/1997", *common, env=environment)
    assert done.returncode == 1 and "day or the month" in done.stderr
