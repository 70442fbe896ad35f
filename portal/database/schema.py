"""Have the tables ready before a command uses them."""

from django.conf import settings
from django.core.files import locks
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from processing.errors import InputError


def ensure_schema() -> None:
    """The embedded database migrates itself. A shared one is left to its operator."""
    with (settings.MOHOSCOPE_HOME / "migrate.lock").open("w") as lock:
        locks.lock(lock, locks.LOCK_EX)
        executor = MigrationExecutor(connection)
        graph = executor.loader.graph
        if any(key[0] == "portal" and key not in graph for key in executor.loader.applied_migrations):
            raise InputError("A later Mohoscope has migrated this database. Upgrade, or restore a backup from before.")
        if not executor.migration_plan(graph.leaf_nodes()):
            return
        if connection.vendor != "sqlite":
            raise InputError("The database's tables are missing or out of date. Run `mohoscope migrate` first.")
        call_command("migrate", verbosity=0, skip_checks=True)
