"""When a public feed speaks, from areas that are drawn by hand."""

from datetime import timedelta

import pytest
from django.contrib.gis.geos import MultiPolygon, Point, Polygon

from alerts.watches import bulletins
from alerts.watches.models import NetworkState
from alerts.watches.use_areas import Areas
from processing.levels import Level
from tests.support.loading import make_network
from tests.support.rows import station_hour

UNKNOWN, QUIET, MODERATE, HIGH = Level


@pytest.fixture
def feed(db, time):
    return Feed(time)


class Feed:
    def __init__(self, time):
        self.time, self.start, self.network = time, time.now, make_network()
        self.state = NetworkState(network=self.network)

    def at(self, minutes):
        return self.start + timedelta(minutes=minutes)

    def sees(self, minutes, level, width_deg=10):
        """Gives the kind of the message that it sends then, if any."""
        self.time.now, before = self.at(minutes), bulletins.issued(self.network).count()
        shapes = {level: MultiPolygon(Polygon.from_bbox((0, 0, width_deg, 10)))}
        if level > QUIET:
            shapes[QUIET] = MultiPolygon(Polygon.from_bbox((0, 20, 10, 30)))
        bulletins._follow(self.state, Areas(shapes, self.time.now, self.at(minutes + 3000)))
        return self.newest.kind if bulletins.issued(self.network).count() > before else None

    @property
    def newest(self):
        return bulletins.issued(self.network).first()


def test_an_open_warning_is_updated_every_30_minutes(feed):
    assert [feed.sees(minutes, QUIET) for minutes in (-60, -10)] == [None, None]
    assert feed.sees(0, MODERATE) == "start"
    first = feed.newest
    assert (first.replaces, list(first.areas)) == (None, ["moderate"])
    assert [feed.sees(minutes, MODERATE) for minutes in (29.9, 30)] == [None, "update"]
    assert feed.newest.replaces == first


def test_a_rise_is_told_at_once_and_a_fall_with_the_next_update(feed):
    steps = (0, MODERATE), (5, HIGH), (10, QUIET), (35, QUIET), (40, MODERATE), (45, MODERATE)
    kinds = [feed.sees(*step) for step in steps]
    assert kinds == ["start", "escalation", None, "update", "update", None]


def test_nothing_is_updated_without_data_or_after_the_all_clear(feed):
    steps = (0, HIGH), (20, HIGH), (35, UNKNOWN), (65, UNKNOWN), (100, UNKNOWN)
    assert [feed.sees(*step) for step in steps] == ["start", None, None, "coverage_lost", None]
    assert [feed.sees(minutes, QUIET) for minutes in (110, 200)] == ["coverage_regained", "update"]
    assert feed.newest.areas == {}
    feed.time.now = feed.at(210)
    bulletins.follow_clock()
    feed.state.refresh_from_db()
    assert (feed.newest.kind, feed.newest.warning_open) == ("all_clear", False)
    assert feed.sees(300, QUIET) is None
    assert (feed.sees(310, HIGH), feed.newest.replaces) == ("start", None)


@pytest.mark.parametrize(
    ("last_data_min", "later_min", "quiet_deg", "level"),
    [
        (0, 60, 4.9, UNKNOWN),
        (0, 60, 5, QUIET),  # half of the warned area is seen to be quiet
        (0, 59, 4.9, QUIET),  # the station is not yet silent
        (-119, 60, 4.9, UNKNOWN),
        (-120, 60, 4.9, QUIET),  # it had no part in the warning
        (0, 24 * 60, 4.9, UNKNOWN),
        (0, 24 * 60 + 1, 4.9, QUIET),  # after a day the feed reports on the rest
    ],
)
def test_a_map_that_lost_its_disturbed_station_is_not_quiet(
    feed, last_data_min, later_min, quiet_deg, level
):
    station_hour(feed.network, "GONE", feed.at(last_data_min))
    feed.sees(0, HIGH)
    feed.sees(later_min, QUIET, quiet_deg)
    assert feed.state.level == level


def test_what_the_other_stations_see_of_a_storm_still_counts(feed):
    station_hour(feed.network, "GONE", feed.at(0))
    feed.sees(0, MODERATE)
    assert feed.sees(60, HIGH, 1) == "escalation"


def test_a_warned_area_is_drawn_to_a_tenth_of_a_degree_and_without_its_holes():
    disc = Point(0, 60).buffer(8, 200)
    [ring] = bulletins._rings(MultiPolygon(disc - Point(0, 60).buffer(1)))
    lost_deg = max(Polygon(ring).distance(Point(each)) for each in disc.coords[0])
    assert 0.02 < lost_deg <= 0.1
    assert Polygon(ring).contains(Point(0, 60))
