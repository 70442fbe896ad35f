"""The download folder. A file is either whole or absent, so a run may be stopped at any moment and resumed."""

import threading
import uuid
from collections.abc import Iterable
from pathlib import Path

from processing.errors import InputError
from processing.fdsn.request import DAY_S, Window
from processing.files.csv_writer import csv_text
from processing.records import Event
from processing.waveforms.catalogue import read_event_table

SETTLED_AFTER_S = 30 * DAY_S  # until then, catalogues and archives are still filling in
EVENTS_FILE = "events.csv"

_EVENT_COLUMNS = ("time", "latitude", "longitude", "depth_km", "magnitude")


class Folder:
    """The waveforms, their catalogue, and a ledger of the requests that left no file of their own."""

    def __init__(self, path: Path):
        self.path = path
        self._ledger = path / ".fetched"
        self._lock = threading.Lock()
        lines = self._ledger.read_text("utf-8", "replace").splitlines() if self._ledger.exists() else []
        self._settled = {key: outcome for key, _, outcome in (line.rpartition("\t") for line in lines)}

    def holds(self, window: Window) -> bool:
        return (self.path / window.name).exists()

    def save(self, name: str, content: bytes) -> None:
        target = self.path / name
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            partial.write_bytes(content)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)

    def events(self) -> list[Event]:
        if not (path := self.path / EVENTS_FILE).exists():
            return []
        if not path.read_bytes().startswith(csv_text(_EVENT_COLUMNS, ()).encode()):
            raise InputError(
                f"{path} was not written by fetch, which would replace it. Rename it, or use another --out."
            )
        return list(read_event_table(path, str(path)).events)

    def save_events(self, events: Iterable[Event]) -> None:
        rows = [(each.time, each.latitude_deg, each.longitude_deg, each.depth_km, each.magnitude) for each in events]
        if rows:
            self.save(EVENTS_FILE, csv_text(_EVENT_COLUMNS, rows).encode())

    def outcome(self, key: str) -> str | None:
        """How the last such request ended."""
        return self._settled.get(key)

    def settle(self, key: str, outcome: str) -> None:
        if self._settled.get(key) != outcome:
            self.path.mkdir(parents=True, exist_ok=True)
            with self._lock, self._ledger.open("a", encoding="utf-8") as ledger:
                ledger.write(f"{key}\t{outcome}\n")
                self._settled[key] = outcome
