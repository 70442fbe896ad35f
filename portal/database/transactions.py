"""Transactions as arguments."""

from collections.abc import Callable
from contextlib import AbstractContextManager

# Functions that compute for long and then save take one of these: `transaction.atomic`, or a job's `Attempt.saving`.
Atomic = Callable[[], AbstractContextManager[object]]
