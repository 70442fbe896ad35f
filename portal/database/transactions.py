"""Transactions as arguments, and the lock under which what is stored or public changes."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from django.db import connection

# Functions that compute for long and then save take one of these: `transaction.atomic`, or a job's `Attempt.saving`.
Atomic = Callable[[], AbstractContextManager[object]]

_TURN = int.from_bytes(b"moho")


def take_turn() -> None:
    """Wait until no other transaction stores, reviews, corrects, releases or deletes work, and keep it so to the end.

    Call it before reading what the transaction depends on. A job's row may be locked before it, and no other row.
    On SQLite every transaction already runs alone.
    """
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_TURN])
