"""`make test-production`: pytest, with its arguments, on a PostGIS and a Redis that last as long as it does."""

import os
import signal
import subprocess
import sys

from tests.services import Postgis, Redis

if __name__ == "__main__":
    with Postgis() as postgis, Redis() as redis:
        services = {"TEST_DATABASE_URL": postgis.create("mohoscope"), "TEST_REDIS_URL": redis.url}
        command = [sys.executable, "-m", "pytest", "-p", "tests.production.selection", "--no-loadscope-reorder"]
        pytest = subprocess.Popen([*command, *sys.argv[1:]], env=os.environ | services)
        # However this is stopped, pytest is left to clear up its own servers first.
        signal.signal(signal.SIGINT, lambda *_: None)
        signal.signal(signal.SIGTERM, lambda *_: pytest.send_signal(signal.SIGINT))
        sys.exit(pytest.wait())
