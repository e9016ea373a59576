from datetime import UTC, datetime, timedelta

import pytest
from django.forms.models import model_to_dict

from portal.core import clock
from portal.core.models import Job, Queue
from portal.ingest.reading import delete_file
from portal.products.signals import station_updated
from portal.rtk import editing
from portal.rtk.models import Baseline, I95Hour, Monitor, QuarterHour, RotecEvent, Solution, Wall
from portal.rtk.nearby import nearby_events
from portal.rtk.signals import baseline_updated
from portal.rtk.status import baseline_state
from processing.combine import cut
from processing.formats.reading import read
from processing.formats.rinex_writer import write_observations
from processing.geometry.timescale import from_datetime
from processing.levels import Level
from processing.simulation import Simulation, dense_sites
from processing.site import Site
from tests.support.loading import make_network, run_jobs
from tests.support.walls import WALL_END_GPS_S, WALL_START_GPS_S, wall_simulation

NOON = datetime(2024, 1, 10, 12, tzinfo=UTC)
MINUTE = timedelta(minutes=1)


def names(network):
    return [str(baseline) for baseline in network.baselines.all()]


def everything(network):
    queries = [
        QuarterHour.objects.filter(baseline__network=network).order_by("baseline", "start"),
        Solution.objects.filter(baseline__network=network).order_by("baseline", "start"),
        RotecEvent.objects.filter(network=network).order_by("station__code", "start", "satellite"),
        I95Hour.objects.filter(network=network).order_by("start"),
        Wall.objects.filter(network=network).order_by("time"),
    ]
    own = ["id", "network", "baseline", "station"]
    return [[model_to_dict(row, exclude=own) for row in rows] for rows in queries]


def test_files_alone_give_baselines_levels_and_a_wall(network):
    assert names(network) == ["D000–D001", "D000–D002", "D001–D002"]
    baseline = network.baselines.first()
    assert baseline_state(baseline, NOON - 100 * MINUTE) == (Level.QUIET, NOON - 90 * MINUTE)
    assert baseline_state(baseline, NOON + 5 * MINUTE)[0] == Level.HIGH
    (wall,) = Wall.objects.all()
    assert (wall.slope_mm_km, wall.speed_m_s) == pytest.approx((400, 250), rel=0.2)
    index = dict(I95Hour.objects.values_list("start__hour", "i95_ppm"))
    assert index[10] < 2 < 8 < index[12]


def test_missing_stale_unfixed_or_switched_off_is_unknown(network):
    baseline, calm = network.baselines.first(), NOON - 100 * MINUTE
    for time in (None, NOON - 121 * MINUTE, NOON + 145 * MINUTE):
        assert baseline_state(baseline, time) == (Level.UNKNOWN, None)
    baseline.rover.excluded = True
    assert baseline_state(baseline, calm) == (Level.UNKNOWN, None)
    baseline.rover.excluded = False
    baseline.quarter_hours.filter(start=NOON - 105 * MINUTE).update(complete=False, fixed=20)
    assert baseline_state(baseline, calm)[0] == Level.UNKNOWN


def test_late_repeated_and_shuffled_files_end_in_the_same_result(network, feed):
    other = make_network("shuffled", simulated=True)
    files = list(wall_simulation().files(WALL_START_GPS_S, WALL_END_GPS_S, piece_s=3600))
    navigation, pieces = files[0], files[:0:-1]
    for batch in (pieces[::3], [navigation], pieces[1::3] + pieces[:2], pieces[2::3]):
        feed(other, *batch)
    assert names(other) == names(network)
    assert all(everything(network))
    assert everything(other) == everything(network)


def test_results_go_with_their_files(network):
    for file in network.files.filter(name__startswith="D002"):
        delete_file(file)
    run_jobs("products.update_station", "rtk.")
    assert {str(row.baseline) for row in QuarterHour.objects.all()} == {"D000–D001"}
    assert not RotecEvent.objects.filter(station__code="D002").exists()
    assert not Wall.objects.exists()

    # Retention takes files too, but there the results are meant to stay.
    kept, station = everything(network), network.stations.get(code="D000")
    station.hours.update(sealed=True)
    station.datasets.all().delete()
    station_updated.send(None, station=station, start=NOON, end=NOON + clock.HOUR, queue=Queue.BULK)
    run_jobs("rtk.solve", "rtk.update")
    assert everything(network) == kept


def test_a_proposal_gives_way_to_a_station_between_unless_it_is_edited_or_watched(feed, admin_user):
    sites = [Site.at(code, lat_deg, 4.5) for code, lat_deg in (("A", 50), ("C", 50.4), ("B", 50.2))]
    *ends, middle = Simulation(sites, systems="G").files(WALL_START_GPS_S, WALL_START_GPS_S + 600)
    for slug in ("plain", "edited", "watched"):
        feed(network := make_network(slug, simulated=True), *ends)
        assert names(network) == ["A–C"]
        if slug == "edited":
            editing.save_baseline(network.baselines.get())
        if slug == "watched":
            network.baselines.get().watches.create(user=admin_user, name="Mine")
        feed(network, middle)
        assert names(network) == (["A–B", "B–C"] if slug == "plain" else ["A–B", "A–C", "B–C"])


