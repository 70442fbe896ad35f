"""The download folder. A file is either whole or absent, so a run may be stopped at any moment and resumed."""

import threading
import uuid
from pathlib import Path


class Folder:
    def __init__(self, path: Path):
        self.path = path
        self._ledger = path / ".fetched"
        self._lock = threading.Lock()
        lines = self._ledger.read_text("utf-8", "replace").splitlines() if self._ledger.exists() else []
        self._settled = {key: outcome for key, _, outcome in (line.rpartition("\t") for line in lines)}

    def save(self, name: str, content: bytes) -> None:
        target = self.path / name
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            partial.write_bytes(content)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)

    def outcome(self, key: str) -> str | None:
        """How an earlier request ended, if it left no file of its own."""
        return self._settled.get(key)

    def settle(self, key: str, outcome: str) -> None:
        with self._lock, self._ledger.open("a", encoding="utf-8") as ledger:
            ledger.write(f"{key}\t{outcome}\n")
            self._settled[key] = outcome
