"""A toy kernel stands in for the real ones, which take half a minute to compile."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from processing import kernel_cache

TOY = """
import sys
from processing.compiled import compiled

@compiled
def inner(x):
    return 2 * x

@compiled
def outer(x):
    return inner(x) + 1

def main():
    print("ready", flush=True)
    sys.stdin.read()
    print(outer(20), len(inner.signatures))
"""


def test_of_processes_that_start_together_one_compiles_and_says_so_and_another_install_compiles_nothing(tmp_path):
    def start(install):
        (tmp_path / install).mkdir(exist_ok=True)
        (tmp_path / install / "toy.py").write_text(TOY)
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(Path(__file__).parents[2])}
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [sys.executable, "-c", "import toy; toy.main()"]
        return subprocess.Popen(command, cwd=tmp_path / install, env=env, text=True, **pipes)

    with start("one") as first, start("two") as second, start("three") as later:
        assert [each.stdout.readline() for each in (first, second, later)] == ["ready\n"] * 3
        for each in (first, second):
            each.stdin.close()
        loader, compiler = sorted((each.stdout.read(), each.stderr.read()) for each in (first, second))
        # Only the process that compiles the outer kernel has any use for the inner one.
        assert (loader[0], compiler[0]) == ("41 0\n", "41 1\n") and "Compiling the kernels" in compiler[1]
        assert later.communicate() == ("41 0\n", "")


@pytest.fixture
def folder_without_a_home(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file/cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    return kernel_cache.kernel_folder.__wrapped__


def test_with_no_cache_folder_kernels_still_outlast_the_process(folder_without_a_home, tmp_path):
    assert folder_without_a_home() == folder_without_a_home()
    assert folder_without_a_home().is_relative_to(tmp_path)


def test_kernels_never_come_from_a_folder_that_others_can_write_to(folder_without_a_home):
    usual = folder_without_a_home().parent
    usual.chmod(0o777)
    assert not folder_without_a_home().is_relative_to(usual)


PACKAGE = {
    "kernels/outer.py": "from processing.compiled import compiled\nfrom toy.helpers.inner import double\n"
    "from toy.plain import SIZE\n",
    "kernels/beside.py": "",
    "helpers/inner.py": "from processing.compiled import inlined\ndouble = inlined(lambda x: 2 * x)\n",
    "helpers/beside.py": "",
    "plain.py": "SIZE = 3\n",
    "other.py": "",
}


@pytest.mark.parametrize(
    ("edited", "added", "recompiles"),
    [
        ("kernels/beside.py", "# a change", True),
        ("kernels/new.py", "# a new file", True),
        ("helpers/beside.py", "# a change", True),
        ("plain.py", "SIZE = 4", True),
        ("plain.py", "UNUSED = 4", False),
        ("other.py", "# a change", False),
    ],
)
def test_a_kernel_is_recompiled_when_what_it_is_made_from_changes(edited, added, recompiles, tmp_path, monkeypatch):
    def digest(install, sources):
        for name, source in sources.items():
            (path := tmp_path / install / "toy" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(source)
        with monkeypatch.context() as patch:
            patch.syspath_prepend(tmp_path / install)
            try:
                return kernel_cache.sources_digest.__wrapped__(import_module("toy.kernels.outer").__name__)
            finally:
                for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
                    del sys.modules[name]

    changed = PACKAGE | {edited: PACKAGE.get(edited, "") + added}
    assert (digest("before", PACKAGE) != digest("after", changed)) == recompiles
