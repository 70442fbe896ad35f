"""Small files that would swell past a stated limit, checked by a worker that has little memory and time to spare."""

import gzip
import io
import resource
import signal
import tarfile
import zipfile
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import pytest

import portal.uploads.checking  # noqa: F401  (loading it is no part of the refusal)
from portal.models import Job
from tests.portal.uploads.sending import report_on, result_bytes, zipped

SPARE_BYTES, SPARE_CPU_S = 300_000_000, 20


@contextmanager
def capped():
    def too_slow(*_):
        pytest.fail(f"The refusal took over {SPARE_CPU_S} s of processor time.")

    held_bytes = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
    usual, handler = resource.getrlimit(resource.RLIMIT_DATA), signal.signal(signal.SIGPROF, too_slow)
    resource.setrlimit(resource.RLIMIT_DATA, (held_bytes + SPARE_BYTES, usual[1]))
    signal.setitimer(signal.ITIMER_PROF, SPARE_CPU_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_DATA, usual)


def zip_of_21_gb():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("zeros", b"")
        archive.getinfo("zeros").file_size = 21 * 10**9
    return content.getvalue()


def tar_of_21_gb():
    (member := tarfile.TarInfo("zeros")).size = 21 * 10**9
    return member.tobuf()


def gzip_of(size_mb):
    return gzip.compress(bytes(10**6)) * size_mb


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["results", "waveforms"])
@pytest.mark.parametrize(
    ("limit", "make", "why"),
    [
        ({}, zip_of_21_gb, "20 GB unpacked"),
        ({}, tar_of_21_gb, "20 GB unpacked"),
        ({"UNPACKED_MB": 5}, lambda: gzip_of(2000), "5 MB unpacked"),
        ({"FILES": 3}, lambda: zipped(dict.fromkeys("abcd", b"1")), "3 files"),
    ],
)
def test_an_archive_past_a_limit_is_refused_whole(owner, settings, kind, limit, make, why):
    settings.UPLOAD_LIMITS = settings.UPLOAD_LIMITS | limit
    with capped():
        upload, entries = report_on(owner, kind, {"big": make()})
    assert (upload["state"], entries) == ("failed", {})
    assert upload["message"] == f"big is over the limit of {why}. Send it in parts."


def test_too_many_stations_are_refused_before_any_is_read(owner):
    with capped():
        upload, _ = report_on(owner, "stacks", {"a.zip": zipped(dict.fromkeys(map(str, range(2001)), b"1"))})
    assert upload["state"] == "failed" and "2,001 files to read, over the limit of 2,000" in upload["message"]
    assert Job.objects.count() == 1


def test_a_table_is_refused_by_its_size_or_its_rows(owner):
    files = {"wide.csv.gz": gzip_of(21), "long.csv": b"lon,lat,moho\n" + b"1,1,30\n" * 2_000_000}
    with capped():
        _, entries = report_on(owner, "depths", files)
    assert "21 MB, over the limit of 20 MB" in entries["wide.csv.gz/wide.csv"]["message"]
    assert "2,000,000 rows, over the limit of 100,000" in entries["long.csv"]["message"]


def test_a_result_file_that_declares_vast_arrays_is_refused(owner, tmp_path):
    (path := tmp_path / "vast.nc").write_bytes(result_bytes())
    with netCDF4.Dataset(path, "a") as root:
        root.createDimension("vast", 10**10)
        root.createVariable("zeros", "f8", "vast", zlib=True)
    with capped():
        _, entries = report_on(owner, "results", {"vast.nc": path.read_bytes()})
    assert "over 100,000,000 values" in entries["vast.nc"]["message"]
