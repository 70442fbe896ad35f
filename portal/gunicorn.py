"""The production web server's settings: `gunicorn --config python:portal.gunicorn`."""

import os
import sys
from typing import Any

from portal.environment import own_server_threads
from portal.probe import web_address

wsgi_app = "portal.wsgi:application"
bind = web_address()
workers = int(os.environ.get("WEB_CONCURRENCY") or 2)
# Threads, so that a slow upload or download holds no whole process. Each keeps one database connection.
threads = own_server_threads()
raw_env = [f"MOHOSCOPE_THREADS={threads}"]
# A process that is replaced starts at once, and a mistake in the settings stops the server before it listens.
preload_app = True
graceful_timeout = 8
control_socket_disable = True


def on_starting(server: Any) -> None:
    """Without its tables the portal could only answer 500. A database that is down may come back, and is waited for."""
    from django.db import Error, connection

    from portal.database.schema import ensure_schema
    from portal.failures import explain
    from processing.errors import InputError

    try:
        ensure_schema()
    except InputError as error:
        sys.exit(f"Error: {error}")
    except Error as error:
        server.log.warning("Starting, although %s", explain(error))
    finally:
        connection.close()  # or the processes would share it
