"""Years of history make no page or API route read more rows."""

from datetime import timedelta

import pytest
from django.db import connection

from portal.products.models import PointHour
from tests.security.asking import ask
from tests.security.conftest import built_world, world  # noqa: F401
from tests.security.routes import CALLS
from tests.support.history import copy_points_back, copy_rows_back, growing_tables, rows_read

COPIES = 400
# A list may fill its first page from the old rows.
MOST_MORE_ROWS = 150
# A network has one row a day of these.
SMALL_TABLES = {"tec_mapday"}
# These are about the past, and have limits of their own: 744 hours, or so many station-days.
OF_THE_PAST = {"products_product": "/hours/", "rtk_stationday": "/climatology/"}

# Any longer, and its rows would show in the tests that follow.
_built = pytest.fixture(built_world, scope="module", name="_built")


def _add_history():
    long_ago, hour = timedelta(days=4000), timedelta(hours=1)
    first = PointHour.objects.earliest("hour").hour
    copy_rows_back([long_ago + timedelta(days=2 * n) for n in range(COPIES)])
    copy_points_back(first, first + hour, [long_ago + n * hour for n in range(COPIES)])
    assert PointHour.objects.filter(hour__lt=first).count() >= COPIES


def _read_by(work):
    before = rows_read()
    work()
    return rows_read() - before


def _read_by_each(world, calls):  # noqa: F811
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")
        # Tables this small are cheaper to scan. What counts is whether an index can do the work.
        cursor.execute("SET LOCAL enable_seqscan = off")
    read = {
        c.address: _read_by(lambda c=c: ask(world, "administrator", c).getvalue()) for c in calls
    }
    return read | {"a scan": _read_by(PointHour.objects.filter(samples=b"").exists)}


def test_no_route_reads_old_rows(world):  # noqa: F811
    calls = [call for call in CALLS if call.method == "GET" and "administrator" in call.allowed]
    # Plots are slow to draw, and read what their pages read.
    calls = [
        call for call in calls if ".svg" not in call.address and "/schema/" not in call.address
    ]
    before = _read_by_each(world, calls)
    _add_history()
    after = _read_by_each(world, calls)

    grown = {
        (address, table)
        for address in before
        for table in set(growing_tables()) - SMALL_TABLES
        if after[address][table] - before[address][table] > MOST_MORE_ROWS
        and OF_THE_PAST.get(table, "no route") not in address
    }
    assert grown == {("a scan", "products_pointhour")}, sorted(grown)
