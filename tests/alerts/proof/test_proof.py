"""The portal scores itself against RTKLIB, and sets a user's log against its verdicts."""

import subprocess
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from hypothesis import given
from hypothesis import strategies as st

from alerts.proof import checking
from alerts.proof.links import pack_log, unpack_log
from alerts.proof.models import CheckedDay
from alerts.proof.overlay import overlay
from processing.combine import cut
from processing.errors import InputError
from processing.formats.reading import read
from processing.formats.rinex_writer import write_observations
from processing.geometry.timescale import from_datetime
from processing.positions import rtklib
from processing.positions.truth import Truth
from tests.support.loading import load, make_network, run_jobs

needs_rtklib = pytest.mark.skipif(not rtklib.is_installed(), reason="RTKLIB is not installed")
DAY = datetime(2003, 10, 30, tzinfo=UTC)


def scores(client):
    return {row["use"]: row for row in client.get("/api/v1/skill/positions/").json()["uses"]}


def send(client, content, **fields):
    log = SimpleUploadedFile("mine.pos", content)
    return client.post("/lookup/report/log/", {"log": log, **fields}, follow=True)


@needs_rtklib
def test_a_calm_hour_is_scored_for_each_use_that_has_truth(db, client, real_data, monkeypatch):
    folder = real_data / "japan-2005-04-02"
    network = make_network()
    load(network, *folder.glob("*.05o"))
    run_jobs(delayed=True)
    assert scores(client)["single"]["station_days"] == 0  # no orbits yet
    assert "No score yet" in client.get("/skill/positions/").text

    load(network, folder / "07590920.05n")
    run_jobs(delayed=True)
    found = scores(client)
    for use in ("rtk", "dgps", "single"):
        assert found[use]["stations"] == ["0759", "3040"]
        own = found[use]["at_station"]
        assert (own["counts"]["good"], own["counts"]["bad"]) == (8, 0)
        assert (own["good_warned"], own["unknown"], own["bad_told_quiet"]) == (0, 0, None)
    assert found["ppp"]["station_days"] == 0
    assert (
        "From 0 bad and 8 good quarter-hours at 0759, 3040" in client.get("/skill/positions/").text
    )

    monkeypatch.setattr(checking, "station_truth", None)  # the same files need no second run
    row = CheckedDay.objects.first()
    checking.check_day(row.station, row.day)
    assert scores(client) == found


@needs_rtklib
def test_a_storm_is_blamed_on_the_sky(db, client, real_data, tmp_path):
    folder = real_data / "storm-2003-10"
    span_gps_s = from_datetime(DAY) + np.array([21, 23]) * 3600
    obs = write_observations(cut(read(folder / "amc23030.03o.gz"), *span_gps_s))
    load(make_network(), ("amc2.03o", obs), folder / "brdc3030.03n.gz")
    run_jobs(delayed=True)
    single = scores(client)["single"]
    assert single["at_station"]["counts"]["bad"] >= 6
    assert single["at_station"]["bad_told_quiet"] == 0
    assert single["left_out"]["unknown"] == 1  # no other station is near


@needs_rtklib
def test_a_log_leads_to_the_report_of_its_place_and_period(db, client, real_data):
    folder = real_data / "japan-2005-04-02"
    load(make_network(), *folder.glob("*.05?"))
    run_jobs(delayed=True)
    base = ["-r", "-3978242.4348", "3382841.1715", "3649902.7667"]
    files = [folder / name for name in ("07590920.05o", "30400920.05o", "07590920.05n")]
    log = subprocess.run(
        [rtklib.PROGRAM, "-p", "2", "-e", *base, *files], capture_output=True
    ).stdout
    page = send(client, log)
    asked = {
        name: values[0]
        for name, values in parse_qs(urlsplit(page.redirect_chain[0][0]).query).items()
    }
    assert (asked["use"], asked["base_km"], asked["start"]) == ("rtk", "3.3", "2005-04-02T00:00:00")
    assert float(asked["lat"]) == pytest.approx(35.161, abs=0.001)
    assert "Your positions were good throughout." in page.text
    assert page.text.count("mark mark-good") == 4

    never_fixed = log.replace(b"   1   ", b"   2   ")
    assert "Look at your equipment" in send(client, never_fixed).text


@pytest.mark.parametrize(
    ("content", "fields", "cause"),
    [
        (b"<b>hello</b>", {}, "mine.pos: holds no position"),
        (b"2000 0 50 4 0 1 9\n2002 0 50 4 0 1 9\n", {}, "at most 7 days"),
        (b"2000 0 50 4 0 1 9\n", {"use": "sextant"}, "from the list"),
        (b" " * 21 * 2**20, {}, "limit of 20 MiB"),
    ],
    ids=["text", "long", "use", "large"],
)
def test_a_bad_log_is_refused_with_its_cause(db, client, content, fields, cause):
    page = send(client, content, **fields)
    assert (page.status_code, cause in page.text) == (400, True)


LABELS = st.sampled_from(["good", "bad", "left_out"])
ERRORS_M = st.one_of(st.just(np.nan), st.floats(0.001, 5000))


@given(st.lists(st.tuples(LABELS, ERRORS_M), min_size=1, max_size=40))
def test_a_link_keeps_each_quarter_of_a_log(rows):
    label, error_m = zip(*rows, strict=True)
    times_gps_s = from_datetime(DAY) + 900 * np.arange(len(rows))
    again = unpack_log(pack_log(Truth.from_columns(times_gps_s, label=label, error_m=error_m)))
    assert (tuple(again.label), again.time_gps_s.tolist()) == (label, times_gps_s.tolist())
    assert again.error_m == pytest.approx(error_m, rel=0.001, nan_ok=True)


@pytest.mark.parametrize("text", ["AAAA", "é", "AAAAAAAAAA", "A" * 2400])
def test_a_damaged_link_says_so(text):
    with pytest.raises(InputError, match="damaged"):
        unpack_log(text)


@pytest.mark.parametrize(
    ("levels", "said"),
    [
        (["high", "moderate"], "It was probably the sky"),
        (["quiet", "quiet"], "Look at your equipment"),
        (["unknown", "unknown"], "There is no telling"),
        (["high", "quiet"], "only some"),
    ],
)
def test_the_equipment_is_blamed_only_under_a_sky_known_to_be_quiet(levels, said):
    windows = [
        {"time": DAY + timedelta(minutes=5 * index), "level": level}
        for index, level in enumerate(np.repeat(levels, 3))
    ]
    report = {"start": DAY, "end": DAY + timedelta(minutes=30), "windows": windows}
    log = Truth.from_columns(from_datetime(DAY) + np.array([0, 900]), label="bad", error_m=[1, 20])
    assert said in overlay(report, log)["summary"]
