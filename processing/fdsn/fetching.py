"""From a request to a folder that the methods read as it is."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from processing.errors import InputError
from processing.fdsn import metadata
from processing.fdsn.centre import Centre, Pace, Query, Refused, Restricted, TooLarge, Unreachable
from processing.fdsn.folder import Folder
from processing.fdsn.request import Request
from processing.fdsn.windows import Window, limits_s, plan_windows, wanted_epochs
from processing.records import Event, Station
from processing.waveforms import miniseed
from processing.waveforms.inventory import Epoch
from processing.waveforms.segments import to_time

__all__ = ["Fetched", "Pace", "Request", "fetch"]

_ARCHIVE_DELAY_S = 3600
_SHORTEST_PART_S = 30
_FAILURES_IN_A_ROW = 5
_FAULTS = (Refused, TooLarge, Unreachable)


@dataclass(frozen=True)
class Fetched:
    """One station's windows, by what became of them. Running again asks for those `failed` or `pending`."""

    station: str
    folder: Path
    downloaded: int = 0
    present: int = 0
    no_data: int = 0
    restricted: int = 0
    failed: int = 0
    pending: int = 0
    problems: tuple[str, ...] = ()


def fetch(
    request: Request,
    folder: Path,
    *,
    dry_run: bool = False,
    retry_missing: bool = False,
    pace: Pace | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[Fetched]:
    """Download what `folder` lacks. `progress` is told how many windows are done, and of how many.

    A dry run gets the metadata and only counts the windows. Raises InputError if no station matches, or if the list of
    stations or earthquakes can't be had; a window that fails is counted instead.
    """
    pace = pace or Pace()
    # ObsPy's name EARTHSCOPE+USGS stands for one centre's waveforms and the other's earthquakes.
    centre, catalogue = Centre(request.centre, pace), Centre(request.catalogue.rpartition("+")[2], pace)
    with _essential("stations", "--centre"):
        stations = metadata.list_stations(centre, request)
    if not stations:
        raise InputError(
            f"{centre.name} has no station that matches {' '.join(request.stations) or request.region}, with channels "
            f"{','.join(request.channels)}. Check the codes, region, times and channels, or try another --centre."
        )
    folder.mkdir(parents=True, exist_ok=True)
    job = _Job(centre, request, Folder(folder), dry_run, retry_missing)
    now_s = time.time() - _ARCHIVE_DELAY_S
    pool = ThreadPoolExecutor(pace.connections)
    try:
        epochs = list(pool.map(job.epochs, stations))
        with _essential("earthquakes", "--catalogue"):
            events = _events(catalogue, request, [epoch for each in epochs for epoch in each], job.folder, now_s)
        total, done, results = sum(len(plan_windows(each, events, request, now_s)) for each in epochs), 0, []
        for station, each in zip(stations, epochs, strict=True):
            counts: Counter[str] = Counter()
            for outcome in pool.map(job.download, plan_windows(each, events, request, now_s)):
                counts[outcome] += 1
                progress(done := done + 1, total)
            problems = tuple(job.problems.get(station.id, ()))
            results.append(Fetched(station.id, folder / station.id, **counts, problems=problems))
    finally:
        centre.stopped.set()
        pool.shutdown(cancel_futures=True)
    return results


@contextmanager
def _essential(what: str, option: str) -> Iterator[None]:
    try:
        yield
    except _FAULTS as fault:
        cure = "Run again later, to resume" if isinstance(fault, Unreachable) else "Check the request"
        raise InputError(
            f"The list of {what} could not be fetched: {fault}. {cure}, or try another {option}."
        ) from fault


def _events(centre: Centre, request: Request, epochs: Sequence[Epoch], folder: Folder, now_s: float) -> list[Event]:
    if not epochs or set(request.methods) == {"noise"}:
        return []
    start_s, end_s = limits_s(request)
    start_s = max(start_s, min(epoch.start_s for epoch in epochs) - metadata.DAY_S)
    end_s = min(end_s, max(epoch.end_s for epoch in epochs), now_s)
    return metadata.fetch_events(centre, request, (start_s, end_s), folder) if start_s < end_s else []


class _Job:
    def __init__(self, centre: Centre, request: Request, folder: Folder, dry_run: bool, retry_missing: bool):
        self.centre, self.request, self.folder = centre, request, folder
        self.dry_run, self.retry_missing = dry_run, retry_missing
        self.problems: dict[str, dict[str, None]] = {}
        self._failures = 0

    def _fail(self, station: Station, what: str, fault: Exception) -> None:
        """A centre that keeps failing is left alone for the rest of the run."""
        self.problems.setdefault(station.id, {})[f"{what}: {fault}."] = None
        self._failures += isinstance(fault, Unreachable)
        if self._failures >= _FAILURES_IN_A_ROW:
            self.centre.stopped.set()

    def epochs(self, station: Station) -> list[Epoch]:
        try:
            epochs = metadata.fetch_epochs(self.centre, station, self.folder)
        except _FAULTS as fault:
            self._fail(station, "Its channels could not be listed", fault)
            return []
        self._failures = 0
        return wanted_epochs(epochs, self.request)

    def download(self, window: Window) -> str:
        """The field of `Fetched` that counts this window."""
        if (self.folder.path / window.name).exists():
            return "present"
        key = f"{self.centre.name} {window.name} {window.choices}"
        if not self.retry_missing and (earlier := self.folder.outcome(key)) in ("no_data", "restricted"):
            return str(earlier)
        if self.dry_run or self.centre.stopped.is_set():
            return "pending"
        outcome = "no_data"
        for location, channels in window.choices:
            try:
                content = self._waveforms(window.station, location, channels, window.start_s, window.end_s)
            except Restricted:
                outcome = "restricted"
                continue
            except _FAULTS as fault:
                self._fail(window.station, "Waveforms could not be fetched", fault)
                return "failed"
            self._failures = 0
            if content:
                self.folder.save(window.name, content)
                return "downloaded"
        if window.end_s < time.time() - metadata.SETTLED_AFTER_S:
            self.folder.settle(key, outcome)
        return outcome

    def _waveforms(
        self, station: Station, location: str, channels: Sequence[str], start_s: float, end_s: float
    ) -> bytes:
        """A request that is too large is split by channel, and then by time."""
        query: Query = {"network": station.network, "station": station.code, "location": location or "--"}
        query |= {"channel": ",".join(channels), "starttime": to_time(start_s), "endtime": to_time(end_s)}
        try:
            return self.centre.ask("dataselect", miniseed.is_whole, query)
        except TooLarge:
            if len(channels) > 1:
                parts = [([channel], start_s, end_s) for channel in channels]
            elif end_s - start_s > _SHORTEST_PART_S:
                middle_s = (start_s + end_s) // 2
                parts = [([*channels], start_s, middle_s), ([*channels], middle_s, end_s)]
            else:
                raise
        return b"".join(self._waveforms(station, location, *part) for part in parts)
