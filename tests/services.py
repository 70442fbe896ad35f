"""PostGIS and Redis of one's own, on loopback and in temporary folders, for benchmarks and tests."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar

import psycopg
import redis

_Found = TypeVar("_Found")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def until(look: Callable[[], _Found | None], what: str, patience_s: float = 300) -> _Found:
    """The first true value that `look` returns."""
    deadline = time.monotonic() + patience_s
    while not (found := look()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {patience_s:g} s for {what}.")
        time.sleep(0.05)
    return found


def _program(name: str) -> str:
    """Debian keeps PostgreSQL's server off the PATH."""
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    if not found:
        raise SystemExit(f"{name} is missing. On Debian 12: apt-get install postgresql-15-postgis-3 redis-server")
    return str(found)


class _Service:
    """It runs for the length of a `with` block, and keeps its port when it is crashed and started again."""

    crash_signal = signal.SIGKILL

    def __enter__(self) -> Self:
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="mohoscope-service-")), free_port()
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self.folder)

    def start(self) -> None:
        with (log := self.folder / "log").open("a") as stream:
            self.process = self._launch(stdout=stream, stderr=stream, cwd=self.folder)
        until(lambda: self.process.poll() is not None or self._answers(), type(self).__name__)
        if self.process.returncode is not None:
            raise RuntimeError(log.read_text())

    def crash(self) -> None:
        self.stop(self.crash_signal)

    def stop(self, number: int = signal.SIGINT) -> None:
        if hasattr(self, "process"):
            self.process.send_signal(number)
            self.process.wait()

    def _launch(self, **options: Any) -> subprocess.Popen:
        raise NotImplementedError

    def _answers(self) -> bool:
        raise NotImplementedError


class Postgis(_Service):
    """With `data`, the databases outlast the run. Without, nothing is flushed to disk unless it is `durable`."""

    crash_signal = signal.SIGQUIT

    def __init__(self, data: Path | None = None, durable: bool = False) -> None:
        self.data, self.durable = data, durable or data is not None

    def url(self, database: str = "postgres") -> str:
        return f"postgresql://mohoscope@127.0.0.1:{self.port}/{database}"

    def create(self, database: str) -> str:
        with psycopg.connect(self.url(), autocommit=True) as admin:
            if not admin.execute("SELECT 1 FROM pg_database WHERE datname = %s", [database]).fetchone():
                admin.execute(f'CREATE DATABASE "{database}"')
        return self.url(database)

    def _launch(self, **options: Any) -> subprocess.Popen:
        data = self.data or self.folder / "data"
        data.mkdir(mode=0o700, exist_ok=True)
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            options |= {"user": "postgres", "group": "postgres", "extra_groups": []}
            for folder in (self.folder, data):
                shutil.chown(folder, "postgres")
        if not (data / "PG_VERSION").exists():
            setup = ["--username=mohoscope", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"]
            if subprocess.call([_program("initdb"), "-D", data, *setup], **options):
                raise RuntimeError((self.folder / "log").read_text())
        where = ["-D", str(data), "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        return subprocess.Popen([_program("postgres"), *where, "-c", f"fsync={self.durable}"], **options)

    def _answers(self) -> bool:
        try:
            psycopg.connect(self.url()).close()
        except psycopg.OperationalError:
            return False
        return True


class Redis(_Service):
    """It saves nothing, so a restart loses every message."""

    @property
    def url(self) -> str:
        return f"redis://127.0.0.1:{self.port}/0"

    def listeners(self) -> int:
        """The workers that are waiting for a message."""
        with redis.Redis.from_url(self.url) as client:
            return client.info()["blocked_clients"]

    def _launch(self, **options: Any) -> subprocess.Popen:
        where = ["--bind", "127.0.0.1", "--port", str(self.port)]
        return subprocess.Popen([_program("redis-server"), *where, "--save", ""], **options)

    def _answers(self) -> bool:
        try:
            with redis.Redis.from_url(self.url) as client:
                return bool(client.ping())
        except redis.ConnectionError:
            return False
