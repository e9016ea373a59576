"""Points come back as they were stored: packed, as release 0.1 left them, or while being packed."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from django.db import connection, transaction

from portal.administration.retention import apply_retention
from portal.core import clock
from portal.core.locks import lock_until_commit
from portal.products import loose_points, points, tasks
from portal.products.models import Point, PointHour
from portal.products.points import Place, count_points_up_to, load_table, replace_points
from processing.geometry.timescale import from_datetime, to_datetime
from processing.indices.table import RteciTable
from tests.support.loading import make_network, run_jobs
from tests.support.loose_points import loose_count, loosen
from tests.support.storms import HOUR, START, load_spine, snapshot, storm_files

pytestmark = pytest.mark.django_db

END = START + 30 * HOUR
SINGLES = ("rteci_tecu_s", "elevation_deg", "azimuth_deg", "mag_lat_deg", "mag_lon_deg")
SINGLES += ("interval_s", "s4", "sigma_phi_rad")


def random_table(random, code):
    """With gaps of hours, in no order, and with any bits at all as its measures."""
    hours = random.choice([0, 1, 2, 7, 25, 29], 4, replace=False)
    keys = [(h * 12 + w, s) for h in hours for w in range(12) for s in ("C05", "G01", "G12", "R09")]
    keys = [keys[n] for n in random.permutation(len(keys))[:90]]
    singles = np.frombuffer(random.bytes(4 * 8 * len(keys)), np.float32).reshape(8, -1).copy()
    singles[np.isnan(singles)] = np.nan
    singles[:, :5] = np.nan, -np.inf, np.inf, 0, 1e-45
    return RteciTable.from_columns(
        station=[code] * len(keys),
        time_gps_s=[from_datetime(START) + 300 * window for window, _ in keys],
        satellite=[satellite for _, satellite in keys],
        samples=random.integers(0, 3000, len(keys)),
        ipp_lat_deg=random.uniform(-90, 90, len(keys)),
        ipp_lon_deg=random.uniform(-180, 180, len(keys)),
        **dict(zip(SINGLES, singles, strict=True)),
    )


def rows_of(table):
    """As text, in which NaN equals itself."""
    return [repr(row) for row in zip(*(c.tolist() for c in table.columns().values()), strict=True)]


def stored(random, codes=("ZZZZ", "AAAA", "MMMM", "LEFT")):
    network, tables = make_network(), []
    for code in codes:
        station = network.stations.create(code=code, excluded=code == "LEFT")
        tables.append(random_table(random, code))
        replace_points(station, START, END, tables[-1])
    return network, RteciTable.concatenate(tables)


def loosen_some(random):
    loosen([row for row in PointHour.objects.order_by("station", "hour") if random.random() < 0.6])
    assert loose_count()


@pytest.mark.parametrize("seed", range(3))
def test_any_query_gives_the_rows_that_were_stored(seed, monkeypatch):
    monkeypatch.setattr(points, "_BATCH_STATION_HOURS", 1 + seed)
    monkeypatch.setattr(points, "_BATCH_LOOSE_POINTS", 30)
    random = np.random.default_rng(seed)
    network, truth = stored(random)
    stations = {station.code: station for station in network.stations.all()}
    ids = np.array([stations[code].pk for code in truth.station])
    times, lats, lons = truth.time_gps_s, truth.ipp_lat_deg, truth.ipp_lon_deg

    def check():
        start, end = (START + timedelta(minutes=m) for m in sorted(random.uniform(-500, 2300, 2)))
        code = random.choice([None, None, "AAAA", "LEFT"])
        options = {"station": stations.get(code)}
        kept = (times >= from_datetime(start)) & (times < from_datetime(end))
        kept &= truth.station == code if code else truth.station != "LEFT"
        count = count_points_up_to(100, network, options["station"], start, end)
        assert count == (kept.sum() if kept.sum() <= 100 else None)
        if random.random() < 0.4:
            west, east = random.choice(lons, 2)
            options["bbox"] = west, -50, east, 70
            kept &= ((lons - west) % 360 <= (east - west) % 360) & (lats >= -50) & (lats <= 70)
        by_station = truth.station
        if random.random() < 0.6:
            keys, n = list(zip(times, ids, truth.satellite, strict=True)), random.integers(len(ids))
            options["after"] = Place(to_datetime(times[n]), int(ids[n]), str(truth.satellite[n]))
            options["limit"], by_station = int(random.integers(1, 120)), ids
            kept &= [key > keys[n] for key in keys]
        order = np.lexsort((truth.satellite, by_station, times))
        expected = truth.select(order[kept[order]][: options.get("limit")])
        assert rows_of(load_table(network, start, end, **options)) == rows_of(expected)

    for change in (lambda: None, lambda: loosen_some(random), tasks.pack_points):
        change()
        for _ in range(25):
            check()
    assert loose_count() == 0


def test_the_view_holds_every_value_and_packing_gives_the_same_bytes():
    _, truth = stored(np.random.default_rng(0))
    names = "station__code", "time", "satellite", "samples", "position", *SINGLES
    seen = dict(zip(names, zip(*Point.objects.values_list(*names), strict=True), strict=True))
    table = RteciTable.from_columns(
        station=seen["station__code"],
        time_gps_s=[from_datetime(time) for time in seen["time"]],
        ipp_lat_deg=[place.y for place in seen["position"]],
        ipp_lon_deg=[place.x for place in seen["position"]],
        satellite=seen["satellite"],
        samples=seen["samples"],
        **{name: np.float32(seen[name]) for name in SINGLES},
    )
    assert sorted(rows_of(table)) == sorted(rows_of(truth))

    before = list(PointHour.objects.order_by("station", "hour").values())
    loosen(PointHour.objects.all())
    assert Point.objects.count() == len(truth)
    tasks.pack_points()
    assert list(PointHour.objects.order_by("station", "hour").values()) == before
    assert not loose_points._partitions()


def test_routes_and_reprocessing_do_not_depend_on_what_is_packed(client):
    orbits, observations = storm_files(codes=("CHUR", "FLIN", "DUBO"))
    load_spine(network := make_network(simulated=True), *orbits, *observations)
    span, items = "start=2024-03-01&end=2024-04-01", "/api/v1/ogc/collections/pierce-points/items"
    station = network.stations.get(code="CHUR")

    def replies():
        found = []
        for address in (
            f"/api/v1/rteci/?{span}&page_size=150",
            f"/api/v1/rteci/?{span}&page_size=90&bbox=-100,40,-80,70&level=moderate,high",
            f"/api/v1/rteci/?{span}&station=FLIN&format=csv",
            f"/api/v1/rteci/?{span}&all=true",
            f"{items}?datetime=2024-03-09T23:40:00Z/2024-03-10T00:20:00Z&limit=70",
        ):
            while address:
                reply = client.get(address)
                assert reply.status_code == 200, address
                paged = reply["Content-Type"].endswith("json") and not reply.streaming
                found.append(reply.json() | {"timeStamp": ""} if paged else reply.getvalue())
                links = found[-1]["links"] if paged else []
                address = next((link["href"] for link in links if link["rel"] == "next"), None)
        assert "rteci.svg" in client.get(f"/stations/{station.pk}/?day=2024-03-09").text
        return found, snapshot(network) | {"points": rows_of(load_table(network, START, END))}

    packed, random = replies(), np.random.default_rng(1)
    assert len(packed[0]) > 8
    loosen_some(random)
    assert replies() == packed
    tasks.pack_points()
    assert replies() == packed

    loosen(PointHour.objects.all())
    tasks.reprocess.request(network.pk)
    run_jobs("products.")
    assert (loose_count(), replies()) == (0, packed)


def test_retention_and_deletion_reach_both_tables(monkeypatch):
    random, midnight = np.random.default_rng(2), START + HOUR
    network, truth = stored(random)
    loosen_some(random)
    network.stations.get(code="AAAA").delete()
    monkeypatch.setattr(clock, "now", lambda: midnight + 10.5 * clock.DAY)
    network.keep_points_days = 9
    network.save()
    apply_retention()
    kept = (truth.station != "AAAA") & (truth.time_gps_s >= from_datetime(midnight + clock.DAY))
    assert Point.objects.count() == kept.sum() > 0


def test_packing_that_is_cut_short_loses_nothing_and_goes_on(monkeypatch):
    network, _ = stored(np.random.default_rng(3))
    before = rows_of(load_table(network, START, END))
    loosen(PointHour.objects.all())
    monkeypatch.setattr(loose_points, "_TURN_S", 0)
    left = [loose_count()]
    while loose_points.pack_loose_points():
        assert rows_of(load_table(network, START, END)) == before
        left.append(loose_count())
    assert len(set(left)) == len(left) > 4
    assert left[-1] == 0


@pytest.mark.django_db(transaction=True)
def test_packing_waits_for_a_late_file_and_brings_no_old_point_back():
    network, truth = stored(np.random.default_rng(4), ["AAAA"])
    loosen(PointHour.objects.all())
    station, kept = network.stations.get(), truth.select(np.argsort(truth.time_gps_s)[:1])
    late = replace(kept, rteci_tecu_s=np.array([0.5]))

    def pack():
        try:
            tasks.pack_points()
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as other:
        with transaction.atomic(), connection.cursor() as cursor:
            lock_until_commit("station", station.pk)
            replace_points(station, START, END, late)
            packing = other.submit(pack)
            while not (packing.done() or cursor.rowcount > 0):
                cursor.execute("SELECT FROM pg_locks WHERE NOT granted AND locktype = 'advisory'")
            assert not packing.done()
        packing.result()
    assert rows_of(load_table(network, START, END)) == rows_of(late)
    assert not loose_points._partitions()


def test_part_of_an_hour_cannot_be_replaced():
    station = make_network().stations.create(code="AAAA")
    with pytest.raises(ValueError, match="whole hours"):
        replace_points(station, START, START + HOUR / 2, RteciTable.from_columns())
