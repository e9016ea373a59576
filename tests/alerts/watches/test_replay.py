"""Whole days through the real path, with files that come late, twice, out of order or never."""

import os
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import processing
from alerts.accounts.models import OutboxMail
from alerts.watches import editing
from alerts.watches.models import Channel, Watch
from portal.core import clock
from portal.demo.arrivals import Conditions, schedule
from portal.demo.recording import read_recording
from portal.products import layers, shares
from portal.products.points import load_table
from processing.geometry.timescale import HOUR_S, from_datetime, to_datetime
from processing.levels import Level
from processing.simulation import Background, Oval, Simulation
from processing.site import Site
from processing.station import merge_station
from tests.support.loading import make_network
from tests.support.replays import as_if_real, blinks, messages, on_time, watch_replay, work
from tests.support.storms import load_spine, snapshot

DAY = datetime(2023, 2, 15, tzinfo=UTC)
STEP_S = 1200
# Three calm hourly files span the 90 minutes. The last may be 40 minutes later than the first was,
# and then comes the wait for late stations.
SURELY_CLEAR = timedelta(hours=2, minutes=40, seconds=STEP_S)
# Longer runs by hand: more seeds, and every monitor.
SEEDS = range(int(os.environ.get("IONOWATCH_TEST_REPLAYS", "1")))
MONITORS = "*" if len(SEEDS) > 1 else "NOR[BTV][ORE][DOG]"  # Bodø, Tromsø and Vega


@pytest.fixture(autouse=True)
def _replaying(settings, tmp_path):
    settings.REPLAY_CLOCK = tmp_path / "replay-clock"
    settings.REPLAY_CLOCK.touch()


@pytest.fixture
def _undrawn(monkeypatch):
    """Lookups and watches read the models, so the maps' pictures need not be made."""
    nothing = layers.Grid(np.empty(0), np.empty(0), np.empty((0, 0)))
    for name in ("fit_field", "shown_grid"):
        monkeypatch.setattr(shares, name, lambda *_: nothing)


def check_messages(arrivals, looks):
    """Every warning ends, no calm spell goes without its all-clear, and no loss is a false one."""
    for watch, told in messages(looks).items():
        station = watch.name.split()[0]
        assert told[-1][1].kind == "coverage_lost"
        calm_since = None
        for look in looks:
            level = look.watched.get(watch.name, -1) if watch.use else look.level[station]
            is_calm = Level.QUIET <= level < watch.threshold
            calm_since = (calm_since or look.time) if is_calm else None
            said = [alert for time, alert in told if time <= look.time]
            if said and calm_since and look.time - calm_since >= SURELY_CLEAR:
                assert not said[-1].warning_open, (watch, look.time)
            if level >= watch.threshold:
                assert said[-1].warning_open, (watch, look.time)
        for time, alert in told:
            if alert.kind == "coverage_lost":
                assert not on_time(arrivals, station, time, 2400), (watch, time)


def watch_each(recording, user, **setting):
    for site in recording.sites():
        name, (lat, lon, _) = " ".join([site.code, *setting.values()]), site.geodetic
        Watch.objects.create(user=user, name=name, lat=lat, lon=lon, **setting)


def replay_day(paths, user):
    recording = read_recording(paths)
    for kinds in recording.stations.values():
        if hasattr(data := kinds[0], "systems"):  # the day's orbits are of GPS alone
            kinds[0] = replace(data, systems={"G": data.systems["G"]})
    watch_each(recording, user, level="high")
    watch_each(recording, user, use="ppp")
    arrivals = schedule(recording.times_gps_s(), Conditions(delay_s=2400, seed=1))
    network, looks = watch_replay(recording, arrivals, user, STEP_S)
    assert blinks(arrivals, looks) == []
    check_messages(arrivals, looks)

    orbits = [content for _, content in recording.support]
    for code, kinds in recording.stations.items():
        whole = processing.rteci(kinds, orbits)
        span = to_datetime(whole.time_gps_s.min()), looks[-1].time
        stored = load_table(network, *span, station=network.stations.get(code=code))
        np.testing.assert_allclose(stored.rteci_tecu_s, whole.rteci_tecu_s, rtol=1e-4, atol=1e-6)
    return {watch.name: [each for _, each in rows] for watch, rows in messages(looks).items()}


@pytest.mark.usefixtures("_undrawn")
def test_the_canadian_day(real_data, user):
    folder = real_data / "canada-2020-10-29"
    told = replay_day([*folder.glob("*.crx.gz"), folder / "brdc3030.20n.gz"], user)
    kinds = [alert.kind for alert in told["BAKE"]]
    assert kinds[0] == "start"
    assert "all_clear" in kinds
    assert [alert.kind for alert in told["ALGO"]] == ["coverage_lost"]


