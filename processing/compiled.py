"""The numba options that all compiled code shares."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from platformdirs import user_cache_path

# Every fast-math flag but those that assume finite values, because log-probabilities can be infinite.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "reassoc", "arcp", "nsz"}, "error_model": "numpy"}


def _cache_folder() -> str:
    """A writable folder named by the compiled sources, since numba overlooks changes to functions in other files."""
    digest = hashlib.sha256()
    for package in ("earth", "inference"):
        for path in sorted((Path(__file__).parent / package).glob("*.py")):
            source = path.read_bytes()
            if b"processing.compiled" in source or path.stem in ("rocks", "coordinates"):
                digest.update(source)
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("mohoscope")) / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return tempfile.mkdtemp(prefix="mohoscope-")
    return str(folder) if os.access(folder, os.W_OK) else tempfile.mkdtemp(prefix="mohoscope-")


_CACHE_FOLDER = _cache_folder()


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first call, and keep the machine code on disk."""
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER  # type: ignore[attr-defined]
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]


def inlined(function: Callable[..., Any]) -> Any:
    """A helper that allocates nothing. It skips reference counting, which would cost more than its arithmetic."""
    return numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function)  # type: ignore[call-overload]


def announce_compilation(function: Any) -> None:
    """Explain the pause if `function` is about to be compiled rather than loaded."""
    stem = f"{Path(function.__wrapped__.__code__.co_filename).stem}.{function.__name__}-"
    if not getattr(function, "signatures", True) and not any(Path(_CACHE_FOLDER).glob(f"*/{stem}*.nbi")):
        print("Compiling the kernels for this processor. It happens once, and takes under a minute.", file=sys.stderr)


def nothing_compiled() -> bool:
    return not any(Path(_CACHE_FOLDER).glob("*/*.nbi"))
