"""The production web server's settings: `gunicorn --config python:portal.gunicorn`."""

import os
from importlib import import_module

from portal.probe import web_address

wsgi_app = "portal.wsgi:application"
bind = web_address()
workers = int(os.environ.get("WEB_CONCURRENCY") or 2)
# Threads, so that a slow upload or download holds no whole process. Each keeps one database connection.
threads = 6
# A process that is replaced starts at once, and a mistake in the settings stops the server before it listens.
preload_app = True
graceful_timeout = 8
control_socket_disable = True


def on_starting(_: object) -> None:
    """Django would leave the views, and seconds of imports, to each process's first visitor."""
    import_module("portal.urls")
