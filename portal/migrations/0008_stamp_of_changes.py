"""The sequence that `portal.database.changes` moves. SQLite needs none."""

from collections.abc import Callable
from typing import Any

from django.db import migrations


def _on_postgresql(sql: str) -> Callable[[Any, Any], None]:
    def run(apps: Any, editor: Any) -> None:
        if editor.connection.vendor == "postgresql":
            editor.execute(sql)

    return run


class Migration(migrations.Migration):
    dependencies = [("portal", "0007_joint_only_with_s_waves")]

    operations = [
        migrations.RunPython(
            _on_postgresql("CREATE SEQUENCE IF NOT EXISTS portal_changes"),
            _on_postgresql("DROP SEQUENCE IF EXISTS portal_changes"),
        )
    ]
