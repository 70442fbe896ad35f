"""On the sender's machine: talk to a remote portal's API."""

import re
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from time import sleep
from typing import Any
from urllib.parse import urlsplit

import requests

from processing.errors import InputError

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
        for number in count(1):
            page, _ = self._ask("GET", f"uploads/{upload['id']}/entries/?page={number}", "results")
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
        if reply.status_code >= 500:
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
