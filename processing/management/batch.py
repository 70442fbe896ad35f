"""Running many stations at once, so that no station's failure stops the others."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field
from functools import partial
from itertools import starmap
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
    guarded = partial(_guarded, work)
    if jobs == 1 or len(sources) < 2:
        yield from starmap(guarded, sources.items())
        return
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(jobs, len(sources)), context, _ignore_interrupts) as pool:
        futures = {pool.submit(guarded, *item): item[0] for item in sources.items()}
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
