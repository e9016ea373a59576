"""Each satellite's range error at a place, from what the nearest station measured."""

import numpy as np

from processing.tec.signals import ALL_SYSTEMS
from processing.verdicts.evidence import Evidence, unit_vectors
from processing.verdicts.kinds import delay

_FEWEST_SATELLITES = 3


def range_errors_m(
    evidence: Evidence, lat_deg: float, lon_deg: float, time_gps_s: float
) -> dict[str, float]:
    """By satellite, the size of the L1 delay that the broadcast model leaves uncorrected.

    Each is taken from its constellation's median, which holds the station's own code bias and
    would fall into a receiver's clock. It is empty where no station is in reach and fresh.
    """
    bank = evidence.bank("single", ALL_SYSTEMS)
    heard = bank.hear(
        unit_vectors(np.array([lat_deg]), np.array([lon_deg])), np.array([time_gps_s])
    )
    if not len(heard.row):
        return {}
    row = heard.row[np.argmin(heard.distance_km)]
    rows = evidence.rows(delay.KIND.name)
    source = bank.rows.source[row]
    first, end = (np.searchsorted(rows.source, source, side) for side in ("left", "right"))
    found = first + np.flatnonzero(rows.time_gps_s[first:end] == bank.rows.time_gps_s[row])
    rows = rows.select(found)
    named, system = delay.KIND.named(rows), rows.satellite.astype("U1")
    left_m = named["delay_m"] - named["model_m"]
    errors_m: dict[str, float] = {}
    for letter in set(system.tolist()):
        if (own := system == letter).sum() >= _FEWEST_SATELLITES:
            sizes_m = np.abs(left_m[own] - np.median(left_m[own])).round(2)
            errors_m.update(zip(rows.satellite[own].tolist(), sizes_m.tolist(), strict=True))
    return dict(sorted(errors_m.items()))
