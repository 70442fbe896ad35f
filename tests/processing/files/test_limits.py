import json
import subprocess
import sys

import pytest


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the caps are set from /proc")
def test_input_past_each_limit_is_refused_within_caps_on_memory_and_time(tmp_path, pytestconfig):
    command = [sys.executable, "-m", "tests.processing.files.past_limits", tmp_path]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout, done.stdout + done.stderr
    for name, words, answer in map(json.loads, done.stdout.splitlines()):
        assert words in answer and str(tmp_path / name) in answer
