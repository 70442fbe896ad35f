import json
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import processing as moho
from processing.choice import Choice
from processing.management.by_station import changes_for, read_exclusions, read_priors
from tests.portal.methods import one_site

BRIEF = "--set=sampler.max_evaluations=100000", "--no-figure", "--json", "--jobs=1"
RECIPE = moho.load_recipe()
ORIGIN = datetime(2012, 1, 30, 5, 10, 59, tzinfo=UTC)


@pytest.fixture(scope="module")
def waveforms(mohoscope, tmp_path_factory):
    folder = tmp_path_factory.mktemp("control") / "waveforms"
    assert mohoscope("simulate", "--stations=2", "--events=8", "--components=Z", "--out", folder).returncode == 0
    return folder


@pytest.fixture
def invert(mohoscope, waveforms, tmp_path):
    def run(*arguments, source=waveforms / "SY.S0000"):
        done = mohoscope("invert", source, *BRIEF, "--out", tmp_path, *arguments)
        assert done.returncode == 0, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()], done.stderr

    return run


@pytest.mark.slow
def test_a_repeat_is_skipped_but_reported_and_other_settings_never_overwrite_in_silence(invert, tmp_path):
    (first,), _ = invert("--seed=3")
    (again,), said = invert("--seed=3")
    assert (first["reused"], again["reused"], again["moho_km"]) == (False, True, first["moho_km"])
    assert "inputs: 1." in said and not invert("--seed=3", "--redo")[0][0]["reused"]

    (labelled,), said = invert("--set=prior.moho_km=44", "--label=deep")
    assert labelled["result"].endswith("SY.S0000.default-deep.nc") and "held a run" not in said
    (changed,), said = invert("--seed=3", "--set=prior.moho_km=30")
    assert not changed["reused"] and "another prior.moho_km" in said
    kept = tmp_path / "SY.S0000.default.nc.1.bak"
    assert moho.read_result(kept).moho_km.median == pytest.approx(first["moho_km"]["median"], abs=1e-3)

    (repeated,), _ = invert("--recipe", kept, "--redo")
    assert (repeated["seed"], repeated["layers"]) == (3, first["layers"])


