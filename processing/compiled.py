"""How kernels are compiled: with the same options, once, and not in silence."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

import numba
from django.core.files import locks
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from tqdm import tqdm

from processing.kernel_cache import kernel_folder, sources_digest

# Every fast-math flag but those that assume finite values, because log-probabilities can be infinite.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "reassoc", "arcp", "nsz"}, "error_model": "numpy"}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first call, and keep the machine code on disk."""
    config: Any = numba.config
    previous, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{__name__}.{_Locator.__name__}"
    try:
        kernel: Any = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = previous
    if kernel is not function:  # as it is under NUMBA_DISABLE_JIT
        kernel.compile = partial(_TURNS.load_or_compile, kernel.compile)
    return kernel


def inlined(function: Callable[..., Any]) -> Any:
    """A helper that allocates nothing. It skips reference counting, which would cost more than its arithmetic."""
    return numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function)  # type: ignore[call-overload]


class _Locator:
    """numba's own ties a kernel to the path that it was installed at."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    @classmethod
    def from_function(cls, function: Callable[..., Any], _path: str) -> Self:
        return cls(function)

    def get_cache_path(self) -> str:
        return str(kernel_folder() / f"{self.function.__module__}-{sources_digest(self.function.__module__)}")

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> dict[str, Any]:
        return _OPTIONS  # the sources are in the folder's name

    def get_disambiguator(self) -> str:
        return str(self.function.__code__.co_firstlineno)


class _NotCachedError(Exception):
    pass


class _LoadOnly(event.Listener):
    def on_start(self, _: event.Event) -> None:
        raise _NotCachedError

    def on_end(self, _: event.Event) -> None:
        pass


class _Turns:
    """Of the processes that miss a kernel, one compiles it, and the others wait and then load it."""

    def __init__(self) -> None:
        self.ours = self.announced = False

    def load_or_compile(self, obtain: Callable[[Any], Any], signature: Any) -> Any:
        with global_compiler_lock:
            if self.ours:  # a kernel that the one being compiled calls
                return obtain(signature)
            with suppress(_NotCachedError), event.install_listener("numba:compile", _LoadOnly()):
                return obtain(signature)
            with self._turn():
                return obtain(signature)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        kernel_folder().mkdir(parents=True, exist_ok=True)
        with (kernel_folder() / "lock").open("w") as lock:
            with suppress(OSError):  # on a file system without locks, each process compiles for itself
                if not locks.lock(lock, locks.LOCK_EX | locks.LOCK_NB):
                    self.announced |= bool(multiprocessing.parent_process())  # in a pool, a sibling has said it
                    self._announce("Waiting for another process to compile the kernels.")
                    locks.lock(lock, locks.LOCK_EX)
            self._announce("Compiling the kernels for this processor.")
            self.ours = True
            try:
                yield
            finally:
                self.ours = False

    def _announce(self, text: str) -> None:
        if not self.announced:
            tqdm.write(f"{text} It happens once, and takes under a minute.", sys.stderr)  # above any progress bar
        self.announced = True


_TURNS = _Turns()
