"""The manual's commands and code, run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import processing
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL))


@pytest.mark.slow
def test_the_tutorial_and_the_python_example_run(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {
        key: value for key, value in os.environ.items() if not key.startswith(("MOHOSCOPE", "DATABASE", "DJANGO"))
    }
    environment |= {"PATH": path, "MOHOSCOPE_HOME": str(tmp_path / "home")}
    for command in (
        ["sh", "-ec", blocks("first-station.md", "sh")],
        [sys.executable, "-c", blocks("python.md", "python")],
    ):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "SY.S0000" in done.stdout
    assert (tmp_path / "results/SY.S0000.default.png").exists()
    assert processing.read_result(tmp_path / "station.nc").station.synthetic


@pytest.mark.parametrize("name", sorted(set(processing.__all__) - {"__version__"}))
def test_every_public_name_exists_and_is_documented(name):
    assert callable(getattr(processing, name))
    assert f"`{name}" in (ROOT / "docs/python.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_examples_use_public_names(page):
    text = page.read_text()
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert not re.search(r"^from (processing|portal)\.", text, re.MULTILINE)
