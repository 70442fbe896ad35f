"""An entry's file holds stacks only for some recipes, and waveforms for the others."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("portal", "0009_stations_with_neighbours")]

    operations = [
        migrations.RenameField("entry", "stacks", "prepared"),
        migrations.RenameField("entry", "stacks_fingerprint", "prepared_fingerprint"),
    ]
