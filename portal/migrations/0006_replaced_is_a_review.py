from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("portal", "0005_fill_in_what_corrections_need")]

    operations = [migrations.RemoveField(model_name="referenceset", name="replaced")]
