"""One station's waveforms: many windows to a request, and smaller requests to get round what fails."""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from enum import StrEnum

from processing.fdsn.centre import (
    Centre,
    Fault,
    Forbidden,
    Query,
    Refused,
    Reply,
    Restricted,
    Stopped,
    TooLarge,
    Unreachable,
    Unsupported,
    spelt,
)
from processing.fdsn.folder import SETTLED_AFTER_S, Folder
from processing.fdsn.request import Window
from processing.waveforms import miniseed
from processing.waveforms.segments import to_time

_FAILURES_IN_A_ROW = 5
_SHORTEST_PART_S = 30
_LONGEST_REQUEST_S = 43200  # of recording, so that a reply stays at tens of megabytes
_SLACK_S = 1.0


class WindowFate(StrEnum):
    """What became of a window. Each is a field of `Fetched`."""

    DOWNLOADED = "downloaded"
    PRESENT = "present"
    NO_DATA = "no_data"
    RESTRICTED = "restricted"
    FAILED = "failed"
    PENDING = "pending"


# What the folder's ledger says of a window, besides NO_DATA and FAILED.
_CLOSED, _IN_PART = "closed", "in part"


def batches(windows: Iterable[Window], most: int) -> list[list[Window]]:
    """Windows that overlap go in separate requests, so that each record of a reply is known by its time."""
    full: list[list[Window]] = []
    filling: list[list[Window]] = []
    for window in windows:
        batch = next((each for each in filling if not any(map(window.overlaps, each))), None)
        if batch is None:
            filling.append(batch := [])
        batch.append(window)
        if len(batch) >= most or sum(each.end_s - each.start_s for each in batch) >= _LONGEST_REQUEST_S:
            filling.remove(batch)
            full.append(batch)
    return full + filling


