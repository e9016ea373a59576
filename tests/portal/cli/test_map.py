"""`ionowatch map` and the same maps from the library, under a simulated oval."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from PIL import Image

from portal.cli import ionowatch
from processing.errors import InputError
from processing.indices.correlation import compute_autocorrelations, compute_correlation
from processing.indices.correlation_plots import plot_autocorrelation
from processing.indices.table import RteciTable
from processing.levels import DEFAULT_SETTINGS, Level
from processing.maps.field import Grid
from processing.maps.hourly import map_rteci
from processing.maps.stacks import HourField, stack_fields
from processing.station import load_network
from tests.support.fields import HIGH, QUIET, START, patch
from tests.support.storms import storm_files

CODES = ("CHUR", "FLIN", "DUBO", "NLIB")
HOUR = "2024-03-10T00:20"
MARKUP = "</script><x-m>`${1}{{ 1/0 }}$\\no{$"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    orbits, observations = storm_files(codes=CODES)
    for name, content in [*orbits, *observations]:
        (folder / name).write_bytes(content)
    return folder


@pytest.fixture(scope="module")
def network(folder):
    return load_network(sorted(folder.iterdir()))


def run(*words):
    words = ["map", "--jobs", "1", *map(str, words)]
    return CliRunner().invoke(ionowatch, words, catch_exceptions=False)


def test_the_command_writes_what_the_library_gives(folder, network, tmp_path):
    names = [tmp_path / name for name in ("m.geojson", "m.PNG", "m.nc")]
    more = ["--time", HOUR, "--autocorrelation", tmp_path / "a.svg"]
    done = run(folder, *(word for name in names for word in ("-o", name)), *more)
    assert (done.exit_code, done.stdout) == (0, "")
    maps = map_rteci(network, time=HOUR)
    written = json.loads(names[0].read_text())
    assert written == json.loads(json.dumps(maps.to_geojson()))
    rows = [feature["properties"] for feature in written["features"]]
    assert {row["layer"] for row in rows} == {"field", "boundary", "profile", "station"}
    assert {row["simulated"] for row in rows} == {True}
    assert {row.get("start") for row in rows} == {"2024-03-10T00:00:00Z", None}
    assert {"unknown", "quiet", "moderate"} <= {r["level"] for r in rows if r["layer"] == "field"}
    assert maps._repr_html_().count("<iframe") == 1
    assert Image.open(names[1]).width == 1300
    xr.testing.assert_identical(xr.load_dataset(names[2]), maps.to_xarray())
    assert "SIMULATED DATA" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-o", "map.shp"], "ends in one of"),
        (["-o", "map.png", "--hours", "2"], "at most 1 hour, not 2"),
        (["-o", "map.html", "--hours", "25"], "at most 24 hours"),
        (["-o", "nowhere/map.png"], "folder does not exist"),
        (["--time", "noon"], "not an ISO 8601 time"),
        (["--satellite", "G03"], "needs --autocorrelation"),
    ],
)
def test_mistakes_are_refused_before_a_file_is_read(words, cause):
    with pytest.raises(InputError, match=cause):
        run("absent.rnx", *words)


def test_the_most_disturbed_hour_leads_and_a_gap_is_unknown():
    def sky(value, hour, count):
        span = START + hour * 3600, START + (hour + 1) * 3600
        return patch(value, (55, 65), (-40, -25), count, span)

    tables = [sky(QUIET, 0, 900), sky(HIGH, 2, 200), sky(QUIET, 3, 500)]
    assert map_rteci(tables).hours[0].label == "2024-03-20 04:00"
    maps = map_rteci(tables, time=np.datetime64("2024-03-20T02:59"), hours=3)
    level = maps.to_xarray().level.max(["lat", "lon"])
    np.testing.assert_array_equal(level, [Level.QUIET, np.nan, Level.HIGH])
    assert [area["properties"]["level"] for area in maps.hours[1].area_features()] == ["unknown"]
    ahead = map_rteci(tables, method="forecast").to_xarray()
    assert (ahead.issued, ahead.time) == tuple(np.datetime64(f"2024-03-20T05:{m}0") for m in "03")
    with pytest.raises(InputError, match="it runs from 2024-03-20T02:00:00 to 2024-03-20T06"):
        map_rteci(tables, time="2024-03-21")
    with pytest.raises(InputError, match="cannot be mixed"):
        map_rteci([tables[0], replace(tables[1], simulated=True)])
    with pytest.raises(InputError, match="no RTECI value"):
        map_rteci(RteciTable.from_columns())


def test_a_coarse_hour_keeps_its_warning_among_fine_ones():
    fine = Grid(np.arange(60, 62.1, 0.5), np.arange(3.0), np.full((5, 3), QUIET))
    coarse = Grid(np.array([60.0, 62]), np.array([10.0, 12]), np.array([[np.nan, HIGH]] * 2))
    starts = START + np.array([0, 3600])
    hours = zip(starts, (fine, coarse), strict=True)
    fields = [HourField(start, start + 3600, grid, DEFAULT_SETTINGS) for start, grid in hours]
    level = stack_fields(fields, starts, "measured", False).to_xarray().level.sel(lat=61.5)
    np.testing.assert_array_equal(
        level.sel(lon=[1, 10, 12]), [[0, np.nan, np.nan], [np.nan] * 2 + [2]]
    )


@pytest.mark.parametrize("lats", [(-88, -70), (-60, 70)], ids=["pole", "world"])
def test_a_picture_takes_any_network_and_any_name(lats):
    table = replace(patch(HIGH, lats, (165, 195), 300), simulated=True)
    figure = map_rteci(table, stations={MARKUP: (-80.0, 179.0)}).plot()
    figure.draw_without_rendering()
    assert "SIMULATED DATA" in figure.get_suptitle()
    assert (
        figure.findobj(lambda part: hasattr(part, "get_extent"))[0].get_array().count() / 500**2
        > 0.01
    )


def test_the_web_map_loads_nothing_and_keeps_names_as_text(network, page, tmp_path):
    maps = map_rteci(network, time="2024-03-09T23:00", hours=3)
    replace(maps, stations={MARKUP: (54.0, -100.0)}).save(tmp_path / "map.html")
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto((tmp_path / "map.html").as_uri())
    page.hover(".leaflet-stations-pane path")
    assert MARKUP in page.inner_text(".leaflet-tooltip")
    assert page.inner_text(".key").startswith("SIMULATED DATA")
    page.click("text=2024-03-10 00:00 RTECI")
    page.wait_for_function("document.querySelector('.leaflet-image-layer').naturalWidth > 0")
    assert [url for url in asked if not url.startswith("data:")] == [page.url]
    assert "//cdn" not in page.content()


def test_the_curves_are_those_of_the_definition_and_of_the_table(network):
    curves, table = compute_autocorrelations(network[0]), compute_correlation(network[0])
    assert len(curves) == len(table) > 5
    for curve in curves:
        sums = np.correlate(curve.tec_tecu, curve.tec_tecu, "full")[len(curve.tec_tecu) - 1 :]
        np.testing.assert_allclose(curve.by_time, sums / sums[0], atol=1e-9)
        row = table.select(
            (table.satellite == curve.satellite) & (table.time_gps_s == curve.time_gps_s)
        )
        at_s = np.interp(row.correlation_time_s, curve.lag_s, curve.by_time)
        at_km = np.interp(row.correlation_distance_km, curve.lag_km, curve.by_distance)
        assert [*at_s, *at_km] == pytest.approx([1 / np.e] * 2)
    labels = plot_autocorrelation(network, HOUR).axes[0].get_legend().get_texts()
    assert {label.get_text()[:4] for label in labels} == set(CODES)
    with pytest.raises(InputError, match=r"G99 was not tracked .* these were: G"):
        plot_autocorrelation(curves, HOUR, "g99")
