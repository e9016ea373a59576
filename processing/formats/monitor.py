"""What the files of scintillation monitors share: a row per satellite and minute."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Strings, Table, by_name_then, run_starts
from processing.errors import InputError
from processing.geometry.timescale import WEEK_S
from processing.indices.oscillator import without_clock_noise
from processing.site import Site
from processing.slant import SlantSeries
from processing.tec.lacking import with_lacking
from processing.tec.series_monitor import merge_monitor

_MINUTE_S = 60.0
_LAST_GPS_WEEK = 6260  # the year 2100

# Septentrio's satellite numbers: system, first number, last number, first PRN.
_NUMBERING = (
    ("G", 1, 37, 1),
    ("R", 38, 61, 1),
    ("R", 63, 68, 25),
    ("E", 71, 106, 1),
    ("C", 141, 180, 1),
    ("J", 181, 187, 1),
    ("C", 223, 245, 41),
)
_LAST_NUMBER = 255


@dataclass(frozen=True, eq=False, kw_only=True)
class MonitorRows(Table):
    """A monitor's rows in any order. NaN marks what the file does not give.

    TEC comes either as a phase-derived value, or as its changes over each half of the minute
    that ends at the row's time.
    """

    time_gps_s: Floats
    svid: Floats
    azimuth_deg: Floats
    elevation_deg: Floats
    lock_s: Floats  # the shorter of the two carriers' lock times
    s4: Floats
    sigma_phi_rad: Floats
    tec_tecu: Floats | None = None
    first_half_tecu: Floats | None = None
    second_half_tecu: Floats | None = None


def corrected_s4(total: Floats, noise: Floats) -> Floats:
    """S4 with the receiver's thermal noise taken out."""
    return np.sqrt(np.maximum(total**2 - np.nan_to_num(noise) ** 2, 0.0))


def monitor_series(
    rows: MonitorRows, site: Site, source: str, format_name: str, warnings: tuple[str, ...] = ()
) -> SlantSeries:
    """The rows that hold TEC, as arcs, and those that have only S4 or sigma-phi."""
    name = satellite_names(rows.svid)
    tec_columns = (rows.tec_tecu, rows.first_half_tecu, rows.second_half_tecu)
    has_tec = np.all([np.abs(column) < 1e6 for column in tec_columns if column is not None], axis=0)
    sound = (rows.time_gps_s > 0) & (rows.time_gps_s < _LAST_GPS_WEEK * WEEK_S)
    sound &= (np.abs(rows.elevation_deg) <= 90) & (np.abs(rows.azimuth_deg) <= 360)
    if not len(rows):
        raise InputError(f"{source}: the file is empty: it has no rows")
    measured = (has_tec | np.isfinite(rows.s4) | np.isfinite(rows.sigma_phi_rad)) & (name != "")
    if not (measured & sound).any():
        raise InputError(
            f"{source}: no row holds TEC, S4 or sigma-phi with a time and a satellite direction"
        )
    wanted = measured & has_tec
    measured = measured if wanted.any() else name != ""  # with no TEC, its rows are all it has
    if lost := np.count_nonzero(wanted & ~sound):
        warnings += (
            f"skipped {lost} row{'s' * (int(lost) > 1)} with no usable time or satellite direction",
        )

    order = np.flatnonzero(measured & sound)
    order = order[by_name_then(name[order], rows.time_gps_s[order], ~has_tec[order])]
    order = order[run_starts(name[order], np.round(rows.time_gps_s[order]))]
    rows, name, has_tec = rows.select(order), name[order], has_tec[order]
    sigma_phi_rad, noise_warnings = without_clock_noise(rows.time_gps_s.round(), rows.sigma_phi_rad)
    rows, warnings = replace(rows, sigma_phi_rad=sigma_phi_rad), (*warnings, *noise_warnings)

    def series(columns: dict) -> SlantSeries:
        arc = np.zeros(len(columns["satellite"]), int)
        return SlantSeries(
            site=site, source=source, format=format_name, warnings=warnings, arc=arc, **columns
        )

    blank = replace(rows, tec_tecu=np.full(len(rows), np.nan))
    lacking = series(_whole_minutes(blank.select(~has_tec), name[~has_tec]))
    if not has_tec.any():
        return replace(lacking, arc=np.cumsum(run_starts(name)) - 1)
    layout = _whole_minutes if rows.tec_tecu is not None else _half_minutes
    arcs = merge_monitor([series(layout(rows.select(has_tec), name[has_tec]))])
    return with_lacking(arcs, [lacking]) if len(lacking) else arcs


def satellite_names(svid: Floats) -> Strings:
    """RINEX names; blank for SBAS, NavIC and numbers that name no satellite."""
    names = np.zeros(_LAST_NUMBER + 1, dtype="U3")
    for system, first, last, prn in _NUMBERING:
        names[first : last + 1] = [f"{system}{prn + k:02d}" for k in range(last + 1 - first)]
    return names[np.clip(np.nan_to_num(svid), 0, _LAST_NUMBER).astype(int)]


def _whole_minutes(rows: MonitorRows, name: Strings) -> dict:
    time_gps_s = np.round(rows.time_gps_s)
    return {
        "interval_s": _MINUTE_S,
        "time_gps_s": time_gps_s,
        "satellite": name,
        "tec_tecu": rows.tec_tecu,
        "azimuth_deg": rows.azimuth_deg % 360,
        "elevation_deg": rows.elevation_deg,
        "s4": rows.s4,
        "sigma_phi_rad": rows.sigma_phi_rad,
        "lock_s": rows.lock_s,
    }


def _half_minutes(rows: MonitorRows, name: Strings) -> dict:
    """Samples at each minute's middle and end, and at its start where no minute comes before."""
    assert rows.first_half_tecu is not None
    assert rows.second_half_tecu is not None
    time_gps_s = np.round(rows.time_gps_s)
    opens = run_starts(name) | (np.diff(time_gps_s, prepend=np.nan) != _MINUTE_S)
    always = np.ones_like(opens)
    row, third = np.nonzero(np.column_stack([opens, always, always]))
    before_s = (2 - third) * _MINUTE_S / 2

    zero = np.zeros(len(rows))
    step = np.column_stack([zero, rows.first_half_tecu, rows.second_half_tecu])[row, third]
    total = np.cumsum(step)
    return {
        "interval_s": _MINUTE_S / 2,
        "time_gps_s": time_gps_s[row] - before_s,
        "satellite": name[row],
        "tec_tecu": total - total[third == 0][np.cumsum(third == 0) - 1],
        # A satellite moves less in a minute than the whole degrees that these files round to.
        "azimuth_deg": rows.azimuth_deg[row] % 360,
        "elevation_deg": rows.elevation_deg[row],
        "s4": np.where(third == 0, np.nan, rows.s4[row]),
        "sigma_phi_rad": np.where(third == 0, np.nan, rows.sigma_phi_rad[row]),
        "lock_s": np.where(third == 0, 0.0, np.maximum(rows.lock_s[row] - before_s, 0.0)),
    }
