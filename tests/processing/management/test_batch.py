import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from processing.management.batch import Outcome, run_all
from tests.conftest import ROOT
from tests.services import until

pytestmark = pytest.mark.slow


def mortal(station, mark):
    """Dies once if given a mark that is not yet made, and always if given a folder."""
    if mark and (Path(mark).is_dir() or not Path(mark).exists()):
        Path(mark).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return Outcome({"station": station})


def sleeper(station, folder):
    Path(folder, str(os.getpid())).touch()
    time.sleep(300)


def test_a_killed_child_costs_no_other_station_and_its_own_gets_a_second_try(tmp_path):
    sources = {"once": tmp_path / "mark", "always": tmp_path, **dict.fromkeys("abcdef")}
    outcomes = {each.report["station"]: each for each in run_all(mortal, sources, 2)}
    assert outcomes.keys() == sources.keys()
    assert [name for name, each in outcomes.items() if each.lost or "error" in each.report] == ["always"]


def test_children_end_when_their_parent_is_killed(tmp_path):
    script = f"from {__name__} import *; list(run_all(sleeper, dict.fromkeys('abc', {str(tmp_path)!r}), 2))"
    parent = subprocess.Popen([sys.executable, "-c", script], cwd=ROOT)
    try:
        until(lambda: len(list(tmp_path.iterdir())) == 2, "two children")
    finally:
        parent.kill()
        parent.wait()

    def alive(pid):
        status = Path(f"/proc/{pid}/status")
        return status.exists() and "zombie" not in status.read_text()

    assert until(lambda: not any(alive(child.name) for child in tmp_path.iterdir()), "the children to end")
