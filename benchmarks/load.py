"""API routes and the map page of a running portal that holds millions of RTECI rows.

It is the second half of `benchmarks.network --load`, whose two hours are copied back in time. It
needs Chromium, and talks only to its own portal on 127.0.0.1.
"""

import math
import statistics
import time
from datetime import datetime, timedelta

import numpy as np

from benchmarks.crowd import SPAN
from benchmarks.measure import report
from tests.support.browser import watched_page
from tests.support.history import copy_points_back, copy_rows_back, rows_read
from tests.support.portal import Portal

_DAY = timedelta(days=1)
_POINTS_SQL = """
    SELECT sum(length(seconds)) / 2, pg_total_relation_size('products_pointhour')
    FROM products_pointhour
"""
_PAGES = ("/", "/map/", "/map/frame/", "/stations/", "/tec/", "/rtk/", "/skill/", "/metrics")
_MANAGED = (
    "/manage/default/health/",
    "/manage/default/stations/",
    "/upload/",
    "/admin/ingest/datafile/",
)
_MAP_IS_DRAWN = """() => document.querySelector(".leaflet-coast-pane canvas")
    && document.getElementById("shown")?.textContent.includes("stations")"""
_AFTER_PAINT_MS = """() => new Promise((done) =>
    requestAnimationFrame(() => setTimeout(() => done(performance.now()))))"""
_FETCHED = """() => performance.getEntries().filter((entry) => "transferSize" in entry)
    .map((entry) => [entry.transferSize, entry.decodedBodySize])"""


def _points() -> tuple[int, int]:
    """How many RTECI rows there are, and the bytes of their table with its indexes and TOAST."""
    from django.db import connection

    with connection.cursor() as cursor:
        cursor.execute(_POINTS_SQL)
        return cursor.fetchone()


def _fill(rows: int, end: datetime) -> None:
    from django.db import connection

    spans = math.ceil(rows / _points()[0])
    copy_points_back(end - SPAN, end, [n * SPAN for n in range(1, spans)])
    copy_rows_back([n * SPAN for n in range(1, _DAY // SPAN)])
    copy_rows_back([n * _DAY for n in range(1, math.ceil(spans * SPAN / _DAY))])
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")
        cursor.execute("CHECKPOINT")
        cursor.execute("SELECT pg_database_size(current_database())")
        report("size of the database", cursor.fetchone()[0] / 1e9, "GB")
    count, size = _points()
    report("RTECI rows", count / 1e6, "million", at_least=rows / 1e6)
    # Each station's hour is compressed by itself, so a copy takes as much room as its original.
    report("  bytes for each", size / count, "", at_most=60)


def measure_map_page(portal: Portal) -> None:
    """Each visit is a new browser's first. Usable means that coasts and data are on the screen."""
    times_s = []
    for _ in range(3):
        with watched_page() as page:
            page.goto(f"{portal.url}/map/", wait_until="commit")
            page.wait_for_function(_MAP_IS_DRAWN)
            times_s.append(page.evaluate(_AFTER_PAINT_MS) / 1000)
            page.wait_for_load_state("networkidle")
            sent, unpacked = np.sum(page.evaluate(_FETCHED), axis=0) / 1e6
            assert not page.problems, page.problems
    print("The map page")
    report("  sent", sent, "MB", at_most=1.5)
    report("  unpacked", unpacked, "MB")
    report("  usable after, median of 3", statistics.median(times_s), "s", at_most=2)


def measure_routes(portal: Portal) -> None:
    """Every list of the API and the main pages, with no more parameters than they need."""
    from django.contrib.auth.models import User
    from django.db import transaction
    from django.test import Client

    client = Client(HTTP_HOST="localhost")
    client.force_login(User.objects.get(username="admin"))
    listed = [url.removeprefix(portal.url) for url in portal.get("/api/v1/").json().values() if url]
    where = {"lat": 55, "lon": -100}
    print(f"{'Route':<34}{'ms':>7}{'kB':>7}  Most rows read")
    for path in (*_PAGES, *_MANAGED, "/lookup/", *(p for p in listed if str(p).startswith("/api"))):
        for query in ({}, where, {"station": "S000"}):
            with transaction.atomic():
                before, started_s = rows_read(), time.perf_counter()
                reply = client.get(path, query)
                size_kb, elapsed_ms = (
                    len(reply.getvalue()) / 1e3,
                    (time.perf_counter() - started_s) * 1e3,
                )
                read = rows_read() - before
            if reply.status_code == 200:
                read.pop("pg_class", None)
                most = ", ".join(f"{count} {table}" for table, count in read.most_common(2))
                print(f"{path:<34}{elapsed_ms:>7.0f}{size_kb:>7.0f}  {most}")
                break


def measure_load(portal: Portal, end: datetime, millions: int) -> None:
    """The portal has one network, whose two hours before `end` are computed."""
    _fill(millions * 10**6, end)
    measure_map_page(portal)
    measure_routes(portal)
