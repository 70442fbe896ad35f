"""Where compiled kernels are kept between runs, and when they are out of date."""

import atexit
import hashlib
import inspect
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType

from platformdirs import user_cache_path


@cache
def kernel_folder() -> Path:
    """The first that can be written: NUMBA_CACHE_DIR or the user's cache, then a temporary folder of the user's own."""
    with suppress(OSError):
        return _writable(Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("mohoscope")))
    with suppress(OSError, AttributeError):  # Windows has no user ids
        private = Path(tempfile.gettempdir()) / f"mohoscope-kernels-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        # Kernels are code, so a folder that another user could have filled will not do.
        if (found := private.lstat()).st_uid == os.getuid() and not found.st_mode & 0o077:
            return _writable(private)
    passing = tempfile.mkdtemp(prefix="mohoscope-kernels-")
    atexit.register(shutil.rmtree, passing, ignore_errors=True)
    return Path(passing)


def _writable(parent: Path) -> Path:
    folder = parent.absolute() / _digest(Path(__file__).with_name("compiled.py").read_bytes())
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


@cache
def sources_digest(module_name: str) -> str:
    """Of all that the module's kernels may be made from, since numba overlooks changes in other files.

    That is its whole folder, the folders of the kernels that it imports, and the plain code and numbers that those
    modules import. An edit anywhere else recompiles nothing.
    """
    return _digest(*sorted(set(_sources(sys.modules[module_name], set()))))


def _sources(module: ModuleType, seen: set[str]) -> Iterator[bytes]:
    seen.add(module.__name__)
    yield from (path.read_bytes() for path in Path(inspect.getfile(module)).parent.glob("*.py"))
    for name, value in list(vars(module).items()):
        if isinstance(value, int | float):
            yield f"{module.__name__}.{name} = {value!r}".encode()
            continue
        home = (
            inspect.getmodule(getattr(value, "py_func", value)) if callable(value) or inspect.ismodule(value) else None
        )
        if not home or home.__name__ in seen or _package(home) != _package(module):
            continue
        if home.__name__ != "processing.compiled" and vars(home).keys() & {"compiled", "inlined"}:
            yield from _sources(home, seen)
        else:
            yield Path(inspect.getfile(home)).read_bytes()


def _package(module: ModuleType) -> str:
    return module.__name__.partition(".")[0]


def _digest(*sources: bytes) -> str:
    return hashlib.sha256(b"\0".join(sources)).hexdigest()[:16]
