"""Every kind of public message is CAP 1.2, by the standard's own schema."""

from datetime import UTC, datetime, timedelta
from itertools import product

import pytest

from alerts.watches.feeds import cap_message
from alerts.watches.models import Bulletin
from portal.stations.models import Network
from processing.levels import Level
from tests.support.cap import CAP, valid_cap

NOW = datetime(2023, 2, 15, 12, 0, 0, 123456, tzinfo=UTC)
RING = [[170.0, 60.0], [180.0, 60.004], [180.0, 70.0], [170.0, 60.0]]
BOTH_LEVELS = {"moderate": [RING, RING], "high": [RING]}
# Each kind, with the level and areas that it can have.
KINDS = [
    ("start", Level.MODERATE, {"moderate": [RING]}),
    ("start", Level.HIGH, BOTH_LEVELS),
    ("escalation", Level.HIGH, BOTH_LEVELS),
    ("update", Level.HIGH, BOTH_LEVELS),
    ("update", Level.QUIET, {}),
    ("all_clear", Level.QUIET, {}),
    ("coverage_lost", Level.UNKNOWN, {}),
    ("coverage_regained", Level.QUIET, {}),
    ("coverage_regained", Level.MODERATE, {"moderate": [RING]}),
    ("test", Level.UNKNOWN, {}),
]


def message(kind, level, areas, use="", simulated=False, follows=False):
    network = Network(slug="north", name="Nord <&> \x07Norge", simulated=simulated)
    earlier = Bulletin(network=network, created_at=NOW - timedelta(hours=1)) if follows else None
    said = {"kind": kind, "level": level, "areas": areas, "use": use, "replaces": earlier}
    return cap_message(Bulletin(network=network, created_at=NOW, data_end=NOW, **said))


def test_no_kind_is_left_out():
    for_one_watch = {"arrival", "plan"}
    known = {kind for kind, _ in Bulletin._meta.get_field("kind").choices}
    assert {kind for kind, *_ in KINDS} == known - for_one_watch


@pytest.mark.parametrize(("kind", "level", "areas"), KINDS)
def test_each_kind_for_each_use_in_every_language(db, settings, tmp_path, kind, level, areas):
    settings.CAP_LANGUAGES = [code for code, _ in settings.LANGUAGES]
    uses = "", "rtk", "ppp", "dgps", "single"
    for use, data, follows in product(uses, ("real", "simulated", "replay"), (False, True)):
        settings.REPLAY_CLOCK = tmp_path / "replay-clock" if data == "replay" else None
        alert = valid_cap(message(kind, level, areas, use, data == "simulated", follows))
        status = "Test" if kind == "test" else "Actual" if data == "real" else "Exercise"
        assert alert.findtext(f"{CAP}status") == status
        assert alert.findtext(f"{CAP}msgType") == ("Update" if follows else "Alert")
        assert len({each.text for each in alert.iter(f"{CAP}language")}) >= 4


@pytest.mark.parametrize(
    ("sound", "broken", "cause"),
    [
        (b"-00:00</sent>", b"Z</sent>", "sent.*pattern"),
        (b">Severe<", b">High<", "severity.*enumeration"),
        (b"<scope>Public</scope>", b"", "Expected is.*scope"),
        (b"<category>", b"<headline>Early</headline><category>", "headline.*not expected"),
        (b"cap:1.2", b"cap:1.1", "No matching global declaration"),
        (b">Alert<", b">Update<", "no references"),
        (b"60.00,170.00</polygon>", b"61.00,170.00</polygon>", "an open polygon"),
        (b"70.00,180.00", b"180.00,70.00", "off the Earth"),
    ],
)
def test_a_broken_message_fails_the_check(db, sound, broken, cause):
    content = message("start", Level.HIGH, BOTH_LEVELS)
    valid_cap(content)
    with pytest.raises(AssertionError, match=cause):
        valid_cap(content.replace(sound, broken))
