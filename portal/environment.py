"""Settings from the environment. A mistake stops the process, and names the variable."""

import os
import re
import secrets
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

import dj_database_url
from platformdirs import user_data_path

_ON, _OFF = ("1", "true", "yes", "on"), ("0", "false", "no", "off")
_SMTP_PORTS = {"smtp": 587, "smtps": 465, "smtp+plain": 25}


def production_secret() -> str:
    """Every process on every machine needs the same one, so none is made up."""
    return os.environ.get("MOHOSCOPE_SECRET_KEY", "").strip() or sys.exit(
        "Error: production needs MOHOSCOPE_SECRET_KEY. Make one with "
        "`python3 -c 'import secrets; print(secrets.token_urlsafe(50))'`, and give it to every process."
    )


def postgis_database() -> dict[str, Any]:
    _require("psycopg", "DATABASE_URL")
    if os.environ["DATABASE_URL"].startswith(("postgres://", "postgresql://", "postgis://")):
        with suppress(ValueError):
            database: dict[str, Any] = dict(dj_database_url.config(engine="django.contrib.gis.db.backends.postgis"))
            options = {"connect_timeout": 10} | database.get("OPTIONS", {})
            if database["NAME"] or "service" in options:
                return database | {"OPTIONS": options}
    sys.exit("Error: write DATABASE_URL as postgresql://USER:PASSWORD@HOST/NAME, with odd characters percent-encoded.")


def redis_address() -> str:
    if address := os.environ.get("REDIS_URL", ""):
        _require("redis", "REDIS_URL")
        if not address.startswith(("redis://", "rediss://", "redis+socket://")):
            sys.exit("Error: write REDIS_URL as redis://HOST:6379/0.")
    # Celery checks no certificate unless the address tells it to.
    if address.startswith("rediss://") and "ssl_cert_reqs" not in (options := parse_qs(urlsplit(address).query)):
        checks = "ssl_cert_reqs=required" + "&ssl_check_hostname=true" * ("ssl_check_hostname" not in options)
        return f"{address.rstrip('?')}{'&' if options else '?'}{checks}"
    return address


def own_server_threads() -> int:
    """For gunicorn and `mohoscope serve`: enough that costly exports can wait their turn while the rest goes on."""
    return whole_number("MOHOSCOPE_THREADS", 16) or 1


def s3_storage() -> dict[str, Any] | None:
    """The credentials are boto3's own variables."""
    if not (place := os.environ.get("MOHOSCOPE_S3_BUCKET")):
        return None
    _require("storages", "MOHOSCOPE_S3_BUCKET")
    bucket, _, prefix = place.removeprefix("s3://").strip("/").partition("/")
    options: dict[str, Any] = {
        "bucket_name": bucket,
        "location": prefix,
        "endpoint_url": os.environ.get("MOHOSCOPE_S3_ENDPOINT") or None,
    }
    if options["endpoint_url"]:
        from botocore.config import Config

        # Many other services refuse the checksums that boto3 now adds to every request for Amazon's.
        checksums = dict.fromkeys(("request_checksum_calculation", "response_checksum_validation"), "when_required")
        options["client_config"] = Config(**checksums)
    # A file that is being read goes to disk past this size; the default is to keep all of it in memory.
    return {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": options | {"max_memory_size": 16 << 20}}


def seconds(name: str, default: float) -> float:
    with suppress(ValueError):
        if 0 < (value := float(os.environ.get(name) or default)) <= 3600:
            return value
    sys.exit(f"Error: {name} is {os.environ[name]!r}. Give a number of seconds, above 0 and up to 3600.")


def whole_number(name: str, default: int) -> int:
    with suppress(ValueError):
        if (value := int(os.environ.get(name) or default)) >= 0:
            return value
    sys.exit(f"Error: {name} is {os.environ[name]!r}. Give a whole number with no unit, such as {default or 1}.")


def switch(name: str, default: bool = False) -> bool:
    if not (text := os.environ.get(name, "").strip().lower()):
        return default
    if text not in _ON + _OFF:
        sys.exit(f"Error: {name} is {os.environ[name]!r}. Give 1 for on, or 0 for off.")
    return text in _ON


def public_url() -> str:
    address = os.environ.get("MOHOSCOPE_URL", "").strip().rstrip("/")
    with suppress(ValueError):
        if not address or (urlsplit(address).scheme in ("http", "https") and urlsplit(address).hostname):
            return address
    sys.exit(f"Error: MOHOSCOPE_URL is {address!r}. Write the whole address, as in https://moho.example.")


def mail_server(public_url: str) -> dict[str, Any]:
    """Django's EMAIL_ settings, or none. smtp:// insists on STARTTLS, unless the server is on this machine."""
    if not (address := os.environ.get("MOHOSCOPE_SMTP_URL", "").strip()):
        return {}
    if not public_url:
        sys.exit("Error: MOHOSCOPE_SMTP_URL needs MOHOSCOPE_URL, the portal's public address, for the links in mail.")
    with suppress(ValueError):
        parts = urlsplit(address)
        if parts.scheme in _SMTP_PORTS and parts.hostname:
            local = parts.hostname in ("localhost", "127.0.0.1", "::1")
            sender = os.environ.get("MOHOSCOPE_MAIL_FROM") or f"mohoscope@{urlsplit(public_url).hostname}"
            return {
                "EMAIL_HOST": parts.hostname,
                "EMAIL_PORT": parts.port or (25 if local and parts.scheme == "smtp" else _SMTP_PORTS[parts.scheme]),
                "EMAIL_HOST_USER": unquote(parts.username or ""),
                "EMAIL_HOST_PASSWORD": unquote(parts.password or ""),
                "EMAIL_USE_SSL": parts.scheme == "smtps",
                "EMAIL_USE_TLS": parts.scheme == "smtp" and not local,
                "DEFAULT_FROM_EMAIL": sender,
            }
    sys.exit("Error: write MOHOSCOPE_SMTP_URL as smtp://USER:PASSWORD@HOST:587, with odd characters percent-encoded.")


def _require(package: str, variable: str) -> None:
    if not find_spec(package):
        sys.exit(f"Error: {variable} needs the production extra. In Mohoscope's folder: pip install '.[production]'")


def bundled_library(package: str, library: str) -> str | None:
    """The copy of `library` that `package` carries, or None for a conda or distribution build, which Django finds."""
    # The import comes first because it loads the libraries that this one links to.
    site = Path(import_module(package).__path__[0])
    bundled = sorted([*site.parent.glob(f"{package}.libs/*"), *site.glob(".dylibs/*")])
    return next((str(path) for path in bundled if re.match(rf"(lib)?{library}[-.]", path.name)), None)


def home_folder() -> Path:
    folder = Path(os.environ.get("MOHOSCOPE_HOME") or user_data_path("mohoscope")).expanduser().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        sys.exit(f"Error: cannot keep data in {folder}: {error.strerror}. Set MOHOSCOPE_HOME to a writable folder.")
    return folder


def local_secret(home: Path) -> str:
    """A key made at the first start, readable by its owner alone."""
    path = home / "secret-key"
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=home) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            # Linking fails if another process came first, so all of them end up with the same whole key.
            with suppress(FileExistsError):
                os.link(draft.name, path)
    return path.read_text()
