import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("products", "0004_method_versions"),
        ("stations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="OwnCalibration",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("method", models.CharField(max_length=20)),
                (
                    "settings",
                    models.JSONField(help_text="The network's RTECI settings when it was fitted."),
                ),
                ("constants", models.JSONField()),
                (
                    "network",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.network",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("network", "method"), name="calibration_once")
                ],
            },
        ),
    ]
