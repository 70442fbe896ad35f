"""What real centres do: bulk requests, bad stations, garbled replies, waits, redirects and restricted data."""

import csv
import re
import time
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.fdsn.centre import Centre, Login, read_logins
from processing.fdsn.request import Request, Window
from processing.fdsn.waveforms import batches
from processing.methods.recipes import load_recipe
from processing.references.download import SOURCES, download
from processing.waveforms.catalogue import read_quakeml
from tests.conftest import ROOT
from tests.fdsn_server import RESTRICTED, serving
from tests.processing.fdsn.test_fetching import END, JUNE, MAY, run, server  # noqa: F401

# ruff: noqa: F811


def files(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*.mseed")}


def samples(folder):
    """Without the records' sequence numbers, which a centre may count through a reply."""
    return {name: re.sub(rb"\d{6}(?=D )", b"", content) for name, content in files(folder).items()}


def test_one_bulk_request_gives_the_files_of_many_single_ones(run, server, tmp_path):
    (result,) = run("XA.SA29")
    assert result.requests == len(server.requests["dataselect"]) == 1 < result.downloaded
    server.takes_bulk = False
    assert run("XA.SA29", out="singly")[0].downloaded == result.downloaded
    assert samples(tmp_path / "out") == samples(tmp_path / "singly")


@given(st.lists(st.integers(0, 3000), max_size=40), st.integers(1, 9))
def test_batches_hold_each_window_once_and_no_two_that_overlap(starts_s, most):
    windows = [Window(None, str(n), start_s, start_s + 150, ()) for n, start_s in enumerate(starts_s)]
    made = batches(windows, most)
    assert sorted(window.name for batch in made for window in batch) == sorted(window.name for window in windows)
    for batch in made:
        times_s = sorted(window.start_s for window in batch)
        assert len(batch) <= most and all(b - a > 150 for a, b in zip(times_s, times_s[1:], strict=False))  # noqa: RUF007


@pytest.mark.parametrize("fault", [500, 503, (200, {}, b"<html>Sorry</html>")])
def test_a_station_that_always_fails_is_given_up_and_holds_up_no_other(run, server, fault):
    server.always["SA22"] = fault
    bad, *good = run("XA.SA22", "XA.SA23", "XA.SA25")
    assert bad.problems and bad.failed <= 5 and not bad.downloaded
    assert all(each.downloaded and not (each.problems or each.pending) for each in good)


def test_stations_that_stopped_a_run_go_last_in_the_next(run, server):
    server.keep("XA", *(codes := ["SA22", "SA23", "SA25", "SA29", "SA31", "SA32"]))
    server.always = dict.fromkeys(codes[:5], 500)
    assert "5 stations in a row" in run("XA")[-1].problems[0]
    assert run("XA")[-1].downloaded


def test_one_bad_window_costs_only_itself(run, server, tmp_path):
    (clean,) = run("XA.SA29", out="clean")
    day = max(files(tmp_path / "clean"))[:8]
    server.always["SA29"] = lambda lines: (
        500 if any(day in each["starttime"].replace("-", "") for each in lines) else None
    )
    (result,) = run("XA.SA29")
    assert result.downloaded == clean.downloaded - 1 and result.failed >= 1 and not result.pending


@pytest.mark.parametrize("fault", ["junk", "cut"])
def test_a_reply_that_is_always_garbled_keeps_its_whole_records(run, server, tmp_path, fault):
    (clean,) = run("XA.SA29", out="clean")
    server.always["SA29"] = fault
    (result,) = run("XA.SA29")
    assert result.downloaded == clean.downloaded and not result.problems
    assert bool(result.notes) == (fault == "cut") == (samples(tmp_path / "out") != samples(tmp_path / "clean"))
    server.always.clear()
    run("XA.SA29", options={"retry_missing": True})
    assert samples(tmp_path / "out") == samples(tmp_path / "clean")


@pytest.mark.slow
@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_waited_for(run, server, as_date):
    wait = {"Retry-After": time.strftime("%a, %d %b %Y %H:%M:%S GMT", time.gmtime(time.time() + 2)) if as_date else "1"}
    server.faults["station"] = [(429, wait)]
    start_s = time.monotonic()
    Centre(server.url, run.pace).ask("station", bool, {"network": "XA", "station": "SA29", "level": "station"})
    assert time.monotonic() - start_s >= 1 and len(server.requests["station"]) == 2


def test_a_centre_that_wants_hours_of_quiet_gets_them(run, server):
    server.faults["dataselect"] = [(503, {"Retry-After": "7200"})]
    results = run("XA.SA22", "XA.SA23")
    assert len(server.requests["dataselect"]) == 1 and all("120 minutes" in each.problems[0] for each in results)


def test_restricted_data_is_remembered_until_a_login_opens_it(run, server):
    server.login = "me", "secret"
    (closed,) = run("XA.SA29")
    assert closed.restricted > closed.requests and not closed.problems and "--credentials" in closed.notes[0]
    assert run("XA.SA29")[0].requests == 0 and not any("Authorization" in each for each in server.headers)
    (wrong,) = run("XA.SA29", options={"logins": {server.url: Login("me", "guess")}})
    assert wrong.requests == 1 and "password of me" in wrong.problems[0]
    assert run("XA.SA29", options={"logins": {server.url: Login("me", "secret")}})[0].downloaded
    assert not any("secret" in str(each) for each in server.headers)


def test_an_embargo_on_late_windows_leaves_the_early_ones(run, server):
    (early,) = run("XA.SA29", end=JUNE, out="early")
    server.always["SA29"] = lambda lines: RESTRICTED if any(each["starttime"] > "1997-06" for each in lines) else None
    (result,) = run("XA.SA29")
    assert result.downloaded == early.downloaded > 0 and result.restricted


@pytest.mark.parametrize("refusal", [403, (403, {"Content-Type": "text/html"}, b"<h1>Blocked</h1>")])
def test_a_proxys_refusal_is_not_remembered(run, server, refusal):
    server.always["SA29"] = refusal
    (result,) = run("XA.SA29")
    assert result.restricted if refusal == 403 else "proxy" in result.problems[0] and not result.restricted
    server.always.clear()
    assert run("XA.SA29")[0].downloaded


def test_no_password_goes_unasked_or_after_a_redirect(run, server, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login me password secret\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with serving(server.folder) as new:
        server.moved_to = new.url
        assert run("XA.SA29")[0].downloaded and isinstance(new.requests["dataselect"][0], list)
        new.faults["station"] = [404]
        with pytest.raises(InputError, match="404"):
            download(SOURCES[1], tmp_path / "reference", url=f"{server.url}/fdsnws/station/crust1.tar.gz")
        new.login = "me", "secret"
        (result,) = run("XA.SA29", out="signed", options={"logins": {server.url: Login(*new.login)}})
        assert "after a redirect" in result.problems[0]
        assert new.headers and not any("Authorization" in each for each in (*server.headers, *new.headers))


@pytest.mark.parametrize("text", ["", "user = 'me'", "[AUSPASS]\nuser = 'me'", "[AUSPASS]\npassword = hunter2"])
def test_a_bad_file_of_credentials_is_named_and_not_quoted(tmp_path, text):
    (path := tmp_path / "logins.toml").write_text(text)
    with pytest.raises(InputError, match=r"logins\.toml.*password =") as refusal:
        read_logins(path)
    assert "hunter2" not in str(refusal.value)


def test_stations_left_out_for_their_channels_are_named(run, server):
    for channel in server.inventory[0][0]:
        channel.code = "S" + channel.code[1:]
    notes = []
    assert len(run("XA.SA2?", options={"dry_run": True, "note": notes.append})) == 3
    assert "XA.SA22 (SH?)" in notes[0]
    with pytest.raises(InputError, match=r"XA\.SA22 \(SH\?\).*--channels"):
        run("XA.SA22")


def test_the_best_earthquakes_are_the_largest_that_the_archive_has(run, server, tmp_path):
    run("XA.SA29", out="all")
    sizes = {re.sub("[-:]", "", row["time"])[:15]: float(row["mag"]) for row in server.events}
    held = sorted((sizes[name[:15]] for name in files(tmp_path / "all")), reverse=True)
    (result,) = run("XA.SA29", options={"best": 3})
    taken = sorted((sizes[name[:15]] for name in files(tmp_path / "out")), reverse=True)
    assert 3 <= len(taken) < len(held) and taken == held[: len(taken)]
    assert run("XA.SA29", options={"best": 3})[0] == replace(
        result, downloaded=0, present=len(taken), requests=0, size_bytes=0
    )


def test_a_dry_run_foretells_the_requests_and_the_bytes_of_a_window(run, server):
    options = {"pace": replace(run.pace, windows_per_request=5)}
    (guess,) = run("XA.SA29", options=options | {"dry_run": True})
    assert not server.requests["dataselect"] and guess.seconds > 0
    (real,) = run("XA.SA29", options=options)
    assert guess.requests == real.requests == len(server.requests["dataselect"])
    assert 0.5 < guess.size_bytes / guess.pending / (real.size_bytes / real.downloaded) < 2


@pytest.mark.parametrize(
    ("recipe", "methods", "wanted"),
    [
        ("default", (), {"invert"}),
        ("vdss", (), {"vdss"}),
        ("vdss", ("invert",), {"invert", "vdss"}),
        ("vdss-joint", (), {"invert", "vdss"}),
        ("daylight", ("invert", "vdss"), {"daylight"}),
        ("noise", (), {"noise"}),
    ],
)
def test_a_recipe_brings_its_own_windows(recipe, methods, wanted):
    request = Request(("XA",), None, MAY, END, methods, recipe=load_recipe(recipe))
    assert {stretch.name for stretch in request.wanted} == wanted


@pytest.mark.parametrize(
    ("magnitudes", "preferred", "expected"),
    [("mb 5.2, Mww 6.4, Ms 6.6", "", 6.4), ("ML 4.9, mb 5.8, M 99", "", 5.8), ("mb 5.2, Mw 6.4", "mb", 5.2)],
)
def test_an_earthquake_without_a_preferred_magnitude_gets_its_best(tmp_path, magnitudes, preferred, expected):
    place = "<latitude><value>1</value></latitude><longitude><value>2</value></longitude>"
    sizes = "".join(
        f'<magnitude publicID="{kind}"><type>{kind}</type><mag><value>{size}</value></mag></magnitude>'
        for kind, size in map(str.split, magnitudes.split(","))
    )
    (path := tmp_path / "events.xml").write_text(
        f"<quakeml><event><preferredMagnitudeID>{preferred}</preferredMagnitudeID>{sizes}"
        f"<origin><time><value>2020-01-01T00:00:00Z</value></time>{place}</origin></event></quakeml>"
    )
    assert read_quakeml(path, path.name).events[0].magnitude == expected


def test_every_australian_and_global_station_in_an_example_exists(shared_data):
    with (shared_data / "reference/stations/stations.csv").open() as file:
        real = {f"{row['network_code']}.{row['station_code']}" for row in csv.DictReader(file)}
    listing = next((shared_data / "reference/stations").glob("AU_*.txt")).read_text()
    real |= {".".join(line.split("|")[:2]) for line in listing.splitlines()}
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("p*/**/*.py"), *ROOT.glob("templates/**/*.html")]
    named = {code for page in pages for code in re.findall(r"\b(?:AU|II|IU)\.[A-Z0-9]{3,5}\b", page.read_text())}
    assert "II.WRAB" in named and named - real <= {"IU.PAB"}  # known from its own records
