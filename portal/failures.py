"""Plain words for what goes wrong around the portal: its database, broker, storage and disk."""

import errno
from contextlib import suppress

from django.core.management.base import CommandError
from django.db import Error, IntegrityError, connection

NO_POSTGIS = "the database lacks PostGIS. As its administrator, run `psql NAME -c 'CREATE EXTENSION postgis'`."
# PostgreSQL's codes for: not permitted, not available, no such file, and no such type.
_EXTENSION_FAULTS = "42501", "0A000", "58P01", "42704"


def lacks_postgis() -> bool:
    with suppress(Error), connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM pg_extension WHERE extname = 'postgis'")
        return not cursor.fetchone()
    return False


def explain(error: BaseException) -> str | None:
    """None for a fault of our own, which deserves its traceback."""
    cause = " ".join(str(error).split()).rstrip(".?")
    # By name, since one library is optional and both are slow to import.
    library = type(error).__module__.partition(".")[0]
    if isinstance(error, CommandError):
        return str(error)
    if isinstance(error, Error) and not isinstance(error, IntegrityError):
        if getattr(error.__cause__, "sqlstate", None) in _EXTENSION_FAULTS and lacks_postgis():
            return NO_POSTGIS
        return f"the database failed: {cause}. Check it, and DATABASE_URL or else MOHOSCOPE_HOME."
    if library in ("kombu", "redis"):
        return f"the broker failed: {cause}. Check Redis and REDIS_URL."
    if library in ("botocore", "boto3"):
        return f"S3 failed: {cause}. Check MOHOSCOPE_S3_BUCKET, MOHOSCOPE_S3_ENDPOINT and the credentials."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EROFS):
        return f"cannot write {error.filename or 'a file'}: {error.strerror}. Make room, or use another folder."
    return None
