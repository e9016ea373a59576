from dataclasses import replace

from portal.evidence.gathering import Gathered, Speaker
from portal.evidence.storing import _groups
from portal.structures.moving import under_way
from processing.structures.movers import LIFE_S, Mover
from processing.verdicts.kinds import mover

SEEN = 1_400_000_400.0


def test_kept_evidence_gives_the_movers_of_each_time_in_any_order():
    first = Mover("bubble", -2, -48, SEEN, 90, 150, 20, 200, 10)
    readings = mover.readings("net", [first, replace(first, lon_deg=30, time_gps_s=SEEN + 1800)])
    groups = _groups(readings, restless=False)
    evidence = Gathered([groups], {each.source: Speaker(7, 4800) for each in groups})
    expected = {-1: [], 0: [-48], 1800: [-48, 30], LIFE_S + 1: [30], LIFE_S + 1801: []}
    for after_s in (*expected, *reversed(expected)):
        for network_ids in (None, [7]):
            found = under_way(evidence, SEEN + after_s, network_ids)
            assert sorted(each.lon_deg for each in found) == expected[after_s]
            found.clear()
    assert under_way(evidence, SEEN, [8]) == []
