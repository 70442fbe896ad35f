"""Have the tables ready before a command uses them."""

from django.conf import settings
from django.core.files import locks
from django.core.management import call_command
from django.db import DatabaseError, connection
from django.db.migrations.executor import MigrationExecutor

from processing.errors import InputError


def open_database() -> None:
    try:
        connection.introspection.table_names()
    except DatabaseError as error:
        where, cause = connection.settings_dict["NAME"], " ".join(str(error).split())
        raise InputError(
            f"Cannot open the database {where}: {cause}. Check MOHOSCOPE_HOME and DATABASE_URL."
        ) from error


def ensure_schema() -> None:
    """The embedded database migrates itself. A shared one is left to its operator."""
    with (settings.MOHOSCOPE_HOME / "migrate.lock").open("w") as lock:
        locks.lock(lock, locks.LOCK_EX)
        open_database()
        executor = MigrationExecutor(connection)
        if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
            return
        if connection.vendor != "sqlite":
            raise InputError("The database's tables are missing or out of date. Run `mohoscope migrate` first.")
        call_command("migrate", verbosity=0, skip_checks=True)
