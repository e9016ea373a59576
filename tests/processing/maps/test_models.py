"""What holds for every method, and the probability fields' own promises."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logit

from processing.errors import InputError
from processing.geometry.magnetic import to_geographic
from processing.geometry.timescale import from_datetime64
from processing.indices.table import RteciTable
from processing.levels import Level, RteciSettings
from processing.maps import storage
from processing.maps.boundaries import fit_boundaries
from processing.maps.field import fit_field
from processing.maps.forecast import fit_forecast
from processing.maps.nowcast import fit_nowcast
from processing.maps.outlook import outlook
from processing.station import rteci
from tests.support.fields import END, HIGH, MODERATE, QUIET, START, ask, patch, rows

FITS = {
    "boundaries": lambda table, end=END: fit_boundaries(table.between(end - 3600, end)),
    "nowcast": lambda table, end=END: fit_nowcast(table, end - 3600, end),
    "forecast": lambda table, end=END: fit_forecast(table, end),
}
every_method = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
both_fields = pytest.mark.parametrize("fit", [FITS["nowcast"], FITS["forecast"]])
same_hour = pytest.mark.parametrize("fit", [FITS["boundaries"], FITS["nowcast"]])


def at_own_points(model, table):
    return model.at(
        table.ipp_lat_deg, table.ipp_lon_deg, table.time_gps_s + 150, table.elevation_deg
    )


@every_method
@pytest.mark.parametrize(("lat", "lon"), [(66, 100), (-66, 180), (45, 0), (0, -60), (86, 0)])
def test_an_even_sky_is_itself_anywhere_and_unknown_elsewhere(fit, lat, lon):
    for level, value in enumerate((QUIET, MODERATE, HIGH)):
        model = fit(patch(value, (lat - 4, lat + 4), (lon - 15, lon + 15), count=1000))
        assert ask(model, lat, lon + 1, END).level == level
        away = ask(model, [lat - 15, -lat - 1], [lon, lon + 90], END)
        assert (away.level == Level.UNKNOWN).all()
        assert np.isnan([away.rteci_tecu_s, away.p_active, away.p_high]).all()
        assert ask(model, lat, lon, [START - 86400, END + 3 * 3600]).level.tolist() == [-1, -1]


@every_method
def test_no_data_and_no_place_are_unknown(fit):
    empty = fit(rows([], [], [], []))
    assert ask(type(empty).from_bytes(empty.to_bytes()), 66, 100, END).level == Level.UNKNOWN
    model = fit(patch(lambda lat, _: np.where(lat > 61, HIGH, np.nan), (60, 70), (0, 30)))
    assert ask(model, [np.nan, 65], 15, END).level.tolist() == [Level.UNKNOWN, Level.HIGH]
    assert model.at([], [], END).level.shape == (0,)


@every_method
def test_a_networks_own_thresholds_survive_storage(fit):
    table = patch(MODERATE, (60, 70), (0, 30))
    for level, limits in ((Level.QUIET, (0.02, 0.05)), (Level.HIGH, (0.001, 0.003))):
        model = fit(replace(table, settings=RteciSettings(350, 15, *limits)))
        stored = type(model).from_bytes(model.to_bytes())
        found = ask(stored, [63, 65], 15, END)
        assert (found.level == level).all()
        assert np.array_equal(found.rteci_tecu_s, ask(model, [63, 65], 15, END).rteci_tecu_s)
        assert not (np.abs(found.p_active - (level > 0)) > 0.1).any()
    for damaged in (model.to_bytes()[:200], b"", fit_field(table).to_bytes()):
        with pytest.raises(InputError, match="rebuild the hour"):
            type(model).from_bytes(damaged)


@both_fields
def test_a_region_that_fell_silent_is_unknown(fit):
    stopped = patch(QUIET, (60, 70), (0, 30), count=20_000, span=(START - 3600, START + 600))
    model = fit(RteciTable.concatenate([stopped, patch(QUIET, (60, 70), (120, 150))]))
    assert ask(model, 65, [15, 135], END).level.tolist() == [Level.UNKNOWN, Level.QUIET]


def test_the_nowcast_follows_an_onset_within_the_hour():
    before = patch(QUIET, (62, 70), (0, 30), span=(START, START + 1800))
    after = patch(HIGH, (62, 70), (0, 30), span=(START + 1800, END))
    model = FITS["nowcast"](RteciTable.concatenate([before, after]))
    assert ask(model, 66, 15, np.array([START + 600, END - 600, END + 300])).level.tolist() == [
        0,
        2,
        2,
    ]


@both_fields
def test_confidence_falls_away_from_data_and_with_time(fit):
    scattered = HIGH * np.random.default_rng(2).lognormal(0, 0.5, 500)
    model = fit(patch(scattered, (0, 10), (0, 20), count=500))
    found = ask(model, [5, 11, 13.5], 10, END)
    assert (found.p_high[1:] < found.p_high[0]).all()
    # The odds of the two thresholds differ by log(3) / spread, whatever noise the median has.
    assert (np.diff(logit(found.p_active) - logit(found.p_high)) < 0).all()
    assert ask(model, 5, 10, END + 3000).p_high < ask(model, 5, 10, END).p_high


def test_the_effect_of_elevation_is_taken_from_the_data():
    table = patch(MODERATE, (62, 70), (0, 30))
    elevation_deg = np.random.default_rng(1).uniform(15, 90, len(table))
    for slope in (-1.0, 0.0, 1.0):
        values = MODERATE * np.exp(slope * np.sin(np.radians(elevation_deg)))
        model = FITS["nowcast"](replace(table, elevation_deg=elevation_deg, rteci_tecu_s=values))
        place = table.ipp_lat_deg[0], table.ipp_lon_deg[0], END
        low, zenith = model.at(*place, [30, 90]).rteci_tecu_s
        assert np.log(zenith / low) == pytest.approx(slope / 2, abs=0.1)


@both_fields
def test_elevation_counts_in_a_storm_and_not_in_the_quiet_sky_beside_it(fit):
    table = patch(lambda lat, _: np.where(lat > 62, HIGH, QUIET / 2), (50, 74), (0, 30))
    elevation_deg = np.random.default_rng(1).uniform(15, 90, len(table))
    rise = np.where(table.mag_lat_deg > 62, np.sin(np.radians(elevation_deg)) - 0.5, 0)
    values = table.rteci_tecu_s * np.exp(rise)
    model = fit(replace(table, elevation_deg=elevation_deg, rteci_tecu_s=values))
    place = to_geographic([[53], [70]], 15, END)
    quiet, storm = np.diff(np.log(model.at(*place, END, [30, 90]).rteci_tecu_s)).ravel()
    assert quiet == pytest.approx(0, abs=0.1)
    assert storm == pytest.approx(0.5, abs=0.1)


def test_a_field_stored_without_an_elevation_growth_keeps_one_slope():
    model = FITS["nowcast"](patch(HIGH, (62, 70), (0, 30)))
    header, arrays = storage.load("probability field", model.to_bytes())
    assert header.pop("elevation_growth") == model.elevation_growth > 0
    del header["calibration"]
    header["elevation_slope"] = -1.0
    older = type(model).from_bytes(storage.dump("probability field", header, **arrays))
    low, zenith = older.at(*to_geographic(66, 15, END), END, [30, 90]).rteci_tecu_s
    assert np.log(zenith / low) == pytest.approx(0.5)


point = st.tuples(st.floats(-90, 90), st.floats(-180, 180), st.integers(0, 11), st.floats(0, 50))


@both_fields
@settings(max_examples=15)
@given(points=st.lists(point, min_size=1, max_size=3))
def test_any_points_give_sound_probabilities(fit, points):
    lat, lon, window, value = np.transpose(points)
    found = fit(rows(lat, lon, START + 300 * window, value)).at(lat, lon, END)
    known = found.level != Level.UNKNOWN
    assert known[window == 11].all()
    assert np.isfinite(found.rteci_tecu_s[known]).all()
    assert ((found.p_high >= 0) & (found.p_high <= found.p_active) & (found.p_active <= 1))[
        known
    ].all()


@same_hour
def test_tromso_is_disturbed_on_the_storms_evening_and_madrid_unknown(fit, nordic):
    end = float(from_datetime64("2023-02-15T22:00"))
    model = fit(nordic, end)
    hour = nordic.between(end - 3600, end)
    assert (at_own_points(model, hour.select(hour.station == "TRO2")).level > 0).mean() > 0.7
    assert (model.at([36, 40.4, 45], -3.7, end).level == Level.UNKNOWN).all()


@pytest.fixture(scope="module")
def canada(real_data):
    folder = real_data / "canada-2020-10-29"
    paths = [next(folder.glob(f"{code}*")) for code in ("BAKE", "ALGO", "BAIE")]
    return RteciTable.concatenate([rteci(path, folder / "brdc3030.20n.gz") for path in paths])


@same_hour
def test_far_apart_stations_each_serve_a_user_beside_them(fit, canada):
    midnight = float(from_datetime64("2020-10-29T00:00"))
    truth, said, algonquin = [], [], []
    for end in midnight + 3600 * np.arange(1, 25):
        hour, model = canada.between(end - 3600, end), fit(canada, end)
        level = at_own_points(model, hour).level
        algonquin += level[hour.station == "ALGO"].tolist()
        truth.append((hour.level[hour.station == "BAKE"] > 0).mean())
        said.append((level[hour.station == "BAKE"] > 0).mean())
    truth, said = np.array(truth), np.array(said)
    assert min((truth > 0.3).sum(), (truth < 0.08).sum()) >= 2
    assert (said > truth / 2)[truth > 0.3].all()
    assert (said[truth < 0.08] < 0.15).all()
    assert max(algonquin) == Level.QUIET
    # The rest are unknown: a few points alone in a sector make no profile.
    assert np.mean(np.equal(algonquin, Level.QUIET)) > 0.95


def test_the_outlook_follows_noaas_viewing_guide():
    # NOAA: the oval's edge is near 66° at Kp 0 and near 48° at Kp 9.
    tromso, hobart, madrid = (69.65, 18.96), (-42.9, 147.3), (40.4, -3.7)
    assert outlook(*tromso, START, 1).position == "inside"
    assert [outlook(*hobart, START, kp).position for kp in (3, 5, 9)] == [
        "outside",
        "near",
        "inside",
    ]
    assert outlook(*hobart, START, 9).edge_mag_lat_deg == -48
    assert "quiet" not in outlook(*madrid, START, 0).summary
    with pytest.raises(InputError, match="Kp"):
        outlook(*tromso, START, np.nan)
