"""The README's promise: `make demo` in a fresh copy, and real Vp and real stations are there at once."""

import os
import re
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import click_at, open_map

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
ARMIDALE, PAB = (-30.4183, 151.6293), (39.5446, -4.3499)
# It installs first, on a machine that is running other tests.
_FIRST_RESULT_MS = 600_000


@pytest.fixture
def checkout(tmp_path):
    """What a clone would hold once all is committed, with no shared data beside it."""
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    listed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if listed.returncode or not shutil.which("make"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("this needs make and a git checkout")
    for name in listed.stdout.split("\0"):
        if (ROOT / name).is_file():
            (tmp_path / "clone" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, tmp_path / "clone" / name)
    yield tmp_path / "clone"
    shutil.rmtree(tmp_path / "clone")


def group_is_alive(group):
    listed = subprocess.run(["ps", "-A", "-o", "pgid=,stat="], capture_output=True, text=True, check=True).stdout
    return any(int(pgid) == group and not state.startswith("Z") for pgid, state in map(str.split, listed.splitlines()))


@contextmanager
def demo(checkout):
    """Yields the address. Leaving presses Ctrl-C, which reaches the whole process group, as in a terminal."""
    foreign = ("MOHOSCOPE", "DJANGO", "MAKE", "MFLAGS", "VIRTUAL_ENV", "PYTHONPATH", "DATABASE_URL", "REDIS_URL")
    env = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
    env |= {"MOHOSCOPE_HOME": str(checkout.parent / "home"), "NUMBA_CACHE_DIR": str(checkout.parent / "numba")}
    log = checkout.parent / "demo.log"
    with log.open("w") as output:
        make = subprocess.Popen(
            ["make", "demo", "ARGS=--port 0"],
            cwd=checkout,
            env=env,
            stdout=output,
            stderr=output,
            start_new_session=True,
            # A test run in the background inherits an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        deadline = time.monotonic() + _FIRST_RESULT_MS / 1000
        while not (found := re.search(r"http://127\.0\.0\.1:(\d+)(?=/)", log.read_text())):
            assert make.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield found[0]

        os.killpg(make.pid, signal.SIGINT)
        make.wait(60)
        assert not group_is_alive(make.pid)
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", int(found[1])))
        assert "Traceback" not in log.read_text(), log.read_text()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(make.pid, signal.SIGKILL)
        make.wait()


def test_make_demo_shows_real_vp_and_real_stations_with_no_job_run(page, checkout):
    with demo(checkout) as address:
        open_map(page, address)
        expect(page.locator("#legend")).to_contain_text("Moho depth (km)")
        expect(page.locator("#about-model")).to_contain_text("Other people's measurements, as compiled in SeisCRUST")
        expect(page.locator("#no-depths")).to_contain_text("mohoscope download")
        expect(page.locator("#survey p:visible")).to_contain_text("mohoscope survey australia")
        for name in ("Baiyun", "Qaidam", "Southern Africa", "XX.SNU", "IU.PAB", "1A.NE33", "NL.OPLO", "The world"):
            expect(page.locator("#gallery .tile", has_text=name).locator("img, svg")).to_be_visible()

        page.click("#gallery >> text=Vp at 20 km")
        expect(page.locator("#legend h2")).to_have_text("Vp (km/s) at 20 km")
        page.wait_for_selector("#content[aria-busy=false]")
        click_at(page, *ARMIDALE)
        expect(page.locator("#inspector h2")).to_have_text("AU.ARMA")
        expect(page.locator("#inspector")).to_contain_text("One earthquake only")
        expect(page.locator("#card-fit .model")).to_be_visible()

        page.click("#gallery .tile >> text=Baiyun")
        expect(page.locator("#inspector h2")).to_contain_text("BY.BY")
        expect(page.locator("#card-vp .posterior")).to_be_visible()
        page.click("text=Open the station page")
        expect(page.locator("#vp image")).to_be_visible()
        expect(page.locator("#event-map image")).to_be_visible()
        expect(page.locator("#recipe")).to_contain_text("Thinned to save space")

        open_map(page, f"{address}/?atlas=*")
        expect(page.locator(".atlas-name")).to_have_count(4)
        click_at(page, *PAB)
        expect(page.locator("#inspector h2")).to_have_text("IU.PAB")
        expect(page.locator("#card-moho .posterior")).to_be_visible()
        median_km, _, sd_km, _ = page.inner_text("#inspector .figure-value").split()
        assert 29 <= float(median_km) <= 34 and float(sd_km) <= 3.5
        assert all("synthetic" in job["label"] for job in page.request.get(f"{address}/api/v1/jobs/").json()["results"])
        page.click("text=Open the station page")
        loaded = page.get_attribute("#recipe time", "datetime")
        page.wait_for_load_state("networkidle")

    with demo(checkout) as address:
        page.goto(f"{address}/stations/IU.PAB/", wait_until="networkidle")
        assert page.get_attribute("#recipe time", "datetime") == loaded
