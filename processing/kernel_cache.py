"""Where compiled kernels are kept between runs."""

import atexit
import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

# Kernels take constants and plain functions from these.
_ALSO_COMPILED = ("coordinates", "rocks")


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
    folder = parent.absolute() / _sources_digest()
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


@cache
def _sources_digest() -> str:
    """All of them, since numba overlooks changes to functions in other files."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"\nfrom processing.compiled import" in source or path.stem in _ALSO_COMPILED:
            digest.update(source)
    return digest.hexdigest()[:16]
