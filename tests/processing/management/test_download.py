"""Every address here is a loopback server's: the makers' own are never contacted."""

import io
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from processing.earth.crust1 import FILE_NAMES
from processing.errors import InputError
from processing.references.download import SOURCES, download
from processing.references.read import find_references

SEISCRUST, CRUST1 = SOURCES
TABLE = b"LONG,LAT,MOHO_DEPTH,AUTHOR\r\n135,-25,40,Madeup2000\r\n"


def archive(names):
    content, cells = io.BytesIO(), b"0 0 0 0 0 0 -9 -20 -30\n" * 64_800
    with tarfile.open(fileobj=content, mode="w:gz") as file:
        for name in names:
            member = tarfile.TarInfo(name)
            member.size = len(cells)
            file.addfile(member, io.BytesIO(cells))
    return content.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        fault = self.server.faults.pop(0) if self.server.faults else None
        body = self.server.files.get(self.path, b"")
        self.send_response(503 if fault == "busy" else 200 if body else 404)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:9] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.faults = f"http://127.0.0.1:{server.server_port}", []
        server.files = {
            "/CRUSTAL_THICKNESS/seisCRUST_thickness.csv": TABLE,
            "/CRUSTAL_THICKNESS/EARS.csv": TABLE,
            "/REFERENCES/SeisCruST_citations.md": b"Madeup, A (2000) _A test_. . (), .\n",
            "/crust1.tar.gz": archive([f"../../{name}" for name in FILE_NAMES]),
            "/part.tar.gz": archive(FILE_NAMES[:1]),
            "/page": b"<html>We have moved</html>",
        }
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.slow
def test_the_folder_is_one_that_the_importers_read(mohoscope, server, tmp_path):
    out = tmp_path / "data"
    arguments = "download", "--out", out, "--seiscrust-url", server.url, "--crust1-url"
    server.faults = ["busy"]
    failed = mohoscope(*arguments, f"{server.url}/gone")
    assert failed.returncode == 1 and "answered 404" in failed.stderr and "saved in" in failed.stdout
    done = mohoscope(*arguments, f"{server.url}/crust1.tar.gz")
    assert done.returncode == 0 and "already in" in done.stdout
    sets = {each.name: each for each in find_references(out).sets}
    assert sets.keys() == {"crust1", "ears", "seiscrust"}
    assert sets["seiscrust"].points[0].citation == "Madeup, A (2000) A test."
    assert sets["crust1"].grid.sample("moho", 0, 0) == 30
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize("path", ["/page", "/part.tar.gz"])
def test_a_wrong_file_is_not_kept(server, tmp_path, path):
    with pytest.raises(InputError, match="something other than"):
        download(CRUST1, tmp_path, url=server.url + path)
    assert not list(tmp_path.iterdir())


def test_a_cut_or_oversized_reply_leaves_the_earlier_copy(server, tmp_path, monkeypatch):
    assert download(SEISCRUST, tmp_path, url=server.url)
    server.faults = ["cut"]
    with pytest.raises(InputError, match="could not be fetched whole"):
        download(SEISCRUST, tmp_path, url=server.url, again=True)
    monkeypatch.setattr("processing.references.download.MAX_BYTES", 10)
    with pytest.raises(InputError, match="far too much"):
        download(SEISCRUST, tmp_path, url=server.url, again=True)
    assert (tmp_path / "seiscrust/seisCRUST_thickness.csv").read_bytes() == TABLE
