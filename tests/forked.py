"""`mohoscope` in a real process of its own, forked from one that has already spent the seconds that imports take.

Nothing preloaded reads Django's settings, so each process takes them from its own environment.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        *(f"processing.methods.{name}" for name in ("coda.inversion", "coda.stack_file", "dispatch")),
        "processing.results.result_file",
        "processing.mapping.model",
        "processing.waveforms.dataset",
        "celery.app.base",
        "netCDF4",
        "numba.np.arraymath",
        "portal.cli",
        "rasterio",
        __name__,
    ]
)


class Forked:
    """As much of `subprocess.Popen` as tests use. Output is appended to the two files."""

    def __init__(self, arguments, stdout, stderr, env=None, cwd=None):
        place = dict(os.environ if env is None else env), cwd or Path.cwd()
        self._process = _CONTEXT.Process(target=_main, args=([*map(str, arguments)], stdout, stderr, *place))
        self._process.start()
        self.kill, self.terminate = self._process.kill, self._process.terminate

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)

    def wait(self, timeout=None):
        self._process.join(timeout)
        return self.returncode


def run(*arguments, env=None, cwd=None):
    with tempfile.TemporaryDirectory() as folder:
        outputs = Path(folder, "stdout"), Path(folder, "stderr")
        process = Forked(arguments, *outputs, env, cwd)
        try:
            status = process.wait()
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, status, *(each.read_text() for each in outputs))


def _main(arguments, stdout, stderr, env, cwd):
    from portal.cli import main

    for descriptor, path in enumerate((stdout, stderr), 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT), descriptor)
    os.environ.clear()
    os.environ.update(env)
    os.chdir(cwd)
    sys.argv = [str(Path(__file__).parents[1] / "manage.py"), *arguments]
    sys.orig_argv = [sys.executable, *sys.argv]
    main()
