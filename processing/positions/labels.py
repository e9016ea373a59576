"""Judges each quarter-hour of a track as good or bad, or leaves it out and says why.

| Use | Figure, in three dimensions | Bad when |
|---|---|---|
| single | RMS, against the median of the ionosphere-free positions | above 10 m |
| dgps | RMS, against the median | above 3 m |
| ppp | Median, against the median | above 0.3 m, and three times that of the better half |
| rtk | Median, against the median of the fixed positions | under half the epochs are fixed |
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Bools, Floats, Strings
from processing.errors import InputError, MissingPositionError
from processing.geometry.dop import dilution
from processing.geometry.ephemerides import PreciseOrbits
from processing.geometry.frames import ecef_to_geodetic
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import DAY_S, HOUR_S
from processing.observations import Observations
from processing.positions.rtklib import INTERVAL_S, Solver, solver_for
from processing.positions.tracks import Quality, Track
from processing.positions.truth import BAD, GOOD, QUARTER_S, USES, Truth

BAD_ABOVE_M = {"single": 10.0, "dgps": 3.0, "ppp": 0.3}
LEAST_FIXED_SHARE = 0.5
MAX_LOG_DAYS = 31

_LEAST_SHARE_OF_EPOCHS = 2 / 3
_FEWEST_SATELLITES, _WORST_PDOP, _MASK_DEG = 6, 4.0, 10.0
_SETTLING_S = 2 * HOUR_S
_PPP_GAP_S = 180
_FEWEST_SLIPS = 20  # in a quarter and the hour before; the ionosphere reaches PPP through slips
# Between its quarter-hours, a receiver that stands still wanders less than this even in a storm.
_STILL_M = {"rtk": 5.0, "ppp": 15.0, "dgps": 30.0, "single": 60.0}


def quarters_of(time_gps_s: Floats) -> Floats:
    """The start of each quarter-hour from the first time to the last."""
    first, last = np.round(time_gps_s[[0, -1]]) // QUARTER_S
    return np.arange(first, last + 1) * QUARTER_S


def _each(
    quarters: Floats, time_gps_s: Floats, values: np.ndarray, figure: Callable[[Floats], float]
) -> Floats:
    """A figure of the values in each quarter; NaN where it has none."""
    # A receiver's clock may stamp an epoch a few milliseconds early.
    edges = np.searchsorted(np.round(time_gps_s, 1), [*quarters, quarters[-1] + QUARTER_S])
    parts = np.split(values, edges)[1:-1]
    return np.array([figure(part) if len(part) else np.nan for part in parts])


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def judged(track: Track, use: str, quarters: Floats, true_xyz_m: Floats | None) -> Truth:
    """The quarters by the track alone. With no true position, only RTK's fixes can be judged."""
    error_m = np.full(len(quarters), np.nan)
    if true_xyz_m is not None:
        figure = _rms if use in ("single", "dgps") else np.median
        error_m = _each(quarters, track.time_gps_s, track.errors_m(true_xyz_m), figure)
    fixed_share = np.full(len(quarters), np.nan)
    if use == "rtk":
        fixed_share = _each(quarters, track.time_gps_s, track.quality == Quality.FIXED, np.mean)
        bad, known = fixed_share < LEAST_FIXED_SHARE, np.isfinite(fixed_share)
    else:
        limit_m, known = BAD_ABOVE_M[use], np.isfinite(error_m)
        if use == "ppp" and len(
            settled := error_m[known & (quarters >= quarters[0] + _SETTLING_S)]
        ):
            limit_m = max(limit_m, 3 * np.median(np.sort(settled)[: (len(settled) + 1) // 2]))
        bad = error_m > limit_m
    label = np.where(known, np.where(bad, BAD, GOOD), "no_position")
    return Truth.from_columns(
        quarters, use=use, error_m=error_m, fixed_share=fixed_share, label=label
    )


def _left_out(truth: Truth, reasons: Mapping[str, Bools]) -> Truth:
    """The first reason that holds names a quarter."""
    label: Strings = np.select(list(reasons.values()), list(reasons), truth.label.astype("U16"))
    return replace(truth, label=label)


def _too_few_epochs(quarters: Floats, time_gps_s: Floats, interval_s: float) -> Bools:
    epochs = np.nan_to_num(_each(quarters, time_gps_s, time_gps_s, len))
    return epochs < _LEAST_SHARE_OF_EPOCHS * QUARTER_S / interval_s - 1e-6


def log_truth(track: Track, use: str | None = None) -> Truth:
    """A user's own log. Errors count from its median position, so they need it to stand still."""
    use = use or track.likely_use()
    if track.time_gps_s[-1] - track.time_gps_s[0] > MAX_LOG_DAYS * DAY_S:
        raise InputError(f"{track.source}: spans more than the limit of {MAX_LOG_DAYS} days")
    quarters, centre_m = quarters_of(track.time_gps_s), track.centre_m()
    away_m = _each(quarters, track.time_gps_s, track.errors_m(centre_m), np.median)
    stands_still = np.nanpercentile(away_m, 80, method="higher") <= _STILL_M[use]
    truth = judged(track, use, quarters, centre_m if stands_still else None)
    interval_s = np.median(np.diff(track.time_gps_s)) if len(track) > 1 else QUARTER_S
    satellites = _each(quarters, track.time_gps_s, track.satellites, np.median)
    reasons = {
        "data_gap": _too_few_epochs(quarters, track.time_gps_s, float(interval_s)),
        "geometry": (satellites > 0) & (satellites < _FEWEST_SATELLITES),
        "moving": np.full(len(quarters), not stands_still and use != "rtk"),
        "settling": (quarters < quarters[0] + _SETTLING_S / 4) & (use == "ppp"),
    }
    at_m = np.column_stack(
        [_each(quarters, track.time_gps_s, axis, np.median) for axis in track.xyz_m.T]
    )
    at_m = np.where(np.isnan(at_m) | stands_still, centre_m, at_m)
    return _placed(_left_out(truth, reasons), track.source, at_m, "", track.base_xyz_m)


def _placed(
    truth: Truth, station: str, xyz_m: Floats, base: str, base_xyz_m: Sequence[float] | None
) -> Truth:
    lat_deg, lon_deg, _ = ecef_to_geodetic(xyz_m)
    base_km = np.nan if base_xyz_m is None else np.linalg.norm(xyz_m - base_xyz_m, axis=-1) / 1000
    place = {"lat_deg": lat_deg, "lon_deg": lon_deg, "base_km": base_km}
    return Truth.from_columns(**truth.columns() | place | {"station": station, "base": base})


def station_truth(
    rover: Observations,
    orbits: Orbits,
    base: Observations | None = None,
    uses: Sequence[str] = USES,
    options: Mapping[str, str] | None = None,
) -> Truth:
    """Runs RTKLIB for each of the uses that the inputs allow.

    `single` needs broadcast orbits, `ppp` an SP3 file, and `rtk` and `dgps` broadcast orbits and a
    base. `options` go to RTKLIB over the usual ones.
    """
    for obs in (rover, base or rover):
        if obs.site.xyz_m is None:
            raise MissingPositionError(f"{obs.source}: the station's position is not known")
    quarters, found = quarters_of(rover.time_gps_s), [Truth.from_columns()]
    with solver_for(rover, orbits, base) as solver:
        usual = _usual_reasons(rover, orbits, quarters)
        for use in uses:
            other = base if use in ("rtk", "dgps") else None
            if not solver.can_solve(use) or (use in ("rtk", "dgps") and base is None):
                continue
            if len(track := solver.solve(use, options)):
                truth, reasons = _solved(solver, track, use, quarters, rover, orbits)
                if other:
                    reasons["data_gap"] = _sparse(other, quarters)
                gap = usual["data_gap"] | reasons.pop("data_gap", False)
                truth = _left_out(truth, usual | {"data_gap": gap} | reasons)
                against = (other.site.code, other.site.xyz_m) if other else ("", None)
                found.append(_placed(truth, rover.site.code, np.array(rover.site.xyz_m), *against))
    return Truth.concatenate(found)


def _solved(
    solver: Solver, track: Track, use: str, quarters: Floats, obs: Observations, orbits: Orbits
) -> tuple[Truth, dict[str, Bools]]:
    """The quarters, and the reasons to leave some out that only this use has."""
    if use == "single" and len(dual := solver.solve("dual")):
        truth = judged(track, use, quarters, dual.centre_m())
        return truth, {"dual_too": truth.bad & judged(dual, use, quarters, dual.centre_m()).bad}
    truth = judged(track, use, quarters, track.centre_m())
    if use != "ppp":
        return truth, {}
    resumed_gps_s = obs.time_gps_s[1:][np.diff(obs.time_gps_s) > _PPP_GAP_S]
    since_s = quarters[:, None] - resumed_gps_s
    edges = np.searchsorted(solver.slips_gps_s(), [quarters - HOUR_S, quarters + QUARTER_S])
    ends_gps_s = [c.time_gps_s[-1] for c in orbits.contents if isinstance(c, PreciseOrbits)]
    return truth, {
        "data_gap": ((since_s > -QUARTER_S) & (since_s < HOUR_S)).any(axis=1),
        "settling": quarters < obs.time_gps_s[0] + _SETTLING_S,
        "orbit_gap": quarters >= max(ends_gps_s),
        "no_slips": truth.bad & (edges[1] - edges[0] < _FEWEST_SLIPS),
    }


def _sparse(obs: Observations, quarters: Floats) -> Bools:
    slots_gps_s = np.unique(np.round(obs.time_gps_s) // INTERVAL_S) * INTERVAL_S
    return _too_few_epochs(quarters, slots_gps_s, INTERVAL_S)


def _usual_reasons(obs: Observations, orbits: Orbits, quarters: Floats) -> dict[str, Bools]:
    """Gaps, and a sky that would give a poor position whatever the ionosphere did."""
    gps = obs.systems["G"]
    codes = [values for name, values in gps.values.items() if name[:2] in ("C1", "P1")]
    tracked = np.isfinite(codes).any(axis=0) if codes else np.zeros(len(gps.prn), bool)
    # Geometry changes slowly, so a few epochs of each quarter stand for it.
    _, sampled = np.unique(np.round(obs.time_gps_s) // (QUARTER_S / 5), return_index=True)
    rows = np.flatnonzero(tracked & np.isin(gps.epoch, sampled))
    names = np.array([f"G{prn:02d}" for prn in gps.prn[rows].tolist()], dtype="U3")
    assert obs.site.xyz_m is not None
    azimuth, elevation = orbits.look_angles(obs.site.xyz_m, names, obs.time_gps_s[gps.epoch[rows]])
    seen = [(gps.epoch[rows] == epoch) & (elevation >= _MASK_DEG) for epoch in sampled]
    dops = [dilution(azimuth[each], elevation[each]) for each in seen]
    satellites, pdop = (
        _each(quarters, obs.time_gps_s[sampled], np.array(values), np.median)
        for values in ([each.sum() for each in seen], [dop.pdop if dop else 99.0 for dop in dops])
    )
    return {
        "data_gap": _sparse(obs, quarters),
        "geometry": (satellites < _FEWEST_SATELLITES) | (pdop > _WORST_PDOP),
    }
