import io
import tarfile
from dataclasses import replace
from pathlib import Path

import pytest

from portal.jobs.attempts import Attempt, run_job
from portal.jobs.queue import hand_back
from portal.models import Entry, Job, MapChange, ReferenceSet, Result, Upload
from portal.uploads import validation
from processing.methods.dispatch import run_source
from processing.methods.recipes import load_recipe
from processing.summary import Summary
from processing.waveforms.dataset import scan
from tests.portal.factories import made_up_result
from tests.portal.uploads.sending import CREDIT, DEPTHS, QUICK, bytes_of, report_on, result_bytes, send, work, zipped

OPLO_STACKS = Path(__file__).parents[3] / "portal/demo/data/oplo/NL.OPLO.stacks.nc"


def outcomes(entries):
    return {name: entry["outcome"] for name, entry in entries.items()}


def test_the_web_process_opens_nothing(owner, monkeypatch):
    monkeypatch.setattr(validation, "require_kind", None)
    monkeypatch.setattr("netCDF4.Dataset", None)
    reply = send(owner, "results", {"cut.nc": b"\x89HDF and no more"})
    assert (reply.status_code, reply.json()["state"], reply.json()["progress"]) == (201, "checking", 0)
    assert not Entry.objects.exists()


@pytest.mark.slow
def test_each_file_gets_its_own_verdict(owner):
    good = made_up_result("GOOD", draws=20)
    bad = {
        "empty.nc": (b"", "not a Mohoscope result"),
        "cut.nc": (bytes_of(good)[:9000], "not a Mohoscope result"),
        "points-elsewhere.nc": (bytes_of(good) + b"HEAP\0", "not a Mohoscope result"),
        "stacks.nc": (OPLO_STACKS.read_bytes(), "a stacks file"),
        "edited.nc": (bytes_of(replace(good, moho_km=Summary(50, 50, 0.1, 49, 51))), "not that of its samples"),
        "deep.nc": (result_bytes(moho_km=4000), "Earth's range"),
        "name.nc": (result_bytes("<b>"), "no station name"),
        "method.nc": (result_bytes(method="dowsing"), "no method"),
        "high.nc": (bytes_of(replace(good, station=replace(good.station, elevation_m=float("nan")))), "elevation"),
    }
    packed = zipped({"out/SY.GOOD.nc": bytes_of(good), "out/SY.GOOD.png": b"", "out/twin.nc": bytes_of(good)})
    upload, entries = report_on(owner, "results", {"out.zip": packed} | {name: bad[name][0] for name in bad})
    for name, (_, why) in bad.items():
        entry = entries.pop(name)
        assert entry["outcome"] == "refused" and why in entry["message"] and "/tmp" not in entry["message"], entry
    expected = {"out.zip": "read", "out.zip/out/SY.GOOD.nc": "new", "out.zip/out/twin.nc": "duplicate"}
    assert outcomes(entries) == expected
    assert (upload["state"], upload["progress"], upload["counts"]["refused"]) == ("pending", 1, len(bad))
    stored = Result.objects.get()
    assert (stored.review, stored.licence, stored.citation) == ("pending", *CREDIT.values())


def test_a_table_is_credited_to_its_sender_whatever_its_name(owner):
    table = b"lon;lat;Moho (m);weight\n179;-17;36000;500\n178;-17;oops;1\n177;-16;35000;250\n"
    _, entries = report_on(owner, "depths", {"seiscrust.csv": table, "prose.txt": b"No table here."})
    assert outcomes(entries) == {"seiscrust.csv": "new", "prose.txt": "refused"}
    assert "seiscrust.csv, line 3" in entries["seiscrust.csv"]["notes"][0] and "/tmp" not in str(entries)
    row = ReferenceSet.objects.get()
    assert (row.credit, row.licence, row.citation) == ("Contributed by owner", *CREDIT.values())
    assert row.slug != "seiscrust"
    assert list(row.points.order_by("id").values_list("moho_km", "weight")) == [(36, 1), (35, 0.5)]


@pytest.mark.slow
def test_stacks_are_inverted_once_with_the_settings_given(owner):
    settings = f"{QUICK}\nprior.moho_km=33\ncomponents=ZZ"
    _, entries = report_on(owner, "stacks", {"oplo.nc": OPLO_STACKS.read_bytes()}, settings=settings)
    assert entries["oplo.nc"]["result"]["station"] == "NL.OPLO"
    assert "moho_km = 33" in Result.objects.get().detail.recipe_toml
    again, _ = report_on(owner, "stacks", {"a.zip": zipped({"b.nc": OPLO_STACKS.read_bytes()})}, settings=settings)
    assert again["state"] == "duplicate" and Job.objects.filter(kind="invert-upload").count() == 1


