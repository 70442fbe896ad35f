import subprocess
import sys

from tests import forked

EVERY_HELP = """
import sys
from contextlib import suppress
from portal import cli

names = [*cli._names(cli._SCIENCE), *cli._names(cli._PORTAL)]
for arguments in (["--help"], ["--version"], ["help", "invert"], *([name, "--help"] for name in names)):
    sys.argv[1:] = arguments
    with suppress(SystemExit):
        cli.main()
print(*sys.modules, file=sys.stderr)
"""
SLOW_TO_IMPORT = {"celery", "matplotlib", "numba", "numpy", "obspy", "portal.settings", "pydantic", "rasterio", "scipy"}


def test_no_help_waits_for_the_science_or_the_settings():
    done = subprocess.run([sys.executable, "-c", EVERY_HELP], capture_output=True, text=True, check=True)
    assert done.stdout.count("usage: mohoscope invert ") == 2 and "usage: mohoscope demo " in done.stdout
    assert not SLOW_TO_IMPORT & set(done.stderr.split())


def test_a_mistyped_command_points_to_the_list():
    done = forked.run("invret")
    assert done.returncode == 2 and "`mohoscope --help` lists them" in done.stderr
