"""A production portal on this machine, started by the very commands that docker/compose.yaml gives its containers."""

import os
import secrets
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import requests
import yaml

from tests.services import free_port, until

_ROOT = Path(__file__).parents[1]
COMPOSE = yaml.safe_load((_ROOT / "docker" / "compose.yaml").read_text())


class Deployment:
    """Empty addresses mean the embedded database and queue. Leaving the `with` block ends all that was started."""

    def __init__(self, home: Path, database_url: str = "", redis_url: str = "", **more: str) -> None:
        home.mkdir(parents=True, exist_ok=True)
        self.home, self.port, self.processes = home, free_port(), list[subprocess.Popen]()
        self.url, self.log = f"http://127.0.0.1:{self.port}", home / "log"
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("MOHOSCOPE_")} | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "DJANGO_SETTINGS_MODULE": "portal.settings",
            "PYTHONPATH": str(_ROOT),
            "DATABASE_URL": database_url,
            "REDIS_URL": redis_url,
            "MOHOSCOPE_HOME": str(home),
            "MOHOSCOPE_PRODUCTION": "1",
            "MOHOSCOPE_SECRET_KEY": secrets.token_urlsafe(50),
            "MOHOSCOPE_HTTPS": "0",
            "MOHOSCOPE_BIND": f"127.0.0.1:{self.port}",
            "MOHOSCOPE_PULSE": str(home / "pulse"),
            **more,
        }
        self.http = requests.Session()
        self.http.trust_env = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.http.close()
        self.stop(*self.processes)

    def run(self, *command: Any, check: bool = True) -> subprocess.CompletedProcess:
        done = self._run([*map(str, command)])
        if check and done.returncode:
            raise RuntimeError(f"{command} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
        return done

    def migrate(self) -> None:
        self.run(*COMPOSE["services"]["migrate"]["command"])

    def start(self, service: str, command: list[str] | None = None) -> subprocess.Popen:
        self.processes.append(self._start(command or COMPOSE["services"][service]["command"]))
        return self.processes[-1]

    def serve(self, command: list[str] | None = None) -> None:
        web = self.start("web", command)
        until(lambda: web.poll() is not None or self._answers(), "the web server")
        if web.returncode is not None:
            raise RuntimeError(self.log.read_text())

    def stop(self, *processes: subprocess.Popen) -> None:
        for process in processes:
            process.terminate()
        for process in processes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            process.kill()

    def healthy(self, service: str) -> bool:
        return not self.run(*COMPOSE["services"][service]["healthcheck"]["test"][1:], check=False).returncode

    def api(self, route: str, **options: Any) -> Any:
        response = self.http.get(f"{self.url}/api/v1/{route}", **options)
        response.raise_for_status()
        return response.json()

    def adopt(self) -> None:
        """Make this process one of the deployment's, so that it can use the models."""
        import django

        os.environ.update(self.environment)
        django.setup()

    def _run(self, command: list[str]) -> subprocess.CompletedProcess:
        return subprocess.run(command, env=self.environment, cwd=self.home, capture_output=True, text=True)

    def _start(self, command: list[str]) -> subprocess.Popen:
        with self.log.open("a") as log:
            return subprocess.Popen(command, env=self.environment, cwd=self.home, stdout=log, stderr=log)

    def _answers(self) -> bool:
        try:
            return self.http.get(f"{self.url}/healthz").ok
        except requests.ConnectionError:
            return False