@pytest.mark.slow
def test_real_waveforms_get_a_job_for_each_station(owner, shared_data):
    folder = shared_data / "waveforms"
    files = {str(path.relative_to(folder)): path for name in ("oplo", "pab") for path in (folder / name).rglob("*")}
    contents = {name: path.read_bytes() for name, path in files.items() if path.is_file()}
    packed = zipped(contents | {"pab/broken.sac": b"\1" * 50})
    upload, entries = report_on(owner, "waveforms", {"two.zip": packed}, settings=f"{QUICK}\ncomponents=ZZ")
    assert outcomes(entries) == {
        "two.zip": "read",
        "two.zip/pab/broken.sac": "refused",
        "IU.PAB": "new",
        "NL.OPLO": "new",
    }
    jobs = owner.get(upload["jobs"]).json()["results"]
    assert [job["label"] for job in jobs if job["kind"] == "invert-upload"] == ["Inverting IU.PAB", "Inverting NL.OPLO"]
    assert {job["state"] for job in jobs} == {"done"}
    reports = [result.detail.report for result in Result.objects.all()]
    assert "mohoscope-" not in str([entries, reports]), "a worker's scratch path shows"


@pytest.mark.slow
def test_waveforms_take_the_other_methods_too(owner, shared_data):
    folder = shared_data / "waveforms/pab"
    files = {f"pab/{path.name}": path.read_bytes() for path in folder.iterdir()}
    upload, entries = report_on(owner, "waveforms", {"a.zip": zipped(files)}, recipe="daylight")
    with scan(folder) as dataset:
        expected = run_source(dataset.sources["IU.PAB"], load_recipe("daylight"))
    result = entries["IU.PAB"]["result"]
    assert (result["method"], result["moho_km"]) == ("daylight", pytest.approx(vars(expected.moho_km)))
    report = owner.get(result["url"]).json()["report"]
    assert "a.zip/pab/" in report["rejections"][0]["source"] and "mohoscope-" not in str(report)
    assert owner.get(upload["jobs"]).json()["results"][1]["label"] == "Imaging IU.PAB"
    again, _ = report_on(owner, "waveforms", {"a.zip": zipped(files | {"README": b""})}, recipe="daylight")
    assert again["state"] == "duplicate"


def test_an_archive_without_waveforms_says_so(owner):
    upload, _ = report_on(owner, "waveforms", {"notes.zip": zipped({"a.png": b"1"})})
    assert upload["state"] == "failed" and "No SAC or miniSEED waveforms in notes.zip" in upload["message"]


def test_archive_paths_stay_in_their_folder(owner, tmp_path):
    outside = tmp_path / "outside.csv"
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        link = tarfile.TarInfo("link")
        link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path)
        archive.addfile(link)
        for name in ("../" * 9 + str(outside), str(outside), "link/outside.csv"):
            member = tarfile.TarInfo(name)
            member.size = len(DEPTHS)
            archive.addfile(member, io.BytesIO(DEPTHS))
    _, entries = report_on(owner, "depths", {"all.tgz": content.getvalue()})
    assert not outside.exists()
    first, second = entries["all.tgz"]["notes"][:2]
    assert "is a link" in first and "leaves its folder" in second


class Killed(BaseException):
    pass


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["results", "stacks", "depths"])
def test_a_worker_killed_at_any_step_loses_and_doubles_nothing(owner, monkeypatch, kind):
    """Each job is killed one step later each time, until it gets through."""
    content = {"results": result_bytes(), "stacks": OPLO_STACKS.read_bytes(), "depths": DEPTHS}[kind]
    monkeypatch.setattr(
        "processing.methods.coda.inversion.invert_stacks", lambda *_, **__: made_up_result("NEW", -17, 179, draws=20)
    )
    url = send(owner, kind, {"bad": b"bad", "good": content}).json()["url"]
    update, steps_left, kills = Attempt._update, [0], 0

    def die_in_time(attempt, **columns):
        steps_left[0] -= 1
        if steps_left[0] < 0:
            raise Killed
        update(attempt, **columns)

    monkeypatch.setattr(Attempt, "_update", die_in_time)
    while job := Job.objects.ready().order_by("created").first():
        for steps_left[0] in range(20):
            try:
                run_job(job.pk)
                break
            except Killed:
                kills += 1
                hand_back(Job.objects.get(pk=job.pk).worker)
    assert kills > 8
    # And each once more, as if its worker had died just before saying that it was done.
    monkeypatch.setattr(Attempt, "_update", update)
    Job.objects.update(state="queued")
    work()
    assert set(Job.objects.values_list("state", flat=True)) == {"done"}
    assert sorted(Entry.objects.values_list("outcome", flat=True)) == ["new", "refused"]
    assert Result.objects.exclude(owner=None).count() + ReferenceSet.objects.count() == 1
    assert Job.objects.filter(kind="invert-upload").count() == (kind == "stacks")
    assert (owner.get(url).json()["state"], Upload.objects.count(), MapChange.objects.count()) == ("pending", 1, 2)
