from typing import Any

from django.db import migrations

from portal.ingest.origin import fingerprint


def relabel(apps: Any, schema_editor: Any) -> None:
    """Format 1 called a run joint even if it had no S wave, and such a run kept the station's sounding off maps."""
    for result in apps.get_model("portal", "Result").objects.filter(method="joint").select_related("detail"):
        if "resampling" not in result.detail.report.get("diagnostics", {}).get("effective_samples", {}):
            result.method, result.series = "coda", fingerprint(result.owner_id, "coda", result.recipe_name)[:16]
            result.save(update_fields=["method", "series"])


class Migration(migrations.Migration):
    dependencies = [("portal", "0006_replaced_is_a_review")]
    operations = [migrations.RunPython(relabel, migrations.RunPython.noop)]
