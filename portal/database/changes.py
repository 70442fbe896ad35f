"""A stamp that changes whenever the portal's data does, so that any process may keep what it worked out until then.

Every write through Django moves it, apart from those of jobs, sessions and the like. On SQLite it is the file's
user_version. On PostgreSQL it is a sequence, moved just after the commit, since a row would make all writers queue.
"""

import re
import secrets
import threading
import time
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

from django.db import connection
from django.db.backends.signals import connection_created
from django.dispatch import receiver

_WRITE = re.compile(
    r'\s*(?:INSERT|UPDATE|DELETE|TRUNCATE)\b(?![^"]*"(?:django_session|portal_(?:job|letter|tally|token))")', re.I
)
# For what the stamp cannot see: a write by another program, or a writer that died just after its commit.
_LONGEST_KEPT_S = 120

_Value = TypeVar("_Value")


def stamp() -> int | None:
    """None inside a transaction, which may see what it has written and will yet roll back."""
    if connection.in_atomic_block:
        return None
    on_postgresql = "SELECT coalesce(pg_sequence_last_value(to_regclass('portal_changes')), 0)"
    with connection.cursor() as cursor:
        cursor.execute("PRAGMA user_version" if connection.vendor == "sqlite" else on_postgresql)
        return cursor.fetchone()[0]


class Kept(Generic[_Value]):
    """Values that hold until the data changes. `room` bounds the sum of their `size`, and the oldest go first."""

    def __init__(self, room: int, size: Callable[[_Value], int] = lambda value: 1) -> None:
        self._room, self._size, self._used = room, size, 0
        self._values: dict[Hashable, tuple[int, float, _Value]] = {}
        self._lock = threading.Lock()

    def get(
        self, key: Hashable, make: Callable[[], _Value], may_keep: Callable[[_Value], bool] = lambda value: True
    ) -> _Value:
        # The stamp is read first, so a value that was made during a change is never taken for a later one.
        now, now_s = stamp(), time.monotonic()
        if (kept := self._values.get(key)) and kept[0] == now and now_s < kept[1]:
            return kept[2]
        value = make()
        if now is not None and may_keep(value):
            with self._lock:
                self._drop(key)
                self._values[key] = now, now_s + _LONGEST_KEPT_S, value
                self._used += self._size(value)
                while self._used > self._room:
                    self._drop(next(iter(self._values)))
        return value

    def _drop(self, key: Hashable) -> None:
        if kept := self._values.pop(key, None):
            self._used -= self._size(kept[2])


@receiver(connection_created)
def _watch_writes(connection: Any, **_: Any) -> None:
    if _noting_writes not in connection.execute_wrappers:
        connection.execute_wrappers.insert(0, _noting_writes)


def _noting_writes(execute: Callable[..., Any], sql: Any, parameters: Any, many: bool, context: dict[str, Any]) -> Any:
    answer, writer = execute(sql, parameters, many, context), context["connection"]
    if isinstance(sql, str) and _WRITE.match(sql):
        if writer.vendor == "sqlite":
            with writer.wrap_database_errors:
                writer.connection.execute(f"PRAGMA user_version = {secrets.randbits(31)}")
        elif not any(waiting is _move_sequence for _, waiting, _ in writer.run_on_commit):
            writer.on_commit(_move_sequence, robust=True)
    return answer


def _move_sequence() -> None:
    with connection.wrap_database_errors:
        connection.connection.execute("SELECT nextval(to_regclass('portal_changes'))")
