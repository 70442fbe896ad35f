"""The demo as a user starts it, for tests here and in the browser."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import requests

COMMAND = [sys.executable, str(Path(__file__).parents[3] / "manage.py")]
# Long enough for a busy machine to compile the kernel.
PATIENCE_S = 600


@dataclass
class Demo:
    process: subprocess.Popen
    url: str

    def get(self, path):
        with requests.Session() as session:
            session.trust_env = False
            return session.get(self.url + path)

    def api(self, route):
        return self.get(f"api/v1/{route}").json()

    def job(self, label, states=("done", "failed")):
        """Wait until the job is in one of these states."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            for job in self.api(f"jobs/?state={','.join(states)}")["results"]:
                if job["label"] == label:
                    return job
            time.sleep(0.3)
        raise TimeoutError(f"{label} never became {states}")

    def has_processes(self):
        try:
            os.killpg(self.process.pid, 0)
        except ProcessLookupError:
            return False
        return True


@contextmanager
def running_demo(env, port=0, command=COMMAND, **options):
    """In a process group of its own, as a terminal would start it."""
    command = [*command, "demo", "--port", str(port)]
    options |= {"env": env, "text": True, "start_new_session": True}
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as process:
        try:
            yield Demo(process, re.search(r"http://\S+", process.stdout.readline())[0])
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
