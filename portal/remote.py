"""On the sender's machine: pack files, and talk to a remote portal's API."""

import re
import secrets
import shutil
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from time import sleep
from typing import Any
from urllib.parse import urlsplit

import requests

from processing.errors import InputError
from processing.files.netcdf import file_kind

_LOOPBACK = "localhost", "127.0.0.1", "::1"
# To connect, and then for the portal to store gigabytes before it answers.
_TIMEOUT_S = 30, 900
_BLOCK_BYTES = 1 << 20
_POLL_S = 1.0
_MISSES_BORNE = 60


class _UnreachableError(InputError):
    pass


class _Form:
    """A multipart body that is read from disk as it is sent. Requests would build it in memory."""

    def __init__(self, fields: Mapping[str, str], files: Sequence[Path], sent: Callable[[int], Any]) -> None:
        self.boundary, self._sent = secrets.token_hex(16), sent
        opening = f"--{self.boundary}\r\nContent-Disposition: form-data; name="
        texts = [f'{opening}"{name}"\r\n\r\n{value}\r\n' for name, value in fields.items()]
        self._parts: list[bytes | Path] = ["".join(texts).encode(errors="replace")]
        for path in files:
            name = re.sub(r'["\\\r\n]', "_", path.name)
            self._parts += [f'{opening}"files"; filename="{name}"\r\n\r\n'.encode(errors="replace"), path, b"\r\n"]
        self._parts.append(f"--{self.boundary}--\r\n".encode())

    def __len__(self) -> int:
        return sum(part.stat().st_size if isinstance(part, Path) else len(part) for part in self._parts)

    def __iter__(self) -> Iterator[bytes]:
        for part in self._parts:
            if isinstance(part, bytes):
                yield part
                continue
            with part.open("rb") as file:
                while block := file.read(_BLOCK_BYTES):
                    yield block
                    self._sent(len(block))


