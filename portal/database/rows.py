"""Every row of the database as lines of JSON, which either kind of database can take back.

The first line names the migrations that shaped the rows. Rows go back into tables of that shape, which are then
migrated, so a later version of Mohoscope can still read them.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from django.apps import apps
from django.contrib.gis.db.models import GeometryField
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from portal.database.leftovers import named_files
from processing.errors import InputError
from processing.version import __version__

_FORMAT = 1
_ROWS_AT_ONCE = 100
_MADE_BY_MIGRATE = ("auth.permission", "contenttypes.contenttype")
_LEFT_OUT = ("sessions.session",)


def write_rows(stream: IO[str]) -> tuple[int, set[str]]:
    """As they were at one moment, while readers and writers carry on. Returns their count, and the files they name."""
    migrations, count = MigrationExecutor(connection).loader.graph.leaf_nodes(), 0
    print(json.dumps({"format": _FORMAT, "version": __version__, "migrations": migrations}), file=stream)
    with _snapshot():
        for model in _tables(apps):
            if model._meta.label_lower in _LEFT_OUT:
                continue
            fields = model._meta.local_concrete_fields
            rows = model._base_manager.order_by("pk").iterator(_ROWS_AT_ONCE)
            while batch := [
                {field.attname: _plain(field, row) for field in fields} for row in islice(rows, _ROWS_AT_ONCE)
            ]:
                print(json.dumps({"model": model._meta.label_lower, "rows": batch}), file=stream)
                count += len(batch)
        return count, named_files()


def read_rows(lines: Iterator[str]) -> int:
    """All of them or none, into a database that is empty."""
    header = json.loads(next(lines))
    migrations, loader = [tuple(each) for each in header["migrations"]], MigrationExecutor(connection).loader
    if header["format"] > _FORMAT or not all(each in loader.graph for each in migrations):
        raise InputError(f"The backup was made by a later Mohoscope, {header['version']}. Upgrade, then restore it.")
    for migration in migrations:
        MigrationExecutor(connection).migrate([migration])
    then = loader.project_state(migrations).apps
    with transaction.atomic():
        for label in _MADE_BY_MIGRATE:
            then.get_model(label).objects.all().delete()
        batches = map(json.loads, lines)
        count = sum(_insert(then.get_model(batch["model"]), batch["rows"]) for batch in batches)
        with connection.cursor() as cursor:
            for statement in connection.ops.sequence_reset_sql(no_style(), _tables(then)):
                cursor.execute(statement)
    call_command("migrate", verbosity=0, skip_checks=True)
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")
    return count


def require_empty() -> None:
    present = connection.introspection.table_names()
    for model in _tables(apps):
        counts = model._meta.db_table in present and model._meta.label_lower not in _MADE_BY_MIGRATE + _LEFT_OUT
        if counts and model._base_manager.exists():
            raise InputError(
                f"The database {connection.settings_dict['NAME']} already holds {model._meta.verbose_name_plural}, and "
                "a restore overwrites nothing. Point MOHOSCOPE_HOME or DATABASE_URL at an empty one."
            )


def _tables(registry: Any) -> list[Any]:
    return [model for model in registry.get_models(include_auto_created=True) if model._meta.can_migrate(connection)]


@contextmanager
def _snapshot() -> Iterator[None]:
    if connection.vendor == "sqlite":  # its usual kind of transaction would hold up every writer
        connection.ensure_connection()
        connection.transaction_mode = "DEFERRED"
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            if connection.vendor == "postgresql":
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield
    finally:
        connection.close()


def _plain(field: Any, row: Any) -> Any:
    value = field.value_from_object(row)
    if value is None or isinstance(value, int | float):
        return value
    return value.hexewkb.decode() if isinstance(field, GeometryField) else field.value_to_string(row)


def _insert(model: Any, rows: Iterable[dict[str, Any]]) -> int:
    fields = {field.attname: field for field in model._meta.local_concrete_fields}
    for field in fields.values():  # these models are the migrations' own copies, and the rows must keep their dates
        field.auto_now = field.auto_now_add = False
    values = (
        {name: None if value is None else fields[name].to_python(value) for name, value in row.items()} for row in rows
    )
    return len(model._base_manager.bulk_create(model(**each) for each in values))
