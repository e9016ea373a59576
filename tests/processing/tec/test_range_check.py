"""Wrong orbits and moving receivers, found by a station's own ranges."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import processing
from portal.cli.commands.inspect import command as inspect
from processing.combine import merge_observations
from processing.errors import InputError
from processing.formats.rinex_nav_writer import write_navigation
from processing.geometry.ephemerides import Kepler
from processing.geometry.orbits import Orbits
from processing.simulation import Background, Simulation
from processing.site import Site
from processing.tec.series import dual_frequency
from tests.support.rinex import rinex
from tests.support.walls import NOON_GPS_S

SPAN = NOON_GPS_S, NOON_GPS_S + 3600
HOME = Site.at("HOME", 50.0, 5.0)
ANGLES = [Kepler.M0, Kepler.OMEGA0, Kepler.I0, Kepler.PERIGEE]
RATES = [Kepler.DELTA_N, Kepler.OMEGA_DOT, Kepler.I_DOT]


def observed(site, *span):
    return Simulation((site,), (Background(),), systems="GEC").observations(site, *span)


@cache
def world():
    (navigation,) = Simulation((HOME,), systems="GEC").orbits(*SPAN).contents
    obs = observed(HOME, *SPAN)
    return obs, navigation, dual_frequency(obs, Orbits([navigation]))


def altered(prefixes, columns, change):
    navigation = world()[1]
    values = navigation.values.copy()
    cells = np.ix_([name.startswith(prefixes) for name in navigation.satellite], columns)
    values[cells] = change(values[cells])
    return replace(navigation, values=values, source="wrong.rnx")


@pytest.mark.parametrize(("system", "columns"), [("G", ANGLES + RATES), ("E", ANGLES)])
def test_semicircles_are_mended_and_named(system, columns):
    _, navigation, sound = world()
    wrong = altered(system, columns, lambda angle: angle / np.pi)
    read = processing.read(write_navigation(wrong))
    assert ["semicircles" in text for text in read.warnings] == [True]
    rows = sound.satellite, sound.time_gps_s
    true_m = Orbits([navigation]).positions_m(*rows)
    np.testing.assert_allclose(Orbits([read]).positions_m(*rows), true_m, rtol=0, atol=0.1)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.data())
def test_wrong_orbits_are_refused_by_name_and_no_others(data):
    obs, _, sound = world()
    names = st.sampled_from([*np.unique(sound.satellite).tolist(), "G", "C"])
    prefixes = tuple(data.draw(st.sets(names, min_size=1, max_size=3)))
    turn_rad = data.draw(st.floats(0.5, 3))
    wrong = altered(prefixes, [Kepler.M0], lambda angle: (angle + turn_rad) % (2 * np.pi))
    table = dual_frequency(obs, Orbits([wrong]))
    spared = [not name.startswith(prefixes) for name in sound.satellite]
    assert sound.warnings == ()
    np.testing.assert_array_equal(table.satellite, sound.satellite[spared])
    assert all(word in table.warnings[-1] for word in (*prefixes, "wrong.rnx", "own ranges"))


def test_orbits_that_are_all_wrong_are_refused():
    wrong = altered(("G", "E", "C"), [Kepler.M0], lambda angle: (angle + 2) % (2 * np.pi))
    with pytest.raises(InputError, match=r"all of GPS.*disagree with the station's own ranges"):
        dual_frequency(world()[0], Orbits([wrong]))


@pytest.mark.parametrize(("step_deg", "km", "kept_s"), [(0.1, "56", 1500), (0.002, "1.1", 3570)])
def test_a_receiver_that_moves_without_saying_so_is_found(step_deg, km, kept_s):
    stops = [(Site.at("HOME", 50 + k * step_deg, 5.0), SPAN[0] + k * 600) for k in range(6)]
    obs = merge_observations([observed(site, start, start + 600) for site, start in stops])
    table = dual_frequency(obs, Orbits([world()[1]]))
    (warning,) = table.warnings
    assert f"the receiver moves: its ranges put it at places {km} km apart" in warning
    assert np.ptp(table.time_gps_s) == kept_s


def test_a_wrong_position_is_told_with_the_right_one():
    obs, navigation, sound = world()
    table = dual_frequency(replace(obs, site=Site.at("HOME", 52.0, 5.0)), Orbits([navigation]))
    assert "the receiver at 50.00, 5.00, 222 km from" in table.warnings[-1]
    assert len(table) == len(sound)


def test_a_file_that_says_it_moves_gives_a_warning():
    first, rest = rinex().split(b"\n", 1)
    marked = b"\n".join([first, b"WATER_CRAFT".ljust(60) + b"MARKER TYPE", rest])
    flagged = rinex().replace(b"\n>", b"\n>" + b" " * 30 + b"2  0\n>", 1)
    for data, sign in ((marked, "WATER_CRAFT"), (flagged, "epoch flag 2")):
        (warning,) = processing.read(data).warnings
        assert "the receiver moves" in warning
        assert sign in warning
    assert processing.read(marked.replace(b"WATER_CRAFT", b"GEODETIC   ")).warnings == ()


def test_real_beidou_orbits_in_semicircles_give_the_right_pierce_points(real_data):
    obs, wrong = (real_data / f"faults/esbc-beidou{end}.rnx.gz" for end in ("", "-orbits"))
    right = processing.rteci(obs, list(real_data.glob("esbjerg*/*MN.rnx.gz")))
    mended = processing.rteci(obs, wrong)
    assert len(mended) == len(right) == 106
    assert mended.ipp_lat_deg == pytest.approx(right.ipp_lat_deg, abs=1e-4)
    assert mended.ipp_lon_deg == pytest.approx(right.ipp_lon_deg, abs=1e-4)
    assert "semicircles" in CliRunner().invoke(inspect, [str(wrong)]).stderr


def test_inspect_says_how_far_a_real_receiver_went(real_data):
    nav = "--nav", str(real_data / "churchill-2015-05-01/igs18425.sp3.gz")
    moving, still = (
        CliRunner().invoke(inspect, [str(real_data / f"faults/brew-{name}.15o.gz"), *nav]).stderr
        for name in ("moving", "control")
    )
    assert "179 km apart" in moving
    assert "warning" not in still
