"""The parts of a replay: its schedule, the pieces that it cuts, and its command line."""

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import processing
from portal.cli.commands import demo
from portal.demo.arrivals import FEEDS, Conditions, schedule
from portal.demo.recording import Recording, read_recording
from portal.services import folder
from processing.errors import InputError

TIMES = {code: np.arange(0, 6 * 3600, 30.0) for code in ("AAAA", "BBBB", "CCCC")}
SHARES = st.floats(0, 1)


@given(
    st.builds(
        Conditions,
        st.sampled_from(FEEDS),
        st.floats(0, 4000),
        SHARES,
        SHARES,
        SHARES,
        st.integers(),
    )
)
def test_no_piece_comes_early_and_only_a_streams_is_ever_lost(conditions):
    arrivals = schedule(TIMES, conditions)
    assert arrivals == schedule(TIMES, conditions) == sorted(arrivals)
    assert all(each.time_gps_s >= each.end_gps_s for each in arrivals)
    for code in {each.station for each in arrivals}:
        firsts = [each for each in arrivals if each.station == code and not each.is_repeat]
        assert len({each.start_gps_s for each in firsts}) == len(firsts)
        if not (firsts[0].is_stream and conditions.gaps):
            assert sum(each.end_gps_s - each.start_gps_s for each in firsts) == 6 * 3600


def test_each_mishap_happens_when_asked_for_and_not_otherwise():
    def seen(**mishaps):
        arrivals = schedule(TIMES, Conditions("both", **mishaps))
        starts = [
            a.start_gps_s
            for a in arrivals
            if a.is_stream and a.station == arrivals[0].station and not a.is_repeat
        ]
        assert {each.is_stream for each in arrivals} == {True, False}
        return len(starts) < 72, any(a.is_repeat for a in arrivals), starts != sorted(starts)

    assert seen() == (False, False, False)
    assert seen(gaps=0.7) == (True, False, False)
    assert seen(repeats=0.3) == (False, True, False)
    assert seen(reordering=0.3) == (False, False, True)


def test_an_ismr_monitors_pieces_give_the_index_of_its_whole_file(real_data):
    whole = processing.read(next((real_data / "receivers").glob("*.ismr*")))
    recording = Recording({"M": [whole]})
    arrivals = schedule(recording.times_gps_s(), Conditions("streams"))
    pieces = [content for arrival in arrivals for _, content in recording.files(arrival)]
    series = processing.station.merge_station([processing.read(piece) for piece in pieces])
    assert series.time_gps_s.tolist() == whole.time_gps_s.tolist()
    np.testing.assert_allclose(series.tec_tecu, whole.tec_tecu, atol=1e-9)


def test_a_folder_with_no_station_data_is_refused_with_the_cause(tmp_path):
    (path := tmp_path / "notes.txt").write_text("the storm of the century")
    with pytest.raises(InputError, match=r"nothing to replay.*notes\.txt"):
        read_recording([path])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--replay"], "needs the files"),
        ([".", "--seed=3"], "--seed goes with --replay"),
        ([".", "--replay", "--gaps=nan"], "not a number"),
        ([".", "--replay", "--speed=0"], "--speed"),
    ],
)
def test_bad_options_are_refused(arguments, cause):
    result = CliRunner().invoke(demo.command, arguments)
    assert result.exit_code == 2
    assert cause in result.output


def test_a_replay_keeps_away_from_the_operators_own_services(tmp_path, monkeypatch):
    monkeypatch.setattr("os.environ", {"DATABASE_URL": "postgres:///real", "BROKER_URL": "redis:"})
    folder.open_folder(own := folder.replay_folder(tmp_path, [tmp_path]))
    folder.make_replay()
    assert own.parent == tmp_path
    assert folder.os.environ == {"IONOWATCH_DATA_DIR": str(own)}
