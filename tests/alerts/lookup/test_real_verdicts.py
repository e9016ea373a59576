"""Days on which RTECI alone said that all was well, through the import and the API."""

import csv
import io
import json
from statistics import mean

import pytest
from click.testing import CliRunner

from portal.cli.commands.verify import command as verify
from portal.products.building import build_hour
from tests.support.evidence import WITH_BASELINES, ask, cut, feed, moment
from tests.support.loading import make_network

pytestmark = pytest.mark.django_db

WARNED = {"moderate", "high"}
AHUP, AINP = (19.3791, -155.2661), (19.3727, -155.458)


def promises_nothing(reply):
    text = json.dumps(reply)
    return not any(each in text for each in ("usual", "not the sky", "No trouble"))


def by_quarter(report):
    """As verdicts are scored: the worst known level of three windows."""
    order = ["unknown", "quiet", "moderate", "high"]
    windows = report["windows"]
    return {
        windows[n]["time"][:19]: max((w["level"] for w in windows[n : n + 3]), key=order.index)
        for n in range(0, len(windows), 3)
    }


def test_hawaii_where_rtk_fails_under_a_quiet_rteci(client, real_data, tmp_path):
    folder, span = real_data / "hawaii-2012-10-28", ("2012-10-28T03:00", "2012-10-28T12:00")
    files = [cut(folder / f"{code}3020.12o.gz", *span) for code in ("ahup", "ainp")]
    network = make_network()
    feed(network, folder / "ainp3020.12n", *files, jobs=WITH_BASELINES)
    build_hour(network, moment("2012-10-28T04:00"))
    found = ask(client, AINP, moment("2012-10-28T04:30"))
    rtk = found["uses"]["rtk"]
    assert (found["level"], rtk["level"]) == ("quiet", "high")
    assert (rtk["evidence"][0]["kind"], rtk["evidence"][0]["source"]) == ("baseline", "AHUP–AINP")
    assert found["advice"]["rtk"].startswith("RTK fixes may fail")
    assert rtk["advice"][0].startswith("Use a base within")
    assert promises_nothing(found)
    near = ask(client, AINP, moment("2012-10-28T04:30"), use="rtk", base_km="1,5")
    assert (near["level"], near["uses"]["rtk"]["base_km"]) == ("quiet", 1.5)
    hour = {"start": "2012-10-28T04:00", "end": "2012-10-28T05:00"}
    report = ask(client, AINP, route="report/", **hour)
    assert (report["level"], promises_nothing(report)) == ("quiet", True)

    period = dict(zip(("start", "end"), span, strict=True))
    told = by_quarter(ask(client, AHUP, route="report/", use="rtk", **period))
    truth_path = real_data / "expected/position-AHUP-AINP.csv"
    truth = csv.DictReader(io.StringIO(truth_path.read_text()))
    fixed = {row["time"]: float(row["fixed_share"]) for row in truth}
    high, quiet = ([fixed[t] for t in told if told[t] == level] for level in ("high", "quiet"))
    assert min(len(high), len(quiet)) >= 8
    assert (mean(high) < 0.05, mean(quiet) > 0.6) == (True, True)  # of RTKLIB's epochs

    for name, content in files:
        (tmp_path / name).write_bytes(content)
    rows = tmp_path / "rows.csv"
    arguments = [*(tmp_path / name for name, _ in files), truth_path, "--positions", "--jobs", "1"]
    arguments += ["--nav", folder / "ainp3020.12n", "--rows", rows]
    result = CliRunner().invoke(verify, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    scored = [row for row in csv.DictReader(io.StringIO(rows.read_text())) if row["time"] in told]
    assert {r["time"]: r["level"] for r in scored if r["left_out"].lower() == "false"} == told


def test_the_storm_of_2003_that_put_single_frequency_29_m_out(client, real_data):
    folder = real_data / "storm-2003-10"
    part = cut(folder / "amc23030.03o.gz", "2003-10-30T22:35", "2003-10-30T23:20")
    feed(make_network(), folder / "brdc3030.03n.gz", part)
    found = ask(client, (38.8, -104.5), moment("2003-10-30T23:00"), use="single")
    error_m = found["uses"]["single"]["error_m"]
    assert (found["level"], found["evidence"][0]["source"]) == ("high", "AMC2")
    assert error_m["low"] < 29 < error_m["high"]
    assert found["distance_km"] < 5
    assert "tens of metres" in found["advice"]["single_frequency"]
    assert promises_nothing(found)


def test_the_dutch_evening_that_the_rtk_page_calls_disturbed(client, real_data):
    folder, span = real_data / "netherlands-2021-01-01", ("2021-01-01T20:00", "2021-01-02T00:00")
    files = [cut(folder / f"{code}0010.21d.gz", *span) for code in ("delf", "zegv")]
    network = make_network()
    feed(network, folder / "cbw10010.21n.gz", *files, jobs=WITH_BASELINES)
    period = dict(zip(("start", "end"), span, strict=True))
    report = ask(client, (52.05, 4.6), route="report/", use="rtk", **period)
    told = by_quarter(report)
    route = f"/api/v1/baselines/{network.baselines.get().pk}/quarter-hours/"
    page = {row["time"][:19]: row["level"] for row in client.get(route, period).json()["results"]}
    disturbed = [time for time, level in page.items() if level in WARNED]
    assert len(disturbed) >= 8
    assert {told[time] for time in disturbed} <= WARNED
    assert report["summary"].startswith("It may have been the sky")
    assert str(network.baselines.get()) in [each["station"] for each in report["stations"]]


def test_the_flare_that_brus_measured_as_high(client, real_data):
    folder, brus = real_data / "storm-2003-10", (50.798, 4.359)
    part = cut(folder / "brus3010.03o.gz", "2003-10-28T10:30", "2003-10-28T11:30")
    feed(make_network(), folder / "brdc3010.03n.gz", part)
    assert ask(client, brus, moment("2003-10-28T11:02:30"))["level"] == "high"
    hour = {"start": "2003-10-28T11:00", "end": "2003-10-28T11:30"}
    first, *rest = ask(client, brus, route="report/", **hour)["windows"]
    assert first["level"] == "high"
    assert {window["level"] for window in rest} <= WARNED


def test_a_storm_in_which_the_receiver_keeps_losing_lock(client, real_data):
    span, chur = ("2015-05-01T04:30", "2015-05-01T05:55"), (58.759, -94.089)
    part = cut(real_data / "faults/chur-flags-often.15o.gz", *span)
    feed(make_network(), real_data / "churchill-2015-05-01/igs18425.sp3.gz", part)
    period = {"start": "2015-05-01T04:40", "end": span[1]}
    for use in ("", "ppp", "rtk"):
        windows = ask(client, chur, route="report/", use=use, **period)["windows"]
        assert {window["level"] for window in windows} <= WARNED
    found = ask(client, chur, moment("2015-05-01T05:00"), use="ppp")
    assert any("from 0.05 m to 0.5 m" in each for each in found["uses"]["ppp"]["advice"])
    single = found["uses"]["single"]  # which needs the broadcast group delays
    assert (single["level"], single["reason"]) == ("unknown", "no_evidence")
    marks = ask(client, chur, moment("2015-05-01T05:00"), "locks/")["features"]
    assert {mark["properties"]["station"] for mark in marks} == {"CHUR"}
