"""Health checks for containers: `python -m portal.probe web` or `worker`. They load no Django, so they cost little."""

import os
import sys
import time
from http.client import HTTPConnection, HTTPException
from pathlib import Path


def web_address() -> str:
    return os.environ.get("MOHOSCOPE_BIND") or "127.0.0.1:8000"


def feel_pulse() -> None:
    if time.time() > _pulse().stat().st_mtime:
        raise TimeoutError("the worker has stopped reporting")


def leave_pulse(good_for_s: float) -> None:
    """A worker's sign of life is a file dated when it will lapse."""
    if os.environ.get("MOHOSCOPE_PULSE"):
        _pulse().touch()
        os.utime(_pulse(), (time.time() + good_for_s,) * 2)


def _pulse() -> Path:
    return Path(os.environ["MOHOSCOPE_PULSE"])


def ask_web() -> None:
    connection = HTTPConnection(web_address().replace("0.0.0.0", "127.0.0.1").replace("[::]", "[::1]"), timeout=8)
    connection.request("GET", "/healthz")
    if (response := connection.getresponse()).status != 200:
        raise ConnectionError(f"/healthz answers {response.status} {response.read(200)!r}")


if __name__ == "__main__":
    try:
        {"web": ask_web, "worker": feel_pulse}[sys.argv[1]]()
    except LookupError:
        sys.exit("Give web or worker; the latter needs MOHOSCOPE_PULSE, as the worker does.")
    except (OSError, HTTPException) as error:
        sys.exit(f"Unhealthy: {error}")
