"""One settings file for both ways to run. With no environment, everything is embedded and lives in MOHOSCOPE_HOME."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from portal import environment
from portal.environment import bundled_library, home_folder, local_secret
from portal.logs import Lines, shorten_refusal
from processing.version import __version__

MOHOSCOPE_HOME = home_folder()
_PACKAGE = Path(__file__).parent
# A wheel carries templates and static files inside the package; a checkout has them beside it.
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

_PRODUCTION = environment.switch("MOHOSCOPE_PRODUCTION") or bool(os.environ.get("DATABASE_URL"))
DEBUG = environment.switch("MOHOSCOPE_DEBUG") and not _PRODUCTION
if _PRODUCTION:
    SECRET_KEY = environment.production_secret()
else:
    SECRET_KEY = os.environ.get("MOHOSCOPE_SECRET_KEY") or local_secret(MOHOSCOPE_HOME)
# Who publishes the releases and where, as their citations say.
MOHOSCOPE_PUBLISHER = os.environ.get("MOHOSCOPE_PUBLISHER", "")
MOHOSCOPE_URL = environment.public_url()
# Loopback is always among them, for health checks.
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *filter(None, [urlsplit(MOHOSCOPE_URL).hostname])]
ALLOWED_HOSTS += os.environ.get("MOHOSCOPE_HOSTS", "").replace(",", " ").split()

if _PRODUCTION and environment.switch("MOHOSCOPE_HTTPS", True):
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^healthz$"]
    # Under the year that browsers' preload lists ask for, so that nothing is bound for good.
    SECURE_HSTS_SECONDS = 7 * 86400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

INSTALLED_APPS = [
    "portal",
    "portal.pages",
    "portal.uploads",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.contrib.humanize",
    "django.contrib.gis",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "leaflet",
]

MIDDLEWARE = [
    "portal.web.middleware.access_log",
    "django.middleware.security.SecurityMiddleware",
    "portal.web.static.StaticFiles",
    "portal.web.middleware.open_cors",
    "portal.web.middleware.keep_public_replies",
    "portal.web.middleware.TextGZipMiddleware",
    "django.middleware.http.ConditionalGetMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "portal.web.middleware.SmallBodiesMiddleware",
    "portal.web.errors.FullDiskMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]

ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"
TIME_ZONE = "UTC"
USE_I18N = False

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.accounts.views.mail_settings",
            ]
        },
    }
]

# Static files are served from where they are installed, so a read-only install needs no collectstatic.
STATIC_URL = "/static/"
STATICFILES_DIRS = [_ASSETS / "static"]
WHITENOISE_USE_FINDERS = True

MEDIA_ROOT = Path(os.environ.get("MOHOSCOPE_FILES") or MOHOSCOPE_HOME / "files").absolute()
STORAGES = {
    "default": environment.s3_storage() or {"BACKEND": "portal.storage.WholeFileStorage"},
    "staticfiles": {"BACKEND": "portal.web.static.VersionedStorage"},
}

GDAL_LIBRARY_PATH = bundled_library("rasterio", "gdal")
GEOS_LIBRARY_PATH = bundled_library("shapely", "geos_c")
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

DATABASES: dict[str, Any]
if os.environ.get("DATABASE_URL"):
    DATABASES = {"default": environment.postgis_database()}
else:
    DATABASES = {
        "default": {
            "ENGINE": "portal.database.sqlite",
            "NAME": MOHOSCOPE_HOME / "portal.sqlite3",
            # Readers never wait in WAL mode. Writers queue from the start of a transaction, and so cannot deadlock.
            "OPTIONS": {"init_command": "PRAGMA journal_mode=WAL", "transaction_mode": "IMMEDIATE", "timeout": 60},
            "TEST": {"NAME": str(MOHOSCOPE_HOME / "test.sqlite3")},
        }
    }
DATABASES["default"] |= {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}

CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any]
if REDIS_URL := environment.redis_address():
    CELERY_BROKER_URL = REDIS_URL
    # No request waits long for a broker that is down: its job is in the database, and is sent later.
    CELERY_BROKER_TRANSPORT_OPTIONS = {"max_retries": 0, "socket_connect_timeout": 2, "socket_timeout": 10}
else:
    CELERY_BROKER_URL = "filesystem://localhost"
    CELERY_BROKER_TRANSPORT = "portal.jobs.tasks:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {"folder": str(MOHOSCOPE_HOME / "queue"), "polling_interval": 0.2}
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None

# A running job reports this often, and is taken from its worker after this long a silence.
JOB_HEARTBEAT_S = environment.seconds("MOHOSCOPE_HEARTBEAT_S", 5)
JOB_SILENCE_S = 12 * JOB_HEARTBEAT_S
JOB_LIMIT_S = environment.whole_number("MOHOSCOPE_JOB_LIMIT_S", 4 * 3600)
JOB_LIMIT_MB = environment.whole_number("MOHOSCOPE_JOB_LIMIT_MB", 4000)

# The threads of each web process. The portal's own servers raise it, and another server is taken to have few.
WEB_THREADS = environment.whole_number("MOHOSCOPE_THREADS", 6) or 1
# The most numbers in a grid file that is made on request, and the room for those that are kept.
EXPORT_NUMBERS = environment.whole_number("MOHOSCOPE_EXPORT_NUMBERS", 20_000_000)
EXPORT_CACHE_MB = environment.whole_number("MOHOSCOPE_EXPORT_CACHE_MB", 1000)

LOGIN_URL, LOGIN_REDIRECT_URL = "accounts:sign-in", "uploads:new"
_PASSWORDS = "django.contrib.auth.password_validation"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"{_PASSWORDS}.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": f"{_PASSWORDS}.CommonPasswordValidator"},
    {"NAME": f"{_PASSWORDS}.UserAttributeSimilarityValidator"},
]
CSRF_FAILURE_VIEW = "portal.accounts.access.stale_form"
PASSWORD_RESET_TIMEOUT = 24 * 3600

# Whom pages tell people to ask for help: a mail address, or any other words.
MOHOSCOPE_CONTACT = os.environ.get("MOHOSCOPE_CONTACT", "").strip()
globals().update(_MAIL := environment.mail_server(MOHOSCOPE_URL))
MOHOSCOPE_SENDS_MAIL = bool(_MAIL)
EMAIL_SUBJECT_PREFIX = "[Mohoscope] "
EMAIL_TIMEOUT = 10

# Twenty years of one station's earthquakes come to about 2 GB, in 10,000 files.
_UPLOAD_DEFAULTS = {
    "MB": 4000,
    "UNPACKED_MB": 20_000,
    "TABLE_MB": 20,
    "FILES": 200_000,
    "STATIONS": 2000,
    "PER_HOUR": 120,
    "MB_PER_DAY": 40_000,
}
UPLOAD_LIMITS = {
    name: environment.whole_number(f"MOHOSCOPE_UPLOAD_{name}", default) for name, default in _UPLOAD_DEFAULTS.items()
}
# Each is held open until its request ends.
DATA_UPLOAD_MAX_NUMBER_FILES = 500

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "portal.accounts.access.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    # How many proxies in front of the portal add to X-Forwarded-For.
    "NUM_PROXIES": environment.whole_number("MOHOSCOPE_PROXIES", 0),
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
}

SPECTACULAR_SETTINGS = {
    "TITLE": "Mohoscope API",
    "DESCRIPTION": (
        "Stations, their results, and released models of the crust. Depths are in km and speeds in km/s.\n\n"
        "Routes under `results/` take a result's id. `stations/IU.PAB/` gives it as `properties.result`, and "
        "`results/?network=IU&station=PAB` lists all of that station's. Then `results/ID/samples/` has these keys: "
        "`moho_km`, `transition_km`, `thickness_km`, `vp_km_s`, `vs_km_s`, `density_g_cm3`, `chain` and `draw`."
    ),
    "VERSION": __version__,
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "POSTPROCESSING_HOOKS": [],
    "PATH_CONVERTER_OVERRIDES": {"name": str},
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"lines": {"()": Lines}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "lines", "filters": [shorten_refusal]}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": []},
        "django.request": {"level": "ERROR"},
        "waitress.queue": {"level": "ERROR"},
        "portal": {"level": "INFO"},
        "portal.access": {"level": "INFO" if environment.switch("MOHOSCOPE_ACCESS_LOG", True) else "WARNING"},
    },
}