def test_a_deleted_baseline_is_not_proposed_again(network):
    editing.delete_baseline(network.baselines.first())
    editing.save_monitor(Monitor.of(network))
    run_jobs("rtk.")
    assert names(network) == ["D000–D002", "D001–D002"]


def test_a_baseline_learns_its_quiet_day_and_says_what_it_assumes_until_then(feed):
    network, simulation = make_network(simulated=True), Simulation(dense_sites(2), systems="G")
    feed(network, *simulation.files(WALL_START_GPS_S, WALL_END_GPS_S))
    assert network.baselines.get().nominal().source == "assumed"
    feed(network, *simulation.files(WALL_END_GPS_S, WALL_END_GPS_S + 7200))
    nominal = network.baselines.get().nominal()
    assert (nominal.source, nominal.quarter_hours) == ("learnt", 20)
    assert 2 < nominal.deviation_mm < 5


def test_streamed_data_gathers_and_stays_out_of_the_live_queue(feed, monkeypatch):
    network, simulation = make_network(simulated=True), Simulation(dense_sites(2), systems="G")
    noon_gps_s, calls = from_datetime(NOON), []
    monkeypatch.setattr(clock, "now", lambda: NOON + 5 * MINUTE)
    navigation, *latest = simulation.files(noon_gps_s, noon_gps_s + 300)
    feed(network, navigation, *simulation.files(noon_gps_s - 3600, noon_gps_s))
    baseline = network.baselines.get()

    def note(live, **_):
        calls.append(live)

    baseline_updated.connect(note)
    feed(network, *latest, delayed=False)
    waiting = Job.objects.filter(name__startswith="rtk.")
    assert {job.queue for job in waiting} == {Queue.DEFAULT}
    assert calls == []
    run_jobs("rtk.", delayed=True)
    assert set(calls) == {False}  # simulated data never raises an alert
    # Five minutes cannot be called quiet, so the quarter-hour before still speaks.
    assert baseline.quarter_hours.latest("start").data_end == NOON + 5 * MINUTE
    assert baseline_state(baseline) == (Level.QUIET, NOON)


def test_only_fresh_real_data_is_live(real_data, feed, monkeypatch):
    folder, network, calls = real_data / "japan-2005-04-02", make_network(), []
    monkeypatch.setattr(clock, "now", lambda: datetime(2005, 4, 2, 1, 5, tzinfo=UTC))

    rover = read(folder / "07590920.05o")
    half_gps_s = rover.time_gps_s[60]
    early, late = (cut(rover, *span) for span in ((0, half_gps_s), (half_gps_s, 1e10)))
    files = folder / "07590920.05n", folder / "30400920.05o"
    feed(network, *files, ("early.rnx", write_observations(early)))

    def note(live, **_):
        calls.append(live)

    baseline_updated.connect(note)
    feed(network, ("late.rnx", write_observations(late)))
    assert calls == [True]
    assert baseline_state(Baseline.objects.get())[0] == Level.QUIET
    editing.save_monitor(Monitor(network=network, mask_deg=20))
    run_jobs("rtk.")
    assert calls == [True, False]


def test_nearby_events_are_recent_near_and_of_stations_that_count(network):
    events = nearby_events(network, 50.6, 4.5, NOON + 10 * MINUTE)
    assert events[0]["intensity"] == 9
    assert events[0]["distance_km"] < 15
    assert len({event["satellite"] for event in events}) == len(events) > 2
    assert nearby_events(network, 50.6, 10.0, NOON + 10 * MINUTE) == []
    assert nearby_events(network, 50.6, 4.5, NOON + 180 * MINUTE) == []
    network.stations.update(excluded=True)
    assert nearby_events(network, 50.6, 4.5, NOON + 10 * MINUTE) == []


def test_fresh_data_leaves_a_block_that_it_does_not_reach(feed, monkeypatch):
    network, simulation = make_network(simulated=True), Simulation(dense_sites(2), systems="G")
    noon_gps_s, solved = from_datetime(NOON), []

    def note(start, **_):
        solved.append(start.hour)

    baseline_updated.connect(note)
    navigation, *pieces = simulation.files(noon_gps_s - 3600, noon_gps_s + 7200, 3600)
    hours = sorted(pieces, key=lambda piece: piece[0].partition("_")[2])
    for hour, expected in enumerate([{6}, {6, 12}, {12}]):
        monkeypatch.setattr(clock, "now", lambda hour=hour: NOON + hour * clock.HOUR + 5 * MINUTE)
        solved.clear()
        feed(network, navigation, *hours[2 * hour : 2 * hour + 2])
        assert set(solved) == expected
