"""Stores points as release 0.1 did: a row each, in daily partitions."""

from django.db import connection

from portal.core import clock
from portal.products.points import LOOSE


def loosen(hours):
    """Unpacks these rows of `PointHour`, with the view's SQL and none of the reader's code."""
    with connection.cursor() as cursor:
        for row in list(hours):
            day = clock.day_of(row.hour)
            cursor.execute(
                f"CREATE TABLE IF NOT EXISTS products_point_{day:%Y%m%d} PARTITION OF {LOOSE} "
                "FOR VALUES FROM (%s) TO (%s)",
                [day.isoformat(), (day + clock.DAY).isoformat()],
            )
            cursor.execute(
                f"INSERT INTO {LOOSE} SELECT time, network_id, station_id, rteci_tecu_s, "
                "elevation_deg, azimuth_deg, mag_lat_deg, mag_lon_deg, interval_s, s4, "
                "sigma_phi_rad, samples, satellite, position FROM products_point "
                "WHERE station_id = %s AND hour = %s ORDER BY random()",
                [row.station_id, row.hour],
            )
            row.delete()


def loose_count():
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT count(*) FROM {LOOSE}")
        return cursor.fetchone()[0]
