"""Running many stations at once, so that no station's failure stops the others."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from functools import partial
from itertools import starmap
from typing import Any

from processing.errors import InputError


@dataclass(frozen=True)
class Outcome:
    """One station's JSON object. It has an `error` when there is no result; `remarks` are for stderr.

    `lost` says that the station's process died, so that nothing is known of its data.
    """

    report: dict[str, Any]
    remarks: list[str] = field(default_factory=list)
    lost: bool = False

    @classmethod
    def failure(
        cls, station: str, error: str, rejected: Mapping[str, int] | None = None, lost: bool = False
    ) -> "Outcome":
        empty = dict.fromkeys(("moho_km", "grade", "result"))
        report = {"station": station, "events_used": 0, "events_rejected": rejected or {}, **empty, "error": error}
        return cls(report, lost=lost)


Work = Callable[[str, Any], Outcome]

_work: Work  # in a child, what it was started to do


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(work: Work, sources: Mapping[str, Any], jobs: int) -> Iterator[Outcome]:
    """Outcomes in the order that they finish. A station whose process dies gets one more try, in a new one."""
    guarded = partial(_guarded, work)
    if jobs == 1 or len(sources) < 2:
        yield from starmap(guarded, sources.items())
        return
    # A pool breaks as a whole, so each child has its own: a death then costs one station, and we know which.
    new_pool = partial(ProcessPoolExecutor, 1, multiprocessing.get_context("spawn"), _start_child, (guarded,))
    waiting, died, others = deque(sources), set[str](), set(multiprocessing.active_children())
    idle: list[ProcessPoolExecutor] = []
    running: dict[Future[Outcome], tuple[str, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                pool = idle.pop() if idle else new_pool()
                try:
                    running[pool.submit(_in_child, waiting[0], sources[waiting[0]])] = waiting[0], pool
                except BrokenProcessPool:  # it died between two stations
                    pool.shutdown()
                else:
                    waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                station, pool = running.pop(future)
                if not isinstance(future.exception(), BrokenProcessPool):
                    idle.append(pool)
                    yield future.result()
                    continue
                pool.shutdown()
                if station in died:
                    cause = f"{station}: its process died twice, perhaps for lack of memory. Try fewer --jobs."
                    yield Outcome.failure(station, cause, lost=True)
                else:
                    died.add(station)
                    waiting.append(station)
    finally:
        for child in set(multiprocessing.active_children()) - others if running else ():
            child.terminate()
        for pool in (*idle, *(pool for _, pool in running.values())):
            pool.shutdown()


def _start_child(work: Work) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that is killed can tell no one."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _in_child(station: str, source: Any) -> Outcome:
    return _work(station, source)


def _guarded(work: Work, station: str, source: Any) -> Outcome:
    try:
        return work(station, source)
    except InputError as error:
        return Outcome.failure(station, str(error))
    except OSError as error:
        return Outcome.failure(station, f"{station}: {error}. Check the path, its permissions and the free space.")
    except Exception as error:
        if os.environ.get("MOHOSCOPE_TRACEBACK"):
            raise
        return Outcome.failure(
            station,
            f"{station}: internal error {error!r}. Please report it; MOHOSCOPE_TRACEBACK=1 --jobs 1 shows more.",
        )