class StationDownload:
    """Several threads may each `get` a batch. After five windows in a row have failed, the rest stay pending."""

    def __init__(self, centre: Centre, folder: Folder, retry_missing: bool, done: Callable[[], None]):
        self.centre, self.folder, self.retry_missing, self._done = centre, folder, retry_missing, done
        self.outcomes: dict[str, WindowFate] = {}
        self.problems: dict[str, None] = {}
        self.kept_in_part = self.requests = self.size_bytes = self._failures = 0
        self.was_answered = False
        self._refusals: dict[str, Forbidden] = {}
        self._lock = threading.Lock()

    @property
    def given_up(self) -> bool:
        return self._failures >= _FAILURES_IN_A_ROW

    def known(self, window: Window) -> WindowFate | None:
        """How a window ended, in this run or an earlier one, if it need not be asked for."""
        if window.name in self.outcomes:
            return self.outcomes[window.name]
        earlier = self.folder.outcome(self._key(window))
        if self.folder.holds(window):
            return None if self.retry_missing and earlier == _IN_PART else WindowFate.PRESENT
        absences: dict[str | None, WindowFate] = {
            WindowFate.NO_DATA: WindowFate.NO_DATA,
            _CLOSED: WindowFate.RESTRICTED,
        }
        return None if self.retry_missing else absences.get(earlier)

    def failed_before(self, window: Window) -> bool:
        return self.folder.outcome(self._key(window)) == WindowFate.FAILED

    def end(self, window: Window, outcome: WindowFate, remember: str = "") -> None:
        if remember:
            self.folder.settle(self._key(window), remember)
        with self._lock:
            self.outcomes[window.name] = outcome
        self._done()

    def counts(self) -> Counter[str]:
        return Counter(outcome.value for outcome in self.outcomes.values())

    def get(self, batch: Sequence[Window]) -> None:
        """A window that its best sensor lacks is asked of the next."""
        while batch:
            lacking, batch = self._ask(batch), []
            for window in lacking:
                if window.sensor + 1 < len(window.choices):
                    batch.append(replace(window, sensor=window.sensor + 1))
                    continue
                refusal, is_settled = self._refusals.get(window.name), window.end_s < time.time() - SETTLED_AFTER_S
                if refusal:
                    self.end(window, WindowFate.RESTRICTED, _CLOSED * (is_settled and isinstance(refusal, Restricted)))
                else:
                    self.end(window, WindowFate.NO_DATA, WindowFate.NO_DATA * is_settled)

    def _key(self, window: Window) -> str:
        """What is absent for a stranger may be there for a user who has signed in."""
        return f"{self.centre.name} {window.name} {window.choices} {self.centre.user}".rstrip()

    def _ask(self, batch: Sequence[Window], patient: bool = True) -> list[Window]:
        """End the windows that come or fail, and return those that this sensor lacks or won't give."""
        if not batch or self.given_up:
            return self._leave(batch)
        if len(batch) > 1 and not self.centre.takes_bulk:
            return [lacking for window in batch for lacking in self._ask([window])]
        try:
            reply = self._bulk(batch, patient) if len(batch) > 1 else self._single(batch[0], patient)
        except Stopped:
            return self._leave(batch)
        except Forbidden as refusal:
            return self._find_open(batch, refusal)
        except Fault as fault:
            if len(batch) == 1:
                return self._fail(batch[0], fault)
            if isinstance(fault, Unsupported):
                self.centre.takes_bulk = False
                return self._ask(batch)
            # One bad window fails a whole request. The centre has had its waits, so each half gets one attempt.
            patient, middle = patient and not isinstance(fault, Unreachable | Refused), len(batch) // 2
            return self._ask(batch[:middle], patient) + self._ask(batch[middle:], patient)
        self._failures, self.was_answered = 0, True
        left = []
        for window, records in zip(batch, _share_out(reply.content, batch), strict=True):
            if records and (reply.whole or _is_complete(window, records)):
                self._save(window, reply.content, records)
            else:
                left.append(window)
        return left if reply.whole else self._ask(left, patient)

    def _leave(self, batch: Sequence[Window]) -> list[Window]:
        for window in batch:
            self.end(window, WindowFate.PENDING)
        return []

    def _fail(self, window: Window, fault: Fault) -> list[Window]:
        content = fault.longest if isinstance(fault, Unreachable) else b""
        if records := _share_out(content, [window])[0]:
            self._save(window, content, records, _IN_PART)
            return []
        with self._lock:
            self._failures += 1
            self.problems[f"Waveforms could not be fetched: {fault}."] = None
        self.end(window, WindowFate.FAILED, WindowFate.FAILED)
        return []

    def _find_open(self, batch: Sequence[Window], refusal: Forbidden) -> list[Window]:
        """An embargo covers a span of time, so if the first and last windows are refused, so is all between."""
        self.was_answered = True
        first, *rest = sorted(batch, key=lambda window: window.start_s)
        lacking = []
        if rest:
            ends = first, rest.pop()
            lacking = [each for window in ends for each in self._ask([window])]
            if not all(window.name in self._refusals for window in ends):
                return lacking + self._ask(rest[: len(rest) // 2]) + self._ask(rest[len(rest) // 2 :])
        else:
            rest = [first]
        self._refusals |= dict.fromkeys((window.name for window in rest), refusal)
        return lacking + rest

    def _save(self, window: Window, content: bytes, records: Sequence[miniseed.SeedRecord], remember: str = "") -> None:
        # A record that spans two windows comes twice, perhaps under another sequence number.
        pieces = (content[record.offset : record.offset + record.size] for record in records)
        kept = b"".join({piece[6:]: piece for piece in pieces}.values())
        self.folder.save(window.name, kept)
        with self._lock:
            self.size_bytes += len(kept)
            self.kept_in_part += bool(remember)
        if not remember and self.folder.outcome(self._key(window)):
            remember = WindowFate.DOWNLOADED
        self.end(window, WindowFate.DOWNLOADED, remember)

    def _bulk(self, batch: Sequence[Window], patient: bool) -> Reply:
        lines = [
            f"{window.station.network} {window.station.code} {window.location or '--'} {channel} "
            f"{spelt(to_time(window.start_s))} {spelt(to_time(window.end_s))}\n"
            for window in batch
            for channel in window.channels
        ]
        return self._request("".join(lines), batch, patient)

    def _single(self, window: Window, patient: bool) -> Reply:
        """A window that is too large is split by channel, and then by time."""
        station, start_s, end_s = window.station, window.start_s, window.end_s
        query: Query = {"network": station.network, "station": station.code, "location": window.location or "--"}
        query |= {"channel": ",".join(window.channels), "starttime": to_time(start_s), "endtime": to_time(end_s)}
        try:
            return self._request(query, [window], patient)
        except TooLarge:
            if len(window.channels) > 1:
                parts = [replace(window, choices=((window.location, (one,)),), sensor=0) for one in window.channels]
            elif end_s - start_s > _SHORTEST_PART_S:
                middle_s = (start_s + end_s) // 2
                parts = [replace(window, end_s=middle_s), replace(window, start_s=middle_s)]
            else:
                raise
        return Reply(b"".join(self._single(part, patient).content for part in parts), True)

    def _request(self, query: Query | str, batch: Sequence[Window], patient: bool) -> Reply:
        def completes_a_window(content: bytes) -> bool:
            return any(map(_is_complete, batch, _share_out(content, batch)))

        with self._lock:
            self.requests += 1
        return self.centre.ask("dataselect", miniseed.is_whole, query, is_useful=completes_a_window, patient=patient)


def _share_out(content: bytes, batch: Sequence[Window]) -> list[list[miniseed.SeedRecord]]:
    """For each window, the reply's whole records that touch it."""
    records = [record for record in miniseed.whole_records(content) if record.rate_hz]
    return [
        [record for record in records if record.start_s <= window.end_s and record.end_s >= window.start_s]
        for window in batch
    ]


def _is_complete(window: Window, records: Sequence[miniseed.SeedRecord]) -> bool:
    """Whether every channel runs from start to end, so that nothing of the window was in what got lost."""
    reached_s: dict[bytes, float] = defaultdict(lambda: window.start_s)
    for record in sorted(records, key=lambda record: record.start_s):
        if record.start_s <= reached_s[record.codes] + _SLACK_S:
            reached_s[record.codes] = max(reached_s[record.codes], record.end_s)
    return sum(end_s >= window.end_s - _SLACK_S for end_s in reached_s.values()) >= len(window.channels)
