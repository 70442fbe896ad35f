"""Running many stations at once, so that no station's failure stops the others."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from processing.errors import InputError


@dataclass(frozen=True)
class Outcome:
    """One station's JSON object. It has an `error` when there is no result; `remarks` are for stderr."""

    report: dict[str, Any]
    remarks: list[str] = field(default_factory=list)

    @classmethod
    def failure(cls, station: str, error: str, rejected: Mapping[str, int] | None = None) -> "Outcome":
        empty = dict.fromkeys(("moho_km", "grade", "result"))
        return cls({"station": station, "events_used": 0, "events_rejected": rejected or {}, **empty, "error": error})


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(work: Callable[[str, Any], Outcome], sources: Mapping[str, Any], jobs: int) -> Iterator[Outcome]:
    """Outcomes in the order that they finish."""
    from processing.compiled import nothing_compiled

    guarded, waiting = partial(_guarded, work), list(sources.items())
    while waiting and (jobs == 1 or len(waiting) == 1):
        yield guarded(*waiting.pop(0))
    if waiting and nothing_compiled():  # or else every worker would compile the same kernels
        yield guarded(*waiting.pop(0))
    if not waiting:
        return
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(jobs, len(waiting)), context, _ignore_interrupts) as pool:
        futures = {pool.submit(guarded, *item): item[0] for item in waiting}
        try:
            for future in as_completed(futures):
                if future.exception() is None:
                    yield future.result()
                else:
                    yield Outcome.failure(futures[future], f"{futures[future]}: its process died. Try fewer --jobs.")
        finally:
            if not all(future.done() for future in futures):
                for child in multiprocessing.active_children():
                    child.terminate()


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _guarded(work: Callable[[str, Any], Outcome], station: str, source: Any) -> Outcome:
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
