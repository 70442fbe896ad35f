import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
        ("portal", "0003_accounts_and_uploads"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Address",
            fields=[
                (
                    "owner",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="address",
                        serialize=False,
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("email", models.EmailField(max_length=254)),
                ("verified", models.DateTimeField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name="Correction",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("amend", "Change of credit"),
                            ("replace", "Replacement"),
                            ("retract", "Retraction"),
                            ("reinstate", "Reinstatement"),
                        ],
                        max_length=10,
                    ),
                ),
                ("target", models.CharField(max_length=100)),
                ("reason", models.TextField()),
                ("wording", models.JSONField(default=dict)),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("sender", "its sender"),
                            ("curator", "a curator"),
                            ("operator", "the portal's operator"),
                        ],
                        default="operator",
                        max_length=8,
                    ),
                ),
                ("created", models.DateTimeField(auto_now_add=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("asked", "Awaiting a curator"),
                            ("made", "Made"),
                            ("declined", "Declined"),
                            ("dropped", "Taken back"),
                        ],
                        default="asked",
                        max_length=8,
                    ),
                ),
                ("answer", models.TextField(blank=True)),
                ("decided", models.DateTimeField(null=True)),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Letter",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("to", models.EmailField(max_length=254)),
                ("subject", models.CharField(max_length=200)),
                ("body", models.TextField()),
                ("created", models.DateTimeField(auto_now_add=True)),
                ("due", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="Revision",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.TextField()),
                ("before", models.JSONField(default=dict)),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.RemoveConstraint(
            model_name="referenceset",
            name="referenceset_once_per_owner",
        ),
        migrations.RemoveConstraint(
            model_name="referenceset",
            name="referenceset_once_without_owner",
        ),
        migrations.AddField(
            model_name="entry",
            name="skipped",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="referenceset",
            name="from_picks",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="referenceset",
            name="loaded_as",
            field=models.CharField(blank=True, max_length=80),
        ),
        migrations.AddField(
            model_name="referenceset",
            name="stated",
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name="release",
            name="changes",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="release",
            name="reference",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="portal.referenceset"
            ),
        ),
        migrations.AddField(
            model_name="upload",
            name="announced",
            field=models.PositiveIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="upload",
            name="reason",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="upload",
            name="replaces",
            field=models.CharField(blank=True, max_length=100),
        ),
        migrations.AlterField(
            model_name="referenceset",
            name="review",
            field=models.CharField(
                choices=[
                    ("pending", "Pending"),
                    ("accepted", "Accepted"),
                    ("rejected", "Rejected"),
                    ("retracted", "Retracted"),
                    ("replaced", "Replaced"),
                ],
                default="pending",
                max_length=9,
            ),
        ),
        migrations.AlterField(
            model_name="result",
            name="review",
            field=models.CharField(
                choices=[
                    ("pending", "Pending"),
                    ("accepted", "Accepted"),
                    ("rejected", "Rejected"),
                    ("retracted", "Retracted"),
                    ("replaced", "Replaced"),
                ],
                default="pending",
                max_length=9,
            ),
        ),
        migrations.AddConstraint(
            model_name="referenceset",
            constraint=models.UniqueConstraint(
                models.F("fingerprint"), models.F("synthetic"), models.F("owner"), name="set_once_per_owner"
            ),
        ),
        migrations.AddConstraint(
            model_name="referenceset",
            constraint=models.UniqueConstraint(
                models.F("fingerprint"),
                models.F("synthetic"),
                condition=models.Q(("owner", None)),
                name="set_once_without_owner",
            ),
        ),
        migrations.AddField(
            model_name="correction",
            name="curator",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="correction",
            name="owner",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="correction",
            name="upload",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.CASCADE, related_name="corrections", to="portal.upload"
            ),
        ),
        migrations.AddField(
            model_name="revision",
            name="correction",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="revisions", to="portal.correction"
            ),
        ),
        migrations.AddField(
            model_name="revision",
            name="new_result",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="portal.result"
            ),
        ),
        migrations.AddField(
            model_name="revision",
            name="new_table",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="portal.referenceset"
            ),
        ),
        migrations.AddField(
            model_name="revision",
            name="releases",
            field=models.ManyToManyField(related_name="revisions", to="portal.release"),
        ),
        migrations.AddField(
            model_name="revision",
            name="result",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.CASCADE, related_name="revisions", to="portal.result"
            ),
        ),
        migrations.AddField(
            model_name="revision",
            name="table",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="revisions",
                to="portal.referenceset",
            ),
        ),
    ]
