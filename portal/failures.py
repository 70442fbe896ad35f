"""Plain words for what goes wrong around the portal: its database, broker, storage, disk and host name."""

import errno
import logging

from django.core.exceptions import DisallowedHost, SuspiciousOperation
from django.core.management.base import CommandError
from django.db import Error, IntegrityError


def explain(error: BaseException) -> str | None:
    """None for a fault of our own, which deserves its traceback."""
    cause = " ".join(str(error).split()).rstrip(".?")
    # By name, since one library is optional and both are slow to import.
    library = type(error).__module__.partition(".")[0]
    if isinstance(error, CommandError):
        return str(error)
    if isinstance(error, Error) and not isinstance(error, IntegrityError):
        if 'create extension "postgis"' in cause:
            return "the database lacks PostGIS. As its administrator, run `psql NAME -c 'CREATE EXTENSION postgis'`."
        return f"the database failed: {cause}. Check it, and DATABASE_URL or else MOHOSCOPE_HOME."
    if library in ("kombu", "redis"):
        return f"the broker failed: {cause}. Check Redis and REDIS_URL."
    if library in ("botocore", "boto3"):
        return f"S3 failed: {cause}. Check MOHOSCOPE_S3_BUCKET, MOHOSCOPE_S3_ENDPOINT and the credentials."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EROFS):
        return f"cannot write {error.filename or 'a file'}: {error.strerror}. Make room, or use another folder."
    return None


def shorten_refusal(record: logging.LogRecord) -> bool:
    """A log filter. A visitor's bad request needs no traceback, and Django's advice on hosts names its own setting."""
    if record.exc_info and isinstance(error := record.exc_info[1], SuspiciousOperation):
        record.exc_info = None
        if isinstance(error, DisallowedHost):
            refusal = str(error).partition(" You may need")[0]
            record.msg, record.args = "%s If it is yours, put it in MOHOSCOPE_URL or MOHOSCOPE_HOSTS.", (refusal,)
    return True