@pytest.mark.slow
def test_priors_and_exclusions_go_by_station_for_waveforms_and_stacks_alike(invert, mohoscope, waveforms, tmp_path):
    assert mohoscope("stack", waveforms, "--jobs=1", "--out", tmp_path / "stacks").returncode == 0
    arrivals = moho.read_stacks(tmp_path / "stacks/SY.S0000.stacks.nc").arrivals
    (priors := tmp_path / "priors.csv").write_text("station;moho_km;remark\nSY.S0001;45,5;thick\nXX.GONE;30;\n")
    (exclude := tmp_path / "bad.txt").write_text(f"{arrivals[0].event.time:%F %R} SY.S0000\n1980-01-01T01:02:03\n")
    for source in (waveforms, tmp_path / "stacks"):
        reports, said = invert("--priors", priors, "--exclude", exclude, source=source)
        first, second = (moho.read_result(each["result"]) for each in sorted(reports, key=lambda each: each["station"]))
        assert [each.event for each in first.rejections if each.reason == "excluded"] == [arrivals[0].event]
        assert first.events_used == len(arrivals) - 1 and "excluded" not in second.events_rejected
        assert [moho.load_recipe(each["result"]).prior.moho_km for each in reports] == [38, 45.5]
        assert "line 3 had no effect" in said and "line 2 had no effect" in said and "effect: remark" in said


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", 'station,prior.moho_km,top_km\nIU.PAB,31,"0.1,2"\n'),
        ("a.txt", "net sta Moho_km prior.top_km\niu pab 31 0.1,2\n"),
        ("a.toml", '["IU.P*"]\nmoho_km = 31\nprior.top_km = [0.1, 2]\n'),
        ("a.toml", "[IU.PAB.prior]\nmoho_km = 31\ntop_km = [0.1, 2]\n"),
    ],
)
def test_priors_are_read_however_they_are_written(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    rules, _ = read_priors(tmp_path / name, RECIPE)
    assert changes_for("IU.PAB", rules, RECIPE) == {"prior.moho_km": 31, "prior.top_km": [0.1, 2]}
    assert changes_for("IU.ANMO", rules, RECIPE) == {}


@pytest.mark.parametrize(
    ("text", "everywhere"),
    [
        ("2012-01-30T05:10:59.0Z\n", True),
        ("time\n# noisy\n2012-01-30 05:10:59  # clipped\n", True),
        ("IU.PAB,2012-01-30T05:10:59\n", False),
        ("station,origin_time,why\nIU.PAB,2012-01-30T05:10:59,spike\n", False),
        ("time,Stn\n2012-01-30T05:10:59,PAB\n", False),
        ("time,latitude,longitude\n2012-01-30T05:10:59,-14.2,-75.6\n", True),
    ],
)
def test_exclusions_are_read_however_they_are_written(tmp_path, text, everywhere):
    (path := tmp_path / "bad.csv").write_text(text)
    assert changes_for("IU.PAB", read_exclusions(path)[0], RECIPE) == {"records.exclude": [ORIGIN]}
    assert bool(changes_for("IU.ANMO", read_exclusions(path)[0], RECIPE)) == everywhere


@pytest.mark.parametrize(("text", "cause"), [("yesterday\n", "no origin time"), ("2012-01-30\n", "a day and no time")])
def test_an_exclusion_that_names_no_earthquake_is_refused(tmp_path, text, cause):
    (path := tmp_path / "bad.txt").write_text(text)
    with pytest.raises(moho.InputError, match=f"bad.txt, line 1.*{cause}"):
        read_exclusions(path)


@given(st.integers(0, 359), st.integers(1, 359), st.integers(0, 359))
def test_a_sector_and_its_complement_share_out_every_direction(first, width, direction):
    ends = first, (first + width) % 360
    kept = [Choice(back_azimuth_deg=each).refusal(ORIGIN, direction + 0.5) is None for each in (ends, ends[::-1])]
    assert sum(kept) == 1


@pytest.mark.slow
def test_a_choice_holds_for_both_waves_and_selecting_afterwards_gives_the_same():
    source = one_site("daylight")
    whole = moho.read_for(source, moho.load_recipe("daylight"))
    middle = whole.records[len(whole.records) // 2].arrival.event.time - timedelta(hours=1)
    read = moho.read_for(source, moho.load_recipe("daylight", {"records.start": middle.isoformat()}))
    chosen = moho.select_records(whole, start=middle)
    for wave in ("records", "p_wave", "s_wave"):
        times = [[record.arrival.event.time for record in getattr(each, wave)] for each in (read, chosen, whole)]
        assert times[0] == times[1] == [time for time in times[2] if time > middle] != times[2]
    assert not moho.select_records(whole, lambda arrival: arrival.distance_deg < 0).records


def test_a_row_of_priors_needs_no_number(tmp_path):
    (path := tmp_path / "a.csv").write_text("station,moho_km,components\n,km,\nIU.PAB,,ZZ\nIU.ANMO,40,\n")
    assert changes_for("IU.PAB", read_priors(path, RECIPE)[0], RECIPE) == {"components": "ZZ"}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "had no effect"),
        ("time,where\n2012-01-30 05:10,PAB\n", "over: where"),
        ("time,sta\n2012-01-30 05:10,\n,PAB\n", "line 3"),
    ],
)
def test_what_had_no_effect_in_a_file_of_exclusions_is_named(tmp_path, text, said):
    (path := tmp_path / "bad.csv").write_text(text)
    assert said in read_exclusions(path)[1][0]


@pytest.mark.slow
def test_a_run_with_dispersion_is_not_lost_to_its_repeat_without(invert, tmp_path):
    (curve := tmp_path / "curve.txt").write_text("SURF96 R C X 0 10 3.2 0.05\nSURF96 R C X 0 20 3.5 0.05\n")
    (first,), _ = invert("--dispersion", curve)
    assert "held a run" not in invert("--dispersion", curve, "--redo")[1]
    _, said = invert("--recipe", first["result"])
    assert "give --dispersion again" in said and (tmp_path / "SY.S0000.default.nc.1.bak").exists()
