import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("ingest", "0003_orbits_digest")]

    operations = [
        migrations.CreateModel(
            name="RecentPart",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=10)),
                ("start", models.DateTimeField()),
                (
                    "version",
                    models.CharField(help_text="Of its layout and its methods.", max_length=50),
                ),
                ("content", models.BinaryField()),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("station", "kind", "start"), name="recent_part_once"
                    )
                ],
            },
        ),
        # Its floats do not compress, and can all be computed again.
        migrations.RunSQL(
            "ALTER TABLE ingest_recentpart SET UNLOGGED, ALTER content SET STORAGE EXTERNAL",
            migrations.RunSQL.noop,
        ),
    ]
