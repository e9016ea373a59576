"""Replays in the test's own process, with a watch at each station and a look after each step."""

from dataclasses import dataclass, field, replace
from datetime import datetime

from processing.geometry.timescale import from_datetime
from processing.levels import Level

# The jobs between a file and a message. Clock hours are left until the end, and so built once.
TO_THE_ALERTS = ("ingest.", "products.apply", "products.update", "products.build_rolling")
TO_THE_ALERTS += ("products.follow_clock", "lookup.", "watches.evaluate", "watches.follow")


@dataclass
class Look:
    """By station, what a user there is told at one time."""

    time: datetime
    level: dict[str, Level]
    forecast: dict[str, Level]
    watched: dict[str, Level]  # by watch, whose name begins with its station's
    alerts: list = field(default_factory=list)  # raised since the look before


def as_if_real(simulation, start_gps_s, end_gps_s):
    """A recording of a simulation without its mark, since only real data raises alerts."""
    from portal.demo.recording import Recording
    from processing.formats.rinex_nav_writer import write_navigation

    span_gps_s = start_gps_s, end_gps_s
    orbits = replace(simulation.navigation(*span_gps_s), simulated=False)
    stations = {
        site.code: [replace(simulation.observations(site, *span_gps_s), simulated=False)]
        for site in simulation.sites
    }
    return Recording(stations, [("orbits.rnx", write_navigation(orbits))])


def work(*prefixes):
    from portal.core import runner
    from portal.core.models import Job

    # All that has arrived is read first, so that it is mapped once.
    for wanted in (["ingest."], prefixes):
        while runner.run_next(prefixes=wanted):
            pass
    assert not list(Job.objects.exclude(error="").values_list("name", "error"))


def watch_replay(recording, arrivals, user, step_s, jobs=TO_THE_ALERTS):
    """The network, and a look after each step. `settings.REPLAY_CLOCK` must be set."""
    from alerts.lookup.places import assess_places
    from alerts.watches import rehearsal
    from alerts.watches.models import Alert, WatchState
    from portal.demo import replay

    network = replay.new_network(simulated=False)
    rehearsal.start_afresh(user, recording.sites())
    codes = list(recording.stations)
    lats, lons, _ = zip(*(site.geodetic for site in recording.sites()), strict=True)
    looks, seen = [], set()
    for now in replay.play(network, recording, arrivals, lambda: work(*jobs), step_s):
        levels = [
            dict(zip(codes, map(Level, found.level), strict=True))
            for method in (None, "forecast")
            for found in [assess_places(lats, lons, networks=[network], method=method)]
        ]
        new = list(Alert.objects.exclude(pk__in=seen).select_related("watch"))
        seen |= {alert.pk for alert in new}
        states = WatchState.objects.select_related("watch")
        watched = {state.watch.name: state.level_at(now) for state in states}
        looks.append(Look(now, *levels, watched, new))
    return network, looks


def on_time(arrivals, station, time, late_s, stream_late_s=60):
    """Whether a station has begun to deliver, and its newest piece is not yet overdue."""
    now_gps_s = from_datetime(time)
    come = [each for each in arrivals if each.station == station and each.time_gps_s <= now_gps_s]
    newest = max(come, key=lambda each: each.end_gps_s, default=None)
    if newest is None:
        return False
    length_s = newest.end_gps_s - newest.start_gps_s
    return now_gps_s <= newest.end_gps_s + length_s + (
        stream_late_s if newest.is_stream else late_s
    )


def blinks(arrivals, looks, late_s=2400):
    """Each time that a lookup, forecast or watch at a station was unknown while it was on time."""
    return [
        (f"{look.time:%H:%M}", station, what)
        for look in looks
        for what in ("level", "forecast", "watched")
        for station, level in getattr(look, what).items()
        if level == Level.UNKNOWN and on_time(arrivals, station.split()[0], look.time, late_s)
    ]


def messages(looks):
    """By watch, its alerts with the replay's time of each."""
    found = {}
    for look in looks:
        for alert in look.alerts:
            found.setdefault(alert.watch, []).append((look.time, alert))
    return found
