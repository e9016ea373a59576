"""The data of every release opens through the migrations, and still answers."""

import json

import psycopg
import pytest
from django.apps import apps
from django.core.management import call_command
from django.db import connection

from portal import environment
from portal.core.jobs import JOB_TYPES
from portal.core.models import Job
from portal.geomagnetic.history import kp_at
from portal.ingest.datasets import load
from portal.ingest.models import Dataset
from portal.products import layers
from portal.products.models import Product
from portal.rtk import series
from portal.rtk.models import Baseline, Solution
from portal.rtk.models import StationDay as RotecDay
from portal.tec import packing
from portal.tec.models import MapDay, StationDay
from processing.geometry.timescale import from_datetime
from tests.compatibility.stored import NOON, RELEASES, TEC_FILE, TOKEN_FILE, unpack_release
from tests.support.database import other_database
from tests.support.loading import run_jobs

# Partitions come and go with the data.
SCHEMA_SQL = """
    SELECT table_name::text, concat_ws(' ', column_name, udt_name, character_maximum_length,
        is_nullable)
    FROM information_schema.columns WHERE table_schema = 'public' AND table_name !~ '_\\d{8}$'
    UNION SELECT tablename, indexname
    FROM pg_indexes WHERE schemaname = 'public' AND tablename !~ '_\\d{8}$'
"""


def schema():
    with connection.cursor() as cursor:
        cursor.execute(SCHEMA_SQL)
        return set(cursor.fetchall())


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def new_schema(request, db, settings, tmp_path):
    """Opens a release's portal, and gives the schema that a new portal has."""
    new, server_url = schema(), environment.database_url()
    url = f"{server_url.rpartition('/')[0]}/stored"
    with psycopg.connect(server_url, autocommit=True) as server:
        server.execute("DROP DATABASE IF EXISTS stored")
        server.execute("CREATE DATABASE stored")
    unpack_release(request.param, tmp_path, url)
    settings.MEDIA_ROOT = tmp_path / "files"
    settings.STORAGES = {
        **settings.STORAGES,
        "default": {"BACKEND": settings.STORAGES["default"]["BACKEND"]},
    }
    with other_database(url):
        call_command("migrate", verbosity=0)
        yield new


def test_there_is_a_stored_portal():
    assert RELEASES


def test_a_stored_portal_opens_whole(new_schema, client, tmp_path):
    assert schema() == new_schema, "an applied migration was changed: add a new one instead"
    ours = [model for model in apps.get_models() if not model.__module__.startswith("django")]
    filled = {model._meta.app_label for model in ours if list(model.objects.all())}
    assert filled >= {"core", "stations", "ingest", "products", "geomagnetic", "skill", "tec"}
    assert filled >= {"rtk", "harvest", "streams", "administration", "accounts", "watches"}
    assert_blobs_unpack()
    assert_answers(client, tmp_path)

    # Its unfinished job still runs, and computes everything again from the stored datasets.
    assert set(Job.objects.values_list("name", flat=True)) <= JOB_TYPES.keys()
    before = Product.objects.latest("built_at").built_at
    run_jobs("products.", "lookup.")
    assert Product.objects.earliest("built_at").built_at > before


def assert_blobs_unpack():
    kinds = sorted(load(dataset).kind for dataset in Dataset.objects.all())
    assert kinds == ["navigation", *["observations"] * 3]
    for product in Product.objects.all():
        assert all(layers.model_of(product, method) for method in layers.METHODS)
    readers = [
        (StationDay, "key", packing.load_tec),
        (StationDay, "samples_key", packing.load_samples),
        (MapDay, "key", packing.load_maps),
        (Solution, "key", series.read_results),
        (Solution, "key", series.read_residuals),
        (RotecDay, "key", series.read_rotec),
    ]
    for model, field, read in readers:
        assert [read(getattr(row, field)) for row in model.objects.all()], (model, field)


def assert_answers(client, folder):
    token = (folder / TOKEN_FILE).read_text()

    def get(route, time="2024-01-10T11:20", **query):
        headers = {"Authorization": f"Bearer {token}"}
        reply = client.get(f"/api/v1/{route}/", {"time": time, **query}, headers=headers)
        assert reply.status_code == 200, (route, reply.text)
        return reply.json()

    assert get("lookup", "2024-01-10T12:10", lat=50.5, lon=4.5)["level"] in ("moderate", "high")
    assert get("lookup", lat=-30, lon=140)["level"] == "unknown"
    for route in ("field", "profiles", "boundaries", "skill", "tec/map", "walls", "climatology"):
        assert get(route)["simulated"] is True
    assert len(get("rteci", start="2024-01-10T11:00", end="2024-01-10T13:00")["features"]) > 99
    baseline = f"baselines/{Baseline.objects.first().pk}"
    assert get(baseline, "2024-01-10T11:00")["properties"]["level"] == "unknown"
    assert get(baseline, "2024-01-10T12:05")["properties"]["level"] == "high"
    assert get(f"{baseline}/summary")["figures"]
    assert [watch["name"] for watch in get("watches")["results"]] == ["Field"]
    assert kp_at([from_datetime(NOON)]) == pytest.approx([5.33], abs=0.01)
    then = json.loads((folder / TEC_FILE).read_text())
    now = get("tec", station="D000", page_size=len(then))["results"]
    assert then
    then = [row | {"time": row["time"].removesuffix("Z") + "Z"} for row in then]  # 0.1 gave no zone
    assert [{name: row[name] for name in then[0]} for row in now] == then
