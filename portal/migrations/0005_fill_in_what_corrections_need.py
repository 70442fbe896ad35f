"""Put into columns what format 1 told only by a slug or a sentence."""

import re
from typing import Any

from django.db import migrations

_PICKS = {
    False: ("noise-picks", "Reviewed picks on stacks of noise"),
    True: ("synthetic-noise-picks", "Reviewed picks on synthetic stacks of noise"),
}


def fill_in(apps: Any, schema_editor: Any) -> None:
    sets = apps.get_model("portal.ReferenceSet").objects
    for row in sets.all():
        slug, title = _PICKS[row.synthetic]
        row.from_picks = row.owner_id is None and row.slug.startswith(slug) and row.name == title
        ending = f"u{row.owner_id}" if row.owner_id else row.fingerprint[:8]
        row.loaded_as = re.sub(rf"-{ending}(-\d+)?$", "", row.slug)
        row.review = "replaced" if row.replaced else row.review
        row.save()

    for release in apps.get_model("portal.Release").objects.all():
        # One that holds no work was gridded elsewhere.
        if release.members.exists() or release.point_sets.exists():
            named = {"slug": release.rule.get("reference") or "crust1", "synthetic": release.atlas.synthetic}
            release.reference = sets.filter(kind="grid", created__lte=release.created, **named).first()
            release.save(update_fields=["reference"])

    for entry in apps.get_model("portal.Entry").objects.exclude(table=None):
        entry.skipped = [note for note in entry.notes if note.startswith("Skipped ")]
        entry.save(update_fields=["skipped"])


def undo(apps: Any, schema_editor: Any) -> None:
    """Format 1 knows no retraction, so what is out of force becomes private."""
    sets = apps.get_model("portal.ReferenceSet").objects
    sets.filter(review="replaced").update(replaced=True, review="accepted")
    for rows in (sets, apps.get_model("portal.Result").objects):
        rows.filter(review__in=("retracted", "replaced")).update(review="rejected")


class Migration(migrations.Migration):
    dependencies = [("portal", "0004_corrections_and_mail")]

    operations = [migrations.RunPython(fill_in, undo)]
