"""The wheel and a git URL, each installed without extras into an empty environment, and run far from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import pytest

from portal.demo import recovery
from processing.kernel_cache import kernel_folder
from tests import forked
from tests.portal.demo.running import running_demo

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
UV = shutil.which("uv") or shutil.which(ROOT / ".tools/bin/uv")
# Root can write anywhere, so it lends the run to an account that cannot, with a Python that this account can reach.
SYSTEM_PYTHON = Path(f"/usr/bin/python{sysconfig.get_python_version()}")
AS_NOBODY = os.geteuid() == 0 and SYSTEM_PYTHON.exists()
INVERT = "invert", "station", "--json", "--set=sampler.max_evaluations=100000"


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def outside():
    """Unlike pytest's own folders, any user can enter this one."""
    if not (UV and (ROOT / ".git").exists()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("this needs a git checkout, after `make install`")
    with tempfile.TemporaryDirectory(prefix="mohoscope-install-") as folder:
        Path(folder).chmod(0o755)
        yield Path(folder)


@pytest.fixture(scope="module")
def checkouts_moho_km(outside):
    """This also compiles the kernels, if no other test has."""
    forked.run("simulate", "--events=12", "--out=station", cwd=outside)
    return json.loads(forked.run(*INVERT, cwd=outside).stdout)["moho_km"]


def wheel(folder):
    run(UV, "build", ROOT, "--out-dir", folder)  # the sdist, and from it the wheel
    return next(folder.glob("*.whl"))


def git_url(folder):
    """Of the checkout as it would be with all committed."""
    run("git", "init", "--bare", folder)
    git = "git", "--git-dir", folder, "--work-tree", ROOT, "-c", "user.name=Test", "-c", "user.email=test@example.org"
    run(*git, "add", "--all", cwd=ROOT)
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "--message=Test")
    return f"git+{folder.as_uri()}"


def install(package, venv):
    run(UV, "venv", "--python", SYSTEM_PYTHON if AS_NOBODY else sys.executable, venv, cwd=venv.parent)
    pinned = "--constraint", ROOT / "requirements.lock"  # so that uv's cache has them all
    run(UV, "pip", "install", "--python", venv, *pinned, package, cwd=venv.parent)
    (site,), ours = venv.glob("lib/*/site-packages"), Path(sysconfig.get_path("purelib"))
    # Python checks this bytecode against each source. Making it anew would double the test's time.
    for folder, _, _ in os.walk(site):
        if (bytecode := ours / Path(folder).relative_to(site) / "__pycache__").is_dir():
            Path(folder, "__pycache__").symlink_to(bytecode)
    return site


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_install_is_whole_and_inverts_and_serves_with_no_home_to_write_to(source, outside, checkouts_moho_km):
    (folder := outside / source.__name__).mkdir()
    site = install(source(folder / "source"), folder / "venv")
    tracked = run("git", "ls-files", "-z", "portal", "processing", "static", "templates", cwd=ROOT).stdout.split("\0")
    wanted = [name for name in tracked if (ROOT / name).is_file()]
    assert not [name for name in wanted if not ((site / name).exists() or (site / "portal" / name).exists())]
    assert not (site / "pytest").exists() and not (site / "psycopg").exists()

    work = folder / "work"
    shutil.copytree(outside / "station", work / "station")
    shutil.copytree(kernel_folder(), work / "kernels" / kernel_folder().name)
    options = {"cwd": work, "env": {"HOME": os.devnull, "PYTHONDONTWRITEBYTECODE": "1", "TMPDIR": str(work)}}
    options["env"] |= {"MOHOSCOPE_HOME": str(work / "portal"), "NUMBA_CACHE_DIR": str(work / "kernels")}
    if AS_NOBODY:
        run("chown", "-R", "nobody", work)
        options |= {"user": "nobody", "group": 65534, "extra_groups": []}
    mohoscope = folder / "venv/bin/mohoscope"

    inverted = run(mohoscope, *INVERT, **options)
    assert json.loads(inverted.stdout)["moho_km"] == pytest.approx(checkouts_moho_km)
    assert "Compiling" not in inverted.stderr and list(work.glob("results/*.png"))
    with running_demo(command=[mohoscope], **options) as demo:
        assert 40 < demo.api("releases/australia-latest/point/?lat=-19.9&lon=134.4")["values"]["moho"] < 55
        assert "/css/site.css" in demo.get("").text and demo.get("static/css/site.css").ok
        first_job = f"Inverting synthetic station 1 of {recovery.STATIONS}"
        assert demo.job(first_job, ("running", "done", "failed"))["state"] != "failed"