class Portal:
    """The token goes to this address only: redirects are not followed, and nor are addresses in replies."""

    def __init__(self, address: str, token: str) -> None:
        try:
            parts = urlsplit(address)
            secure = parts.hostname and (
                parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in _LOOPBACK)
            )
        except ValueError:
            secure = False
        if not secure:
            raise InputError(f"--portal {address}: give an https:// address. Only this machine may be http://.")
        if not re.fullmatch(r"\w+", token, re.ASCII):
            raise InputError("That is no token. Copy one from the portal's account page.")
        self.address, self._token = address.rstrip("/").removesuffix("/api/v1"), token
        self._session = requests.Session()
        self._session.auth = self._sign
        self._session.trust_env = parts.hostname not in _LOOPBACK

    def close(self) -> None:
        self._session.close()

    def limits(self) -> dict[str, int]:
        """Asking also tries the token, before gigabytes are sent with it."""
        return self._ask("GET", "uploads/limits/", "size_bytes")[0]

    def send(self, fields: Mapping[str, str], files: Sequence[Path], sent: Callable[[int], Any]) -> tuple[Any, bool]:
        """The upload, and whether it is new."""
        form = _Form(fields, files, sent)
        headers = {"Content-Type": f"multipart/form-data; boundary={form.boundary}"}
        upload, status = self._ask("POST", "uploads/", "id", data=form, headers=headers)
        return upload, status == 201

    def follow(self, upload: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """The upload's states until its work ends, through a short outage of the portal."""
        misses = 0
        yield upload
        while upload["busy"]:
            sleep(_POLL_S)
            try:
                upload, misses = self._ask("GET", f"uploads/{upload['id']}/", "id")[0], 0
            except _UnreachableError:
                if (misses := misses + 1) > _MISSES_BORNE:
                    raise
            yield upload

    def entries(self, upload: dict[str, Any]) -> Iterator[dict[str, Any]]:
        return self.listed(f"uploads/{upload['id']}/entries/")

    def post(self, route: str, fields: Mapping[str, Any]) -> dict[str, Any]:
        return self._ask("POST", route, "id", json=fields)[0]

    def listed(self, route: str) -> Iterator[dict[str, Any]]:
        for number in count(1):
            page, _ = self._ask("GET", f"{route}?page={number}", "results")
            yield from page["results"]
            if not page["next"]:
                return

    def _sign(self, request: Any) -> Any:
        request.headers["Authorization"] = f"Bearer {self._token}"
        return request

    def _ask(self, method: str, route: str, expected_key: str, **options: Any) -> tuple[dict[str, Any], int]:
        url, again = f"{self.address}/api/v1/{route}", "Run the same command again: nothing is stored twice."
        try:
            reply = self._session.request(method, url, timeout=_TIMEOUT_S, allow_redirects=False, **options)
        except requests.RequestException as error:
            fault = f"{self.address} did not answer ({type(error).__name__}). Check --portal."
            raise _UnreachableError(f"{fault} {again}") from None
        if reply.is_redirect:
            raise InputError(f"{self.address} redirects. Give --portal the address at which a browser ends up.")
        if reply.status_code >= 500 and reply.status_code != 507:
            raise _UnreachableError(f"{self.address} answered with error {reply.status_code}. {again}")
        try:
            answer = dict(reply.json())
        except (ValueError, TypeError):
            answer = {}
        if reply.ok and expected_key in answer:
            return answer, reply.status_code
        if answer and not reply.ok:
            whys = (why if name == "detail" else f"{name}: {' '.join(map(str, why))}" for name, why in answer.items())
            raise InputError(f"The portal refused: {' '.join(map(str, whys))}")
        if reply.status_code == 413:
            raise InputError(f"The server in front of {self.address} takes nothing this large. Send it in parts.")
        raise InputError(f"{url} answered {reply.status_code}, and not as Mohoscope does. Check --portal.")


_OWN_FILES = {"result": "results", "stacks": "stacks"}
_TABLE_SUFFIXES = ".csv", ".tsv", ".txt", ".dat", ".xyz", ".xls", ".xlsx", ".ods"


def files_in(path: Path) -> list[Path]:
    """Hidden files stay at home."""
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError(f"{path}: there is no such file or folder.")
    shown = (each for each in path.rglob("*") if not any(part.startswith(".") for part in each.relative_to(path).parts))
    return sorted(each for each in shown if each.is_file())


def _own_kind(path: Path) -> str | None:
    return _OWN_FILES.get(file_kind(path) or "") if path.suffix == ".nc" else None


def kind_of(paths: Sequence[Path]) -> str:
    files = [file for path in paths for file in files_in(path)]
    own = {kind for file in files if (kind := _own_kind(file))}
    if len(own) > 1:
        raise InputError("These hold both results and stacks. Choose with --kind results or --kind stacks.")
    if own:
        return own.pop()
    return "depths" if files and all(map(_may_list_depths, files)) else "waveforms"


def _may_list_depths(file: Path) -> bool:
    from processing.waveforms.receiver_files import looks_like_receiver_table

    if file.suffix.lower() not in _TABLE_SUFFIXES:
        return False
    with file.open("rb") as content:
        head = content.read(4096)
    return b"moho" in head.lower() or not looks_like_receiver_table(head)


def pack(paths: Sequence[Path], kind: str, scratch: Path, most_files: int) -> list[Path]:
    """The files to send. A folder becomes a zip, and so do more loose files than one request may hold."""
    loose = [path for path in paths if not path.is_dir()]
    groups = [(folder.resolve().name or "files", _members(folder, kind)) for folder in paths if folder.is_dir()]
    if len(paths) > most_files:
        groups, loose = [*groups, ("files", [(path.name, path) for path in loose])], []
    archives = [_zip(scratch / str(number) / f"{name}.zip", members) for number, (name, members) in enumerate(groups)]
    return [*archives, *(file for path in loose for file in files_in(path))]


def _members(folder: Path, kind: str) -> list[tuple[str, Path]]:
    files = [file for file in files_in(folder) if kind not in _OWN_FILES.values() or _own_kind(file) == kind]
    if not files:
        raise InputError(f"{folder} holds no {kind}. Check the folder and --kind.")
    return [(file.relative_to(folder).as_posix(), file) for file in files]


def _zip(archive: Path, members: list[tuple[str, Path]]) -> Path:
    """With no dates, so that the same files make the same bytes, which the portal then recognises."""
    archive.parent.mkdir()
    with zipfile.ZipFile(archive, "w") as packed:
        for name, path in members:
            member = zipfile.ZipInfo(name.encode(errors="replace").decode())
            member.compress_type, member.file_size = zipfile.ZIP_DEFLATED, path.stat().st_size
            with path.open("rb") as source, packed.open(member, "w") as target:
                shutil.copyfileobj(source, target)
    return archive
