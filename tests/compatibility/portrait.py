"""Prints, as JSON, all that the portal in the data folder holds, as the code it runs on reads it.

With `fill` it first stores something of every kind, and with a file's name backs up into it too.
"""

import hashlib
import json
import sys
from datetime import timedelta
from pathlib import Path
from unittest.mock import patch

from portal.services.session import portal_session

# Each start renews these for the models that it finds, and PostGIS lists the schema in the last.
RENEWED = ("contenttypes.ContentType", "auth.Permission", "gis.PostGISGeometryColumns")


def fill():
    """Uses only what the oldest release has, since it runs on that release's code."""
    import numpy as np
    from django.apps import apps

    from processing.geometry.timescale import from_datetime
    from processing.simulation import Background, Simulation, Wall, dense_sites
    from tests.compatibility import make
    from tests.compatibility.stored import NOON

    wall = Wall(50.5, 4.5, from_datetime(NOON))
    simulation = Simulation(dense_sites(7), (Background(), wall), systems="G")
    files = list(simulation.files(*from_datetime(NOON) + np.array([-3600, 1800])))
    # The orbits, the centre and three corners: enough for a triangle and a wall.
    with patch.object(make, "SIMULATION") as chosen:
        chosen.files.return_value = [files[index] for index in (0, 1, 2, 4, 6)]
        make.fill_by_hand(make.fill_from_files())
    for label in ("harvest.Source", "streams.Stream"):
        row = apps.get_model(label).objects.get()
        row.username, row.password = "surveyor", "pässword:1"
        row.save()
    for model in apps.get_models():
        if not model.objects.exists():
            add_any_row(model, NOON)


def add_any_row(model, time):
    """For the tables that only a live portal, or a long history, would fill."""
    by_kind = {"Date": time, "Char": "1", "Text": "text", "JSON": [], "Bool": True, "Binary": b"1"}
    values = {}
    for field in model._meta.fields:
        if field.is_relation:
            values[field.name] = field.related_model.objects.first()
        elif field.choices:
            values[field.name] = field.choices[0][0]
        elif not (field.has_default() or field.auto_created):
            kind = field.get_internal_type()
            values[field.name] = next((v for k, v in by_kind.items() if kind.startswith(k)), 1)
    model.objects.create(**values)


def plain(value):
    if isinstance(value, bytes | memoryview):
        return hashlib.sha256(value).hexdigest()
    return value.ewkt if hasattr(value, "ewkt") else str(value)


def portrait():
    from django.apps import apps

    from portal.core import storage

    tables = {}
    for model in apps.get_models(include_auto_created=True):
        if model._meta.label not in RENEWED:
            names = [field.attname for field in model._meta.concrete_fields]
            tables[model._meta.label] = {
                str(row.pk): {name: getattr(row, name) for name in names}
                for row in model._base_manager.all()
            }
    # What the nightly clean-up would take for unused must not be anything that a row needs.
    with patch.object(storage, "_UNUSED_AFTER", timedelta(0)):
        storage.delete_unused_blobs()
    files = {key: plain(storage.read_blob(key)) for key in storage.stored_keys()}
    return {"tables": tables, "files": files}


if __name__ == "__main__":
    with portal_session():
        if sys.argv[1:2] == ["fill"]:
            fill()
            from portal.operations.backups import write_backup

            write_backup(Path(sys.argv[2]))
        print(json.dumps(portrait(), default=plain))
