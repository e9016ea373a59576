"""Where a receiver's codes put it, and which satellites' orbits agree with them.

Arrays are shaped (epochs, satellites), with NaN where a satellite was not measured. A range is
`code + c * satellite clock = distance + receiver clock`, good to some tens of metres here.
"""

import numpy as np

from processing.arrays import Bools, Floats
from processing.constants import SPEED_OF_LIGHT_M_S
from processing.geometry.dynamics import EARTH_ROTATION_RAD_S

TRAVEL_S = 0.075  # satellites are placed this long before the time of reception

# An orbit this far out moves a pierce point by under a kilometre. Sound orbits are a tenth of it
# out when carried four hours past their data.
TOLERANCE_M = 20_000.0

_MILLISECOND_M = SPEED_OF_LIGHT_M_S / 1000
_FIT_M = 50.0  # the scatter that a fix may leave
_MOST_LEFT_OUT = 4


def misfits_m(range_m: Floats, satellite_m: Floats, receiver_m: Floats) -> Floats:
    """Ranges less distances, for satellites (epochs, satellites, 3) and receivers (epochs, 3)."""
    receiver_m = receiver_m[:, None]
    sight_m = satellite_m - receiver_m
    # The earth turns while the signal travels (Sagnac).
    swept_m2 = satellite_m[..., 0] * receiver_m[..., 1] - satellite_m[..., 1] * receiver_m[..., 0]
    distance_m = np.sqrt(np.einsum("esk,esk->es", sight_m, sight_m))
    return range_m - distance_m - swept_m2 * (EARTH_ROTATION_RAD_S / SPEED_OF_LIGHT_M_S)


def less_clock(misfit_m: Floats) -> Floats:
    """Less each epoch's middle value, which is the receiver's clock while most are right."""
    middle = np.isfinite(misfit_m).sum(axis=1, keepdims=True) // 2
    return misfit_m - np.take_along_axis(np.sort(misfit_m, axis=1), middle, axis=1)


def agreeing(misfit_m: Floats) -> Bools:
    """Each epoch's largest group with one receiver clock; none where it could be chance."""
    near = np.abs(misfit_m[:, :, None] - misfit_m[:, None, :]) < TOLERANCE_M
    each, centre = np.arange(len(near)), near.sum(axis=2).argmax(axis=1)
    group, count = near[each, centre], np.isfinite(misfit_m).sum(axis=1)
    needed = np.maximum(np.minimum(count // 2 + 1, 3), count / 4)
    # Receivers and decoders now and then put a code whole milliseconds out; its orbit is sound.
    steps = (misfit_m - misfit_m[each, centre, None]) / _MILLISECOND_M
    stepped = (np.abs(steps - np.round(steps)) * _MILLISECOND_M < 10 * _FIT_M) & (abs(steps) < 20)
    return (group | stepped) & (group.sum(axis=1) >= needed)[:, None]


def fixes(
    range_m: Floats, satellite_m: Floats, clocks: Bools, start_m: Floats
) -> tuple[Floats, Floats]:
    """Positions (epochs, 3) and their standard deviations; NaN where the ranges fit no place.

    `clocks` (satellites, constellations) marks who shares a clock: a receiver's delays differ by up
    to hundreds of metres. With one range to spare, a wrong one can hide in the position, and the
    deviation is infinite.
    """
    xyz_m, sigma_m = np.full((len(range_m), 3), np.nan), np.full(len(range_m), np.nan)
    misfit_m = misfits_m(range_m, satellite_m, np.tile(start_m, (len(range_m), 1)))
    # Wrong orbits may be many. Near the start they show at once; far from it, only one by one.
    for used in (agreeing(misfit_m), np.isfinite(misfit_m)):
        for left_out in range(_MOST_LEFT_OUT + 1):
            spare = used.sum(axis=1) - 3 - (used @ clocks).sum(axis=1)
            rows = np.flatnonzero(np.isnan(sigma_m) & (spare > (left_out > 0)))
            if not len(rows):
                break
            found_m, dop, left_m = _fit(
                range_m[rows], satellite_m[rows], used[rows], clocks, start_m
            )
            scatter_m = np.sqrt((left_m**2).sum(axis=1) / spare[rows])
            radius_m = np.linalg.norm(found_m, axis=1)
            sound = (scatter_m < _FIT_M) & (dop < 20) & (radius_m > 6.3e6) & (radius_m < 8.5e6)
            deviation_m = np.where(spare[rows] > 1, dop * np.maximum(scatter_m, 10.0), np.inf)
            xyz_m[rows[sound]], sigma_m[rows[sound]] = found_m[sound], deviation_m[sound]
            used[rows, np.abs(left_m).argmax(axis=1)] = False
    return xyz_m, sigma_m


def _fit(
    range_m: Floats, satellite_m: Floats, used: Bools, clocks: Bools, start_m: Floats
) -> tuple[Floats, Floats, Floats]:
    """Gauss-Newton least squares: positions, their dilution of precision, and the residuals."""
    xyz_m = np.tile(start_m, (len(range_m), 1))
    ones = np.broadcast_to(clocks, (len(range_m), *clocks.shape))
    for _ in range(6):
        sight = xyz_m[:, None] - satellite_m
        sight /= np.linalg.norm(sight, axis=2, keepdims=True)
        design = np.where(used[..., None], np.concatenate([sight, ones], axis=2), 0.0)
        misfit_m = less_clock(np.where(used, misfits_m(range_m, satellite_m, xyz_m), np.nan))
        misfit_m = np.nan_to_num(misfit_m)[..., None]
        inverse = np.linalg.inv(design.mT @ design + 1e-9 * np.eye(design.shape[2]))
        step_m = inverse @ (design.mT @ misfit_m)
        xyz_m = xyz_m + step_m[:, :3, 0]
        if np.abs(step_m[:, :3]).max() < 5000:  # a step this short leaves under a metre
            break
    dop = np.sqrt(np.abs(np.einsum("eii->e", inverse[:, :3, :3])))
    return xyz_m, dop, (misfit_m - design @ step_m)[..., 0]
