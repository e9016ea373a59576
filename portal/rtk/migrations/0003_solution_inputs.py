from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("rtk", "0002_method_versions")]

    operations = [
        migrations.AddField(
            model_name="solution",
            name="inputs",
            field=models.CharField(
                db_default="",
                editable=False,
                help_text="Tells whether its data changed.",
                max_length=32,
            ),
        ),
    ]
