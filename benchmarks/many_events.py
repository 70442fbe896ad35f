"""One synthetic station's cost, from 200 three-component earthquakes to 2,000: python -m benchmarks.many_events

Each step runs twice, since tracing its memory slows it. The sampler gets a fixed number of models.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

import processing as moho

_RECIPE = moho.load_recipe("default", {"sampler.max_evaluations": 200_000})
_Made = TypeVar("_Made")


def costs(events: int, folder: Path) -> dict[str, tuple[float, float]]:
    """Each step's processor seconds, and the most MB that it held."""
    found = {}

    def measured(step: str, action: Callable[[], _Made]) -> _Made:
        tracemalloc.start()
        action()
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        began = time.process_time()
        made = action()
        found[step] = time.process_time() - began, peak_mb
        return made

    records, _ = moho.synthetic_station(0, 0, _RECIPE.records, events=events)
    stacks = measured("stack", lambda: moho.stack_station(records, _RECIPE))
    result = measured("invert", lambda: moho.invert_stacks(stacks, _RECIPE))
    measured("write", lambda: moho.write_result(result, folder / "result.nc"))
    measured("draw", lambda: moho.save_station_figure(result, folder / "result.png"))
    return found


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        _warm_up, small, large = (costs(events, Path(folder)) for events in (20, 200, 2000))
    for step, (small_s, small_mb) in small.items():
        print(f"{step}: {small_s:.2f} to {large[step][0]:.2f} s, {small_mb:.0f} to {large[step][1]:.0f} MB")


if __name__ == "__main__":
    main()
