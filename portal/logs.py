"""The lines of the log. Each says when it was written, and for which job."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.core.exceptions import DisallowedHost, SuspiciousOperation


class Lines(logging.Formatter):
    """A worker runs one job at a time, so the lines of all its threads are about `job`."""

    job = ""

    def formatMessage(self, record: logging.LogRecord) -> str:
        when = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
        # A message may quote a contributor, whose text must not pass for a line of its own.
        text = record.message if record.message.isprintable() else repr(record.message)[1:-1]
        return f"{when} {record.levelname} {f'job {self.job} ' if self.job else ''}{text}"


@contextmanager
def about_job(job_id: Any) -> Iterator[None]:
    Lines.job = str(job_id)
    try:
        yield
    finally:
        Lines.job = ""


def quieten(logger: str) -> None:
    """Leave only its errors. Celery and the web server each apply the settings afresh, so those are changed too."""
    settings.LOGGING["loggers"][logger]["level"] = "ERROR"
    logging.getLogger(logger).setLevel(logging.ERROR)


def shorten_refusal(record: logging.LogRecord) -> bool:
    """A log filter. A visitor's bad request needs no traceback, and Django's advice on hosts names its own setting."""
    if record.exc_info and isinstance(error := record.exc_info[1], SuspiciousOperation):
        record.exc_info = None
        if isinstance(error, DisallowedHost):
            record.msg = "The host %r is not allowed. If it is yours, put it in MOHOSCOPE_URL or MOHOSCOPE_HOSTS."
            record.args = (vars(record)["request"].META.get("HTTP_HOST"),)
    return True