@pytest.mark.usefixtures("_undrawn")
def test_a_storm_day_in_norway(real_data, user):
    told = replay_day(sorted(real_data.glob(f"nordic-2023-02/{MONITORS}220230215.nc")), user)
    moderate, high = told["BOD2"], told["BOD2 high"]
    # Bodø's own monitor had a sixth or more of its windows active in every hour. A quarter or more
    # were high at 16 h and from 19 to 23 h, and under a sixth in all other hours.
    assert [alert.kind for alert in moderate[:2]] == ["start", "escalation"]
    assert moderate[0].data_end.hour == 1
    assert high[0].kind == "start"
    assert high[0].data_end.hour > 12
    by_22_h = [alert for alert in high if alert.data_end <= DAY + timedelta(hours=22)]
    assert by_22_h[-1].warning_open
    assert all(2 <= len(rows) <= 6 for rows in (moderate, high))


def passing_storm(hours):
    """An hour of storm and then calm, at two stations too far apart to stand in for each other."""
    sites = Site.at("WEST", 67.3, 14.4, 0), Site.at("EAST", 67.3, 60.0, 0)
    start_gps_s = from_datetime(DAY)
    stormy = Simulation(
        sites, (Background(), Oval(half_width_deg=12, peak_tecu_s=0.05)), systems="G"
    )
    first = as_if_real(stormy, start_gps_s, start_gps_s + HOUR_S)
    recording = as_if_real(
        replace(stormy, effects=[Background()]), start_gps_s, start_gps_s + hours * HOUR_S
    )
    for code, kinds in recording.stations.items():
        kinds[0] = merge_station([*first.stations[code], *kinds])
    return recording


def unbroken_runs(arrivals):
    """What came at all, as one file for each station and stretch without a gap."""
    runs = []
    for each in sorted(arrivals, key=lambda each: (each.station, each.start_gps_s)):
        if runs and runs[-1].station == each.station and runs[-1].end_gps_s >= each.start_gps_s:
            runs[-1] = replace(runs[-1], end_gps_s=each.end_gps_s)
        else:
            runs.append(each)
    return runs


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("feed", "hours"), [("files", 6), ("both", 3)])
def test_whatever_the_order_of_arrival(user, feed, hours, seed):
    recording = passing_storm(hours)
    watch_each(recording, user, use="rtk")
    mishaps = Conditions(feed, gaps=0.15, repeats=0.15, reordering=0.15, seed=seed)
    arrivals = schedule(recording.times_gps_s(), mishaps)
    network, looks = watch_replay(recording, arrivals, user, STEP_S)
    assert blinks(arrivals, looks) == []
    check_messages(arrivals, looks)
    assert any(alert.kind == "start" for look in looks for alert in look.alerts)
    for look in looks:
        for name, level in (look.level | look.watched).items():
            is_recent = on_time(arrivals, name.split()[0], look.time, 3600, 6900)
            assert level == Level.UNKNOWN or is_recent, (name, look.time)

    work("products.")
    orderly = make_network("orderly")
    clock.set_replay_time(DAY + timedelta(days=9))
    load_spine(
        orderly,
        *recording.support,
        *(f for run in unbroken_runs(arrivals) for f in recording.files(run)),
    )
    span = DAY, DAY + timedelta(days=1)
    assert snapshot(network, *span) == snapshot(orderly, *span)


def test_a_replay_says_so_and_sends_nothing(client, user, post, hook, inbox):
    post("channels", kind="webhook", address=hook.url)
    Channel.objects.create(user=user, kind="apprise", address=hook.url.replace("http", "json"))
    recording = passing_storm(1)
    jobs = ("ingest.", "products.", "watches.")
    arrivals = schedule(recording.times_gps_s(), Conditions(delay_s=0))
    _, looks = watch_replay(recording, arrivals, user, HOUR_S, jobs)
    for channel in user.channels.all():
        editing.send_test(channel)
    work("watches.")

    assert (hook.calls, inbox.mails) == ([], [])
    assert OutboxMail.objects.count() == 3 * (sum(len(look.alerts) for look in looks) + 1) > 3
    assert all(mail.subject.startswith("REPLAY: ") for mail in OutboxMail.objects.all())
    for page in ("/", "/map/", "/alerts/", "/accounts/outbox/"):
        assert "The clock here reads 2023-02-15" in client.get(page, follow=True).text
    for route in ("lookup/?lat=67&lon=14", "alerts/", "field/"):
        reply = client.get(f"/api/v1/{route}")
        assert reply.json()["replay"] is True
        assert reply["X-Ionowatch-Replay"].startswith("2023-02-15T")
    assert "<status>Exercise<" in client.get("/alerts/feeds/replay/cap.xml").text
