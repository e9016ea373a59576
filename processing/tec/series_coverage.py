"""Says what a station's data lost for want of orbits, and refuses what cannot be used at all."""

import numpy as np

from processing.arrays import Bools, run_slices
from processing.constants import SYSTEM_NAMES
from processing.errors import InputError, MissingOrbitsError
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import to_iso
from processing.observations import Observations
from processing.tec.series_table import DualFrequency

_BELOW_HORIZON_DEG = -5.0  # refraction and mountain tops stay well above this
_SUSPECT_SHARE = 0.05
_MOST_SPANS = 3


def require_same_world(obs: Observations, orbits: Orbits) -> None:
    """Simulated satellites fly elsewhere than real ones, so a mix would give false directions."""
    if orbits.satellites() and obs.simulated != orbits.simulated:
        kinds = ("simulated", "real") if obs.simulated else ("real", "simulated")
        name = obs.source or obs.site.code
        raise InputError(f"{name}: {kinds[0]} observations cannot be used with {kinds[1]} orbits")


def review(table: DualFrequency, no_channel: list[int]) -> tuple[str, ...]:
    """Warnings for a table whose elevation is NaN where there is no orbit."""
    name = table.source or table.site.code
    warnings = []
    if no_channel:
        slots = " ".join(f"R{slot:02d}" for slot in no_channel)
        warnings.append(
            f"skipped {slots}: the GLONASS frequency channel is in neither the header "
            "nor a navigation file"
        )
        if not len(table):
            raise MissingOrbitsError(f"{name}: {warnings[0]}")
    lost = np.isnan(table.elevation_deg)
    if len(table) and lost.all():
        span = f"{to_iso(table.time_gps_s.min())} to {to_iso(table.time_gps_s.max())}"
        systems = ", ".join(SYSTEM_NAMES[s] for s in np.unique(table.satellite.astype("U1")))
        raise MissingOrbitsError(f"{name}: no orbits cover its observations ({systems}, {span})")
    if lost.any():
        warnings += _losses(table, lost)
    below = np.count_nonzero(table.elevation_deg < _BELOW_HORIZON_DEG)
    if below > _SUSPECT_SHARE * np.count_nonzero(~lost):
        warnings.append(
            f"{below / np.count_nonzero(~lost):.0%} of the samples lie below the horizon: "
            "the station's position or the orbits are wrong"
        )
    return tuple(warnings)


def _losses(table: DualFrequency, lost: Bools) -> list[str]:
    """Each loss is told once, in its widest terms: by time, then by system, then by satellite."""
    warnings = []
    times_gps_s = np.unique(table.time_gps_s)
    dark = ~np.isin(times_gps_s, np.unique(table.time_gps_s[~lost]))
    spans = [times_gps_s[run] for run in run_slices(dark) if dark[run.start]]
    if spans:
        told = [f"{to_iso(span[0])} to {to_iso(span[-1])}" for span in spans[:_MOST_SPANS]]
        more = f" and {len(spans) - _MOST_SPANS} more spans" if len(spans) > _MOST_SPANS else ""
        warnings.append(f"skipped {', '.join(told)}{more}: no orbits cover that time")

    lit = ~dark[np.searchsorted(times_gps_s, table.time_gps_s)] if spans else np.ones_like(lost)
    shares = {
        str(table.satellite[run.start]): lost[run][lit[run]].mean()
        for run in run_slices(table.satellite)
        if lit[run].any()
    }
    served = {satellite[0] for satellite, share in shares.items() if share < 1}
    if unserved := sorted({satellite[0] for satellite in shares} - served):
        names = ", ".join(SYSTEM_NAMES[system] for system in unserved)
        warnings.append(f"skipped {names}: the orbit files hold none of their satellites")
    partial = [
        satellite if share == 1 else f"{max(share, 0.01):.0%} of {satellite}"
        for satellite, share in shares.items()
        if share > 0 and satellite[0] in served
    ]
    if partial:
        warnings.append(f"skipped {', '.join(partial)}: no orbit")
    return warnings
