import io

import pytest
from django.core.files.storage import default_storage
from django.test import Client

from portal.models import Job, ReferenceSet, Result, Station, Upload, UploadFile
from portal.uploads.limits import limits
from tests.portal.uploads.sending import API, DEPTHS, decide, form_of, report_on, result_bytes, send, work


def test_the_same_files_twice_are_one_upload(owner):
    first = send(owner, "depths", {"a.csv": DEPTHS, "b.csv": b"b"})
    second = send(owner, "depths", {"other name.csv": b"b", "c.csv": DEPTHS, "d.csv": DEPTHS}, citation="Another")
    assert (first.status_code, second.status_code, first.json()) == (201, 200, second.json())
    assert (Upload.objects.count(), Job.objects.count(), UploadFile.objects.count()) == (1, 1, 2)


@pytest.mark.parametrize(
    ("fields", "bad"),
    [
        ({"kind": "poems"}, "kind"),
        ({"licence": " "}, "licence"),
        ({"citation": "x" * 1001}, "citation"),
        ({"files": []}, "files"),
        ({"recipie": "ice", "comment": "", "station": "", "region": ""}, "recipie"),
        ({"setting": "prior.moho_km=40"}, "setting"),
        ({"recipe": "/etc/hostname"}, "recipe"),
        ({"recipe": "daylight"}, "recipe"),
        ({"kind": "waveforms", "recipe": "tork2019", "settings": "sampler.max_evaluations=100000"}, "settings"),
        ({"kind": "waveforms", "recipe": "bilby", "settings": "prior.layers=[]"}, "settings"),
        ({"settings": "prior.moho_km=900"}, "settings"),
        ({"settings": "sampler.draws=100000"}, "settings"),
        ({"settings": "sampler.max_evaluations=999999999"}, "settings"),
        ({"kind": "results", "settings": "prior.moho_km=40"}, "settings"),
    ],
)
def test_a_bad_field_is_named(owner, fields, bad):
    reply = owner.post(f"{API}uploads/", form_of("stacks", {"a.nc": b"a"}) | fields)
    assert (reply.status_code, list(reply.json()), Upload.objects.count()) == (400, [bad], 0)


def test_a_citation_is_kept_as_one_line(owner):
    assert send(owner, "depths", {"a": b"a"}, citation="One\r\n# two\0\x1b").json()["citation"] == "One # two"


class Unread(io.RawIOBase):
    def read(self, *_):
        raise AssertionError("the body was read")

    readline = read


def test_limits_of_size_are_enforced_before_the_body_is_read(owner, people):
    browser, stranger = Client(enforce_csrf_checks=True), Client(enforce_csrf_checks=True)
    browser.force_login(people["owner"])
    for client in (browser, stranger):
        client.get("/account/sign-in/")

    def status(client, route, size_bytes):
        body = {"CONTENT_LENGTH": size_bytes, "CONTENT_TYPE": "multipart/form-data; boundary=x", "wsgi.input": Unread()}
        return client.generic("POST", route, **body).status_code

    huge = 2 * limits().size_bytes
    assert [status(owner, f"{API}uploads/", huge), status(browser, "/contribute/", huge)] == [413, 413]
    assert [status(stranger, route, 10**8) for route in (f"{API}uploads/", "/contribute/", "/")] == [401, 302, 413]
    assert owner.generic("POST", f"{API}uploads/", headers={"Transfer-Encoding": "chunked"}).status_code == 411
    assert status(browser, f"{API}uploads/", 10**8) == 401, "the API takes files with a token only"


def test_limits_of_count_and_rate(owner, other, settings):
    settings.UPLOAD_LIMITS = settings.UPLOAD_LIMITS | {"PER_HOUR": 3, "MB": 1, "MB_PER_DAY": 1}
    settings.DATA_UPLOAD_MAX_NUMBER_FILES = 2
    assert send(owner, "depths", {"a": b"a", "b": b"b", "c": b"c"}).status_code == 413
    assert send(owner, "depths", {"a": bytes(1_000_001)}).status_code == 413
    assert send(owner, "depths", {"a": b"a"}).status_code == 201
    late = send(owner, "depths", {"b": b"b"})
    assert (late.status_code, late["Retry-After"]) == (429, "3600") and "3 in 60 min" in late.json()["detail"]
    assert send(other, "depths", {"a": bytes(900_000)}).status_code == 201
    assert "1 MB a day" in send(other, "depths", {"b": bytes(800_000)}).json()["detail"]


def test_the_limits_fit_twenty_years_of_a_station(owner):
    """NE33 brings 40 MB in 211 files for 70 earthquakes, and a station records about 150 good ones a year."""
    stated, times = owner.get(f"{API}uploads/limits/").json(), 20 * 150 / 70
    assert stated["size_bytes"] > 40e6 * times and stated["files"] > 211 * times and stated["files_sent"] > 211


def test_the_web_form_needs_its_csrf_token(people):
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(people["owner"])
    token = browser.get("/contribute/").context["csrf_token"]
    assert browser.post("/contribute/", form_of("depths", {"a.csv": DEPTHS})).status_code == 403
    for again in (False, True):
        page = browser.post(
            "/contribute/", form_of("depths", {"a.csv": DEPTHS}, csrfmiddlewaretoken=token), follow=True
        )
        assert "Waiting for a worker" in page.text and ("You sent these files before" in page.text) == again


@pytest.mark.slow
def test_withdrawing_deletes_all_but_what_was_accepted(owner, curator, django_capture_on_commit_callbacks):
    files = {"a.nc": result_bytes("A"), "b.nc": result_bytes("B", -15)}
    upload, entries = report_on(owner, "results", files)
    table, _ = report_on(owner, "depths", {"a.csv": DEPTHS})
    decide(curator, upload, entries=[entries["a.nc"]["id"]])
    names = list(UploadFile.objects.values_list("file", flat=True))
    assert curator.delete(upload["url"]).status_code == 403
    with django_capture_on_commit_callbacks(execute=True):
        assert [owner.delete(each["url"]).status_code for each in (upload, table)] == [204, 204]
    assert not any(map(default_storage.exists, names)) and not ReferenceSet.objects.exists()
    assert [station.key for station in Station.objects.all()] == ["SY.A"]
    assert [owner.get(each["url"]).status_code for each in (upload, table)] == [200, 404]
    _, entries = report_on(owner, "results", files, citation="Corrected")
    assert (entries["a.nc"]["outcome"], entries["b.nc"]["result"]["citation"]) == ("duplicate", "Corrected")


def test_jobs_are_cancelled_and_retried_by_their_owner_and_curators(owner, other, curator):
    upload = send(owner, "results", {"a.nc": result_bytes()}).json()
    job = owner.get(upload["jobs"]).json()["results"][0]["url"]
    assert [each.post(f"{job}cancel/").status_code for each in (Client(), other, owner, owner)] == [401, 404, 200, 409]
    work()
    assert (owner.get(upload["url"]).json()["state"], Result.objects.count()) == ("cancelled", 0)
    assert [each.post(f"{job}retry/").status_code for each in (other, curator, owner)] == [404, 200, 409]
    work()
    assert owner.get(upload["url"]).json()["state"] == "pending"
    public = f"{API}jobs/{Job.objects.create(public=True).pk}/cancel/"
    assert [each.post(public).status_code for each in (owner, curator)] == [403, 200]
