"""Bubbles, walls and waves, which warn the places that they are expected over, at that time."""

from collections.abc import Sequence

import numpy as np

from processing.structures.movers import LIFE_S, SHAPES, Mover
from processing.verdicts.kind import Claims, Kind
from processing.verdicts.readings import Readings
from processing.verdicts.uses import USES

MOVING = "moving"  # stands where claims have their use, and carries the movers themselves
ROW_S = 60.0

_STEP_S = 1800.0
_CIRCLE_KM = 250.0  # signals from above 55° cross the shell within this distance
_ABOVE_MODERATE = 1.2  # a prediction is never high
_SHAPES = list(SHAPES)  # stored by number
_FIGURES = ("shape", "heading_deg", "speed_m_s", "speed_error_m_s", "width_km", "strength")


def readings(source: str, movers: Sequence[Mover]) -> Readings:
    """A row is the minute up to its mover's time. An assumed speed is stored with a minus."""
    rows = [
        (m.lat_deg, m.lon_deg, m.time_gps_s, _SHAPES.index(m.shape), m.heading_deg,
         m.speed_m_s if m.measured else -m.speed_m_s, m.speed_error_m_s, m.width_km, m.strength)
        for m in movers
    ]  # fmt: skip
    lat_deg, lon_deg, time_gps_s, *figures = np.reshape(rows, (-1, 9)).T
    return Readings.of(
        KIND.name,
        source,
        lat_deg,
        lon_deg,
        time_gps_s - ROW_S,
        figures,
        end_gps_s=time_gps_s,
        # Rows of one source and time count as repeats unless this differs.
        satellite=[f"#{np.sum(time_gps_s[:row] == each)}" for row, each in enumerate(time_gps_s)],
    )


def movers_of(claims: Claims) -> list[Mover]:
    """From the claims for `MOVING`."""
    rows = claims.rows
    columns = rows.lat_deg, rows.lon_deg, rows.end_gps_s, *(claims.figures[n] for n in _FIGURES)
    table = np.column_stack(columns).tolist()
    return [
        Mover(
            _SHAPES[int(shape)], lat, lon, time, heading, abs(speed), error, width, size, speed > 0
        )
        for lat, lon, time, shape, heading, speed, error, width, size in table
    ]


def claim(rows: Readings, systems: str) -> list[Claims]:
    """For each half hour of its life, a row of circles along where it should then lie."""
    itself = Claims(MOVING, "warns", 0.0, rows, KIND.named(rows))
    circles = [
        (row, *mover.point(mover.speed_m_s * (after_s + _STEP_S / 2) / 1000, aside_km), after_s)
        for row, mover in enumerate(movers_of(itself))
        for after_s in np.arange(0, LIFE_S, _STEP_S)
        for aside_km in np.array([-0.6, 0, 0.6]) * SHAPES[mover.shape].half_length_km
    ]
    row, lat_deg, lon_deg, after_s = np.array(circles).T
    own = rows.select(row.astype(int))
    shape, _, speed_m_s = own.values.T[:3]
    ahead = Readings.of(
        KIND.name, own.source, lat_deg, lon_deg, own.time_gps_s, [], end_gps_s=own.end_gps_s
    )
    claims = [itself]
    for number, (name, described) in enumerate(SHAPES.items()):
        of = shape == number
        claims += [
            Claims(
                use,
                "warns",
                _CIRCLE_KM,
                ahead.select(of),
                {f"{name}_m_s": np.abs(speed_m_s[of])},
                lasts_s=after_s[of] + _STEP_S,
                after_s=after_s[of],
                stress=_ABOVE_MODERATE * USES[use].moderate,
            )
            for use in described.warns
        ]
    return claims


KIND = Kind("mover", _FIGURES, claim)
