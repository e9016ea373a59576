from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("core", "0003_delays_during_runs")]

    operations = [
        migrations.AddField(
            model_name="job",
            name="put_off",
            field=models.BooleanField(
                db_default=False,
                editable=False,
                help_text="It chose to wait, so no request hastens it.",
            ),
        ),
    ]
