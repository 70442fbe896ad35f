"""Send uploads and do a worker's part, within one process."""

import io
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from portal.jobs.attempts import run_job
from portal.models import Job, Token
from portal.storage import scratch_folder
from processing.results.result import Imaging, Labelled
from processing.results.result_file import write_result
from tests.portal.factories import made_up_result

API = "/api/v1/"
CREDIT = {"licence": "CC-BY-4.0", "citation": "Made up for a test (2026)"}
QUICK = "sampler.max_evaluations=100000"
# Within the atlas of the `pacific` fixture.
DEPTHS = b"station,lon,lat,moho,moho_sd,synthetic\nT1,179,-17,36,1,true\nT2,-179,-19,37,1,true\n"


def client_of(user):
    """With a token, and no session."""
    return Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {Token.objects.issue(user, 'test')}"})


def bytes_of(result):
    with scratch_folder() as folder:
        write_result(result, folder / "result.nc")
        return (folder / "result.nc").read_bytes()


@cache
def result_bytes(code="NEW", latitude_deg=-17.0, longitude_deg=179.0, **options):
    return bytes_of(made_up_result(code, latitude_deg, longitude_deg, draws=20, **options))


def imaged_result(*arguments, estimate="stack", **options):
    """Of a method that draws no samples."""
    sampled = made_up_result(*arguments, draws=20, **options)
    image = Imaging({estimate: sampled.moho_km}, {"stack": Labelled(("lag",), np.ones(3))})
    return replace(sampled, inversion=None, imaging=image)


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def form_of(kind, files, **fields):
    return {"kind": kind, "files": [SimpleUploadedFile(*file) for file in files.items()], **CREDIT, **fields}


def send(client, kind, files, **fields):
    return client.post(f"{API}uploads/", form_of(kind, files, **fields))


def work():
    while job := Job.objects.ready().order_by("created").first():
        run_job(job.pk)


def report_on(client, kind, files, **fields):
    """The upload once the workers are done, and its entries by name."""
    sent = send(client, kind, files, **fields)
    assert sent.status_code in (200, 201), sent.json()
    work()
    upload = client.get(sent.json()["url"]).json()
    return upload, {entry["name"]: entry for entry in client.get(upload["entries"]).json()["results"]}


def decide(client, upload, decision="accept", **fields):
    return client.post(f"{upload['url']}review/", {"decision": decision, **fields}, "application/json")


def accepted(sender, curator, kind, files, **fields):
    upload, entries = report_on(sender, kind, files, **fields)
    assert decide(curator, upload).json()["decided"]
    return upload, entries
