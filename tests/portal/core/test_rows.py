import pytest
from django.contrib.gis.geos import Point
from django.db import connection

from portal.core import rows
from portal.stations.models import Station
from tests.support.loading import make_network


def _fields(row):
    return [getattr(row, field.attname) for field in row._meta.concrete_fields]


def test_a_row_is_what_the_orm_gives_and_saves_as_one(db, django_assert_num_queries):
    network = make_network(own_expectations={"high": {"amplitude_tecu": 1.5}})
    pk = Station.objects.create(network=network, code="A'%s", position=Point(18.9, 69.6)).pk
    stored = Station.objects.select_related("network").get()
    with django_assert_num_queries(1):
        station = rows.with_parent(Station, "network", "WHERE code = %s", ["A'%s"])
        assert _fields(station) == _fields(stored)
        assert _fields(station.network) == _fields(stored.network)
    station.name = "Tromsø"
    station.save()
    assert rows.by_id(Station, pk).name == Station.objects.get().name == "Tromsø"
    assert rows.with_parent(Station, "network", "WHERE id = %s", [pk + 1]) is None


@pytest.mark.django_db(transaction=True)
def test_statements_are_prepared_and_outlive_their_connection():
    for _ in range(2):
        assert [rows.execute("SELECT %s + 41", [n]) for n in (1, 2, 3)] == [
            [(42,)],
            [(43,)],
            [(44,)],
        ]
        assert ("SELECT $1 + 41",) in rows.execute("SELECT statement FROM pg_prepared_statements")
        connection.close()
