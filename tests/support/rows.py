"""Rows made by hand, for rules that need no pipeline behind them."""

from datetime import timedelta

from django.contrib.gis.geos import Point

from portal.core import clock
from portal.products.models import Product


def station_hour(network, code, data_end, lat_deg=0):
    """A station on the prime meridian, with data from the start of an hour until `data_end`."""
    place = {"position": Point(0, lat_deg, srid=4326)}
    station, _ = network.stations.get_or_create(code=code, defaults=place)
    hour = clock.hour_of(data_end - timedelta(seconds=1))
    station.hours.create(hour=hour, data_end=data_end, windows=1, points=1, samples=1, slips=0)
    return station


def product(network, start, data_end=None, **fields):
    end = start + clock.HOUR
    counts = dict.fromkeys(("stations", "points", "moderate_points", "high_points"), 0)
    times = {"start": start, "end": end, "data_end": data_end or end}
    return Product.objects.create(network=network, settings={}, **times, **counts, **fields)
