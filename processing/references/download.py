"""Fetching SeisCRUST and CRUST1.0 from their makers, into a folder that `find_references` reads."""

import io
import tarfile
import tempfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import requests
from requests.adapters import HTTPAdapter, Retry

from processing.earth import crust1
from processing.errors import InputError
from processing.references.credits import CITATIONS_FILE
from processing.references.points import read_points
from processing.version import __version__

MAX_BYTES = 50_000_000

_SEISCRUST_TABLES = ("seisCRUST_thickness.csv", "EARS.csv")
_TIMEOUT_S = 60


@dataclass(frozen=True)
class ReferenceSource:
    """`fetch` takes the address and an empty folder, and leaves `files` there once it has read them back."""

    name: str
    url: str
    files: tuple[str, ...]
    fetch: Callable[[str, Path], None]


def download(source: ReferenceSource, folder: Path, *, url: str | None = None, again: bool = False) -> bool:
    """Fill `folder / source.name`, and say whether it needed filling. A failure leaves what was there untouched."""
    target = folder / source.name
    if not again and all((target / name).is_file() for name in source.files):
        return False
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as draft:
        source.fetch(url or source.url, Path(draft))
        target.mkdir(exist_ok=True)
        for name in source.files:
            Path(draft, name).replace(target / name)
    return True


def _fetch_seiscrust(url: str, folder: Path) -> None:
    for name in _SEISCRUST_TABLES:
        address = f"{url.rstrip('/')}/CRUSTAL_THICKNESS/{name}"
        (folder / name).write_bytes(_get(address))
        try:
            read_points(folder / name)
        except InputError as error:
            raise InputError(f"{address} sent something other than SeisCRUST's table. Has it moved?") from error
    (folder / CITATIONS_FILE).write_bytes(_get(f"{url.rstrip('/')}/REFERENCES/{CITATIONS_FILE}"))


def _fetch_crust1(url: str, folder: Path) -> None:
    content = _get(url)
    try:
        with tarfile.open(fileobj=io.BytesIO(content)) as archive:
            for member in archive:
                if member.offset_data + member.size > MAX_BYTES:
                    break
                # Only our own names are ever written, so no path in the archive can lead elsewhere.
                name = PurePosixPath(member.name).name
                if name in crust1.FILE_NAMES and member.isfile() and (file := archive.extractfile(member)):
                    (folder / name).write_bytes(file.read())
        crust1.read_crust1(folder)
    except (tarfile.TarError, EOFError, zlib.error, InputError) as error:
        raise InputError(f"{url} sent something other than the whole CRUST1.0 archive. Has it moved?") from error


class _AnonymousSession(requests.Session):
    """An ordinary session sends passwords from ~/.netrc, both at first and after each redirect."""

    def __init__(self) -> None:
        super().__init__()
        self.auth = lambda request: request

    def rebuild_auth(self, *_: object) -> None:
        pass


def _get(url: str) -> bytes:
    retry = Retry(2, backoff_factor=0.5, status_forcelist=(429, 500, 502, 503, 504), raise_on_status=False)
    content = bytearray()
    try:
        with _AnonymousSession() as session:
            for scheme in ("http://", "https://"):
                session.mount(scheme, HTTPAdapter(max_retries=retry))
            headers = {"User-Agent": f"Mohoscope/{__version__}"}
            with session.get(url, headers=headers, timeout=_TIMEOUT_S, stream=True) as reply:
                if reply.status_code != 200:
                    raise InputError(f"{url} answered {reply.status_code}. Try later, or give another address.")
                for chunk in reply.iter_content(1 << 16):
                    content += chunk
                    if len(content) > MAX_BYTES:
                        raise InputError(f"{url} sent over {MAX_BYTES // 10**6} MB, far too much. Check the address.")
    except requests.RequestException as error:
        cause = type(error).__name__
        raise InputError(f"{url} could not be fetched whole ({cause}). Check the connection, and try again.") from error
    return bytes(content)


SOURCES = (
    ReferenceSource(
        "seiscrust",
        "https://raw.githubusercontent.com/sstephenson2/SeisCRUST/HEAD",
        (*_SEISCRUST_TABLES, CITATIONS_FILE),
        _fetch_seiscrust,
    ),
    ReferenceSource(
        "crust1", "https://igppweb.ucsd.edu/~gabi/crust1/crust1.0.tar.gz", crust1.FILE_NAMES, _fetch_crust1
    ),
)
