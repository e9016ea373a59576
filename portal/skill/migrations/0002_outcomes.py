from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("skill", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="scoredhour",
            name="outcomes",
            field=models.BinaryField(
                help_text="Their windows, to refit a calibration to.", null=True
            ),
        ),
    ]
