"""From a request to a folder that the methods read as it is."""

import math
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from processing.errors import InputError
from processing.fdsn import metadata
from processing.fdsn.centre import Centre, Fault, Login, Pace, Stopped, Unreachable
from processing.fdsn.folder import Folder
from processing.fdsn.request import DAY_S, Request, Window, day_windows, earthquake_windows, wanted_epochs
from processing.fdsn.waveforms import StationDownload, WindowFate, batches
from processing.records import Event, Station
from processing.waveforms.inventory import Epoch

__all__ = ["Download", "Fetched", "Login", "NoStations", "Pace", "Request", "fetch"]

# What a dry run's estimate assumes of miniSEED, and of a centre.
BYTES_A_SAMPLE = 2.0
REQUEST_S = 2.0
BYTES_A_SECOND = 2e6

_ARCHIVE_DELAY_S = 3600
_STATIONS_IN_A_ROW = 5

Progress = Callable[[int, int], None]


class NoStations(InputError):
    """The centre has no station that the request takes."""


@dataclass(frozen=True)
class Fetched:
    """One station's windows, by what became of them. Running again asks for those `failed` or `pending`.

    `requests` and `size_bytes` are for its waveforms. After a dry run, they and `seconds` are estimates.
    """

    station: str
    folder: Path
    downloaded: int = 0
    present: int = 0
    no_data: int = 0
    restricted: int = 0
    failed: int = 0
    pending: int = 0
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    requests: int = 0
    size_bytes: int = 0
    seconds: float = 0.0


