from typing import Any

import django.db.models.deletion
from django.db import migrations, models

import portal.models.fields


def keep_the_spline(apps: Any, schema_editor: Any) -> None:
    """An atlas that exists goes on being made as it was, until its rule is changed."""
    apps.get_model("portal", "Atlas").objects.update(mapping="spline")


class Migration(migrations.Migration):
    dependencies = [
        ("portal", "0008_stamp_of_changes"),
    ]

    operations = [
        migrations.CreateModel(
            name="MapEvidence",
            fields=[
                (
                    "result",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="portal.result",
                    ),
                ),
                ("facts", models.JSONField()),
                ("arrays", portal.models.fields.ArraysField()),
            ],
        ),
        migrations.AddField(
            model_name="atlas",
            name="mapping",
            field=models.CharField(
                choices=[
                    ("field", "one inference over all stations"),
                    ("spline", "the papers' spline through good stations"),
                ],
                default="field",
                max_length=8,
            ),
        ),
        migrations.AddField(
            model_name="member",
            name="with_neighbours",
            field=models.JSONField(null=True),
        ),
        migrations.AlterField(
            model_name="atlas",
            name="grades",
            field=models.CharField(default="ABCD", max_length=4),
        ),
        migrations.RunPython(keep_the_spline, migrations.RunPython.noop),
    ]
