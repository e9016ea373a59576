"""Data that an earlier version stored has no evidence yet, so a job is left to make it."""

from django.db import migrations

_DEFAULT_QUEUE, _STAGE = 1, 50


def request_evidence(apps, _schema_editor):
    if apps.get_model("products", "StationHour").objects.exists():
        apps.get_model("core", "Job").objects.get_or_create(
            name="evidence.catch_up",
            arguments="[]",
            defaults={"queue": _DEFAULT_QUEUE, "stage": _STAGE},
        )


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0001_initial"),
        ("evidence", "0001_initial"),
        ("products", "0001_initial"),
    ]

    operations = [migrations.RunPython(request_evidence, migrations.RunPython.noop)]