def fetch(
    request: Request,
    folder: Path,
    *,
    dry_run: bool = False,
    retry_missing: bool = False,
    pace: Pace | None = None,
    progress: Progress = lambda done, total: None,
    best: int | None = None,
    logins: Mapping[str, Login] | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> list[Fetched]:
    """Download the stations, earthquakes and waveforms that a folder lacks.

    Parameters
    ----------
    request
        What to fetch, and from where.
    folder
        The folder to fill. It is made if need be.
    dry_run
        Get the metadata, and only count the windows and estimate their cost.
    retry_missing
        Ask again for windows that were absent, restricted or kept in part.
    pace
        The limits on connections, attempts and the size of a request.
    progress
        Is told how many windows are done, and of how many.
    best
        Take about this many earthquakes at each station, the largest that it recorded. By default it is all of them.
    logins
        Accounts for restricted data, by the centre's name or address.
    note
        Is told of the stations that were left out for their channels.

    Returns
    -------
    list of Fetched
        One for each station, in the order of their codes. A window that fails is counted here.

    Raises
    ------
    InputError
        If no station matches, or if the list of stations or of earthquakes can't be had.
    """
    download = Download(request, Folder(folder), pace or Pace(), logins, dry_run=dry_run, retry_missing=retry_missing)
    download.prepare(note)
    return download.run(best, progress)


class Download:
    """One request to one centre. Once prepared it can be run again and again, for more earthquakes each time."""

    def __init__(
        self,
        request: Request,
        folder: Folder,
        pace: Pace,
        logins: Mapping[str, Login] | None = None,
        *,
        dry_run: bool = False,
        retry_missing: bool = False,
    ):
        self.request, self.folder, self.pace = request, folder, pace
        self.dry_run, self.retry_missing = dry_run, retry_missing
        self.centre = Centre(request.centre, pace, logins)
        # ObsPy's name EARTHSCOPE+USGS stands for one centre's waveforms and the other's earthquakes.
        self.catalogue = Centre(request.catalogue.rpartition("+")[2], pace)
        self.stations: list[Station] = []
        self._epochs: dict[str, list[Epoch]] = {}
        self._rates_hz: dict[str, Mapping[str, float]] = {}
        self._unlisted: dict[str, str] = {}
        self._events: list[Event] = []
        self._estimated: set[str] = set()
        self._now_s = time.time() - _ARCHIVE_DELAY_S
        self._failed_in_a_row = self._done = self._total = 0
        self._lock = threading.Lock()

    def prepare(self, note: Callable[[str], None], without: Collection[str] = ()) -> None:
        """Get the stations, apart from those whose ids are in `without`, then their channels and the earthquakes."""
        request = self.request
        with _essential("stations", "--centre"):
            found = metadata.list_stations(self.centre, request)
        self.stations = [station for station in found if station.id not in without]
        left_out = metadata.left_out(self.centre, request, {*without, *(station.id for station in found)})
        if not self.stations:
            raise NoStations(
                f"{self.centre.name} has no station that matches {' '.join(request.stations) or request.region}, with "
                f"channels {','.join(request.channels)}. "
                + (left_out or "Check the codes, region, times and channels, or try another --centre.")
            )
        if left_out:
            note(left_out)
        with self._pool() as pool:
            list(pool.map(self._list_channels, self._in_turn()))
        epochs = [*chain.from_iterable(self._epochs.values())]
        if epochs and any(stretch.start for stretch in request.wanted):
            start_s = max(request.limits_s[0], min(epoch.start_s for epoch in epochs) - DAY_S)
            end_s = min(request.limits_s[1], max(epoch.end_s for epoch in epochs), self._now_s)
            with _essential("earthquakes", "--catalogue"):
                self._events = metadata.fetch_events(self.catalogue, request, (start_s, end_s), self.folder)

    def run(self, best: int | None = None, progress: Progress = lambda done, total: None) -> list[Fetched]:
        """As `fetch`."""

        def count_one() -> None:
            with self._lock:
                self._done += 1
                progress(self._done, max(self._total, self._done))

        def one(station: Station) -> Fetched:
            return self._station(station, StationDownload(*shared, count_one), best, asking)

        shared = self.centre, self.folder, self.retry_missing
        firsts = (chain(self._days(each), *islice(self._earthquakes(each), best)) for each in self.stations)
        self._done, self._total = 0, sum(1 for windows in firsts for _ in windows)
        with self._pool() as asking, self._pool() as planning:
            return sorted(planning.map(one, self._in_turn()), key=lambda fetched: fetched.station)

    @contextmanager
    def _pool(self) -> Iterator[Executor]:
        pool = ThreadPoolExecutor(self.pace.connections)
        try:
            yield pool
        except BaseException:
            self.centre.stop()
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def _in_turn(self) -> list[Station]:
        """Those that failed last time go last, so that they can't keep a run from the others."""
        return sorted(self.stations, key=lambda station: self.folder.outcome(self._key(station)) == WindowFate.FAILED)

    def _key(self, station: Station) -> str:
        return f"{self.centre.name} {station.id}"

    def _judge(self, station: Station, failed: bool) -> None:
        """A centre is left alone only once several stations in a row have had nothing from it but faults."""
        with self._lock:
            self._failed_in_a_row = self._failed_in_a_row + 1 if failed else 0
            if self._failed_in_a_row >= _STATIONS_IN_A_ROW:
                self.centre.stop(f"{self.centre.name} failed for {_STATIONS_IN_A_ROW} stations in a row")
        if failed:
            self.folder.settle(self._key(station), WindowFate.FAILED)

    def _list_channels(self, station: Station) -> None:
        try:
            epochs, self._rates_hz[station.id] = metadata.fetch_channels(self.centre, station, self.folder)
        except (Fault, InputError) as fault:
            self._unlisted[station.id] = f"Its channels could not be listed: {str(fault).rstrip('.')}."
            # Stations that are known to be bad say nothing of the centre.
            if not isinstance(fault, Stopped) and self.folder.outcome(self._key(station)) != WindowFate.FAILED:
                self._judge(station, failed=True)
        else:
            self._epochs[station.id] = wanted_epochs(epochs, self.request)
            self._judge(station, failed=False)

    def _days(self, station: Station) -> list[Window]:
        return day_windows(self._epochs.get(station.id, []), self.request, self._now_s)

    def _earthquakes(self, station: Station) -> Iterator[list[Window]]:
        return earthquake_windows(self._epochs.get(station.id, []), self._events, self.request, self._now_s)

    def _station(self, station: Station, download: StationDownload, best: int | None, pool: Executor) -> Fetched:
        """Earthquakes that the archive lacks are made up for by the next best, twice as many at each try."""
        self._get(self._days(station), download, pool)
        earthquakes, lacking, surplus = self._earthquakes(station), best or math.inf, 1
        while lacking > 0 and (taken := list(islice(earthquakes, int(lacking * surplus) if best else None))):
            self._get([*chain.from_iterable(taken)], download, pool)
            absent = WindowFate.NO_DATA, WindowFate.RESTRICTED
            lacking -= sum(any(download.outcomes[each.name] not in absent for each in windows) for windows in taken)
            surplus *= 2
        if download.was_answered or download.problems:
            self._judge(station, failed=not download.was_answered)
        if download.was_answered and self.folder.outcome(self._key(station)):
            self.folder.settle(self._key(station), WindowFate.DOWNLOADED)
        return self._report(station, download)

    def _get(self, windows: Sequence[Window], download: StationDownload, pool: Executor) -> None:
        wanted = []
        for window in windows:
            if outcome := download.known(window):
                download.end(window, outcome)
            else:
                wanted.append(window)
        if not self.dry_run:
            wanted.sort(key=download.failed_before)
            list(pool.map(download.get, batches(wanted, self.pace.windows_per_request)))
            return
        new = [window for window in wanted if window.name not in self._estimated]
        self._estimated.update(window.name for window in new)
        download.requests += len(batches(new, self.pace.windows_per_request))
        download.size_bytes += round(BYTES_A_SAMPLE * sum(map(self._samples, new)))
        for window in wanted:
            download.end(window, WindowFate.PENDING)

    def _samples(self, window: Window) -> float:
        rates_hz = self._rates_hz[window.station.id]
        return (window.end_s - window.start_s) * sum(metadata.rate_hz(rates_hz, each) for each in window.channels)

    def _report(self, station: Station, download: StationDownload) -> Fetched:
        counts, problems, notes, seconds = download.counts(), [*download.problems], [], 0.0
        if station.id in self._unlisted:
            problems.append(self._unlisted[station.id])
        if self.dry_run:
            waiting_s = download.requests * max(REQUEST_S, self.pace.hold_s) / self.pace.connections
            seconds = waiting_s + download.size_bytes / BYTES_A_SECOND
        elif counts[WindowFate.PENDING]:
            problems.append(f"The rest is left for the next run: {self.centre.why_stopped or 'it keeps failing'}.")
        if download.kept_in_part:
            notes.append(
                f"For {download.kept_in_part} of its windows every reply was garbled, and the whole records were kept. "
                "--retry-missing asks again."
            )
        if counts[WindowFate.RESTRICTED] and not self.centre.user:
            notes.append("If you have an account for its restricted data, give --credentials.")
        return Fetched(
            station.id,
            self.folder.path / station.id,
            **counts,
            problems=tuple(problems),
            notes=tuple(notes),
            requests=download.requests,
            size_bytes=download.size_bytes,
            seconds=round(seconds, 2),
        )


@contextmanager
def _essential(what: str, option: str) -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        cure = "Run again later, to resume" if isinstance(fault, Unreachable) else "Check the request"
        raise InputError(
            f"The list of {what} could not be fetched: {fault}. {cure}, or try another {option}."
        ) from fault
