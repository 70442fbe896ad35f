"""Run by test_limits.py: read input past each stated limit under caps, and print what each was answered."""

import gzip
import io
import json
import resource
import struct
import sys
import tarfile
import zipfile
from pathlib import Path

import netCDF4

from processing.earth.model_table import read_model
from processing.errors import InputError
from processing.references.read import read_reference
from processing.waveforms.dataset import scan

GB = 10**9
MOST_BYTES, MOST_CPU_S = GB // 2, 60


def sparse(path, head, size):
    with path.open("wb") as file:
        file.write(head)
        file.truncate(size)


def zip_of_many(path, entries):
    """Only the directory, which is what gets read into memory."""
    entry = b"PK\1\2" + bytes(24) + struct.pack("<H", 1) + bytes(16) + b"a"
    end = b"PK\5\6" + struct.pack("<4H2IH", 0, 0, 1, 1, len(entry) * entries, 4, 0)
    path.write_bytes(b"PK\3\4" + entry * entries + end)


def zip_claiming(path, size):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a", b"1")
        archive.getinfo("a").file_size = size


def tar_claiming(path, size):
    member = tarfile.TarInfo("a")
    member.size = size
    path.write_bytes(gzip.compress(member.tobuf(tarfile.GNU_FORMAT) + bytes(1024)))


def nested(path):
    content = b"1"
    for _ in range(4):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr("inner.zip", content)
        content = packed.getvalue()
    path.write_bytes(content)


def empty_model(path, longitudes, depths):
    with netCDF4.Dataset(path, "w") as file:
        for name, size in (("depth", depths), ("latitude", 1000), ("longitude", longitudes)):
            file.createDimension(name, size)
            axis = file.createVariable(name, "f8", name, zlib=True)
            axis[: min(size, 2000)] = [n / 100 for n in range(min(size, 2000))]
        file.createVariable("vs", "f4", ("depth", "latitude", "longitude"), zlib=True)


def entities(path):
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    path.write_text(f'<!DOCTYPE quakeml [<!ENTITY e0 "x">{levels}]><quakeml>&e12;</quakeml>')


def long_rows(path):
    """Rows that a careless pattern would take hours over."""
    fillers = (" ", '"', ' "', "1.", "1 ", "1-a", "( ", "#", ", ", "1:11 2012-01-30 ")
    path.write_text("h vp vs rho\n" + "".join(f'1 "a" {filler * (90_000 // len(filler))}x"\n' for filler in fillers))


# How to make each input, what reads it, and the words that must come back.
CASES = {
    "archive": (lambda path: sparse(path, b"PK\3\4", 21 * GB), scan, "20 GB for an archive"),
    "zip unpacked": (lambda path: zip_claiming(path, 51 * GB), scan, "50 GB unpacked"),
    "tar unpacked": (lambda path: tar_claiming(path, 51 * GB), scan, "50 GB unpacked"),
    "tar looping": (lambda path: tar_claiming(path, -512), scan, "could not be unpacked"),
    "files": (lambda path: zip_of_many(path, 1_100_000), scan, "1,000,000 files"),
    "nesting": (nested, scan, "inside 3 other archives"),
    "events": (lambda path: sparse(path, b"time,lat,lon\n", 5 * GB), scan, "200 MB for a table"),
    "text grid": (lambda path: sparse(path, b"# global_title: a\n", 5 * GB), read_reference, "200 MB for a table"),
    "lines": (lambda path: path.write_text("1 2 3\n" * 5_000_001), read_reference, "5,000,000 lines"),
    "line": (lambda path: path.write_text("1," * 600_000), read_model, "1,000,000 characters"),
    "long rows": (long_rows, read_model, "line 2"),
    "grid values": (lambda path: empty_model(path, 2000, 2000), read_reference, "100,000,000 values"),
    "grid axis": (lambda path: empty_model(path, 2 * GB, 2), read_reference, "1,000,000 nodes"),
    "entities": (entities, scan, "declares XML entities"),
}


def main(folder):
    held_bytes = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (held_bytes + MOST_BYTES,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_CPU_S,) * 2)
    for name, (make, read, words) in CASES.items():
        make(path := folder / name)
        try:
            read(path)
            answer = "accepted"
        except InputError as error:
            answer = str(error)
        path.unlink()
        print(json.dumps([name, words, answer]), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
