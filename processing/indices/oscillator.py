"""Tells a receiver's own phase noise from phase scintillation.

The oscillator adds the same phase to every signal: sigma² = sigma_clock² + sigma_ionosphere².
Sight lines that cross the ionosphere hundreds of kilometres apart never scintillate alike.
"""

import numpy as np

from processing.arrays import Floats, run_starts
from processing.indices.rates import Groups

_HARMLESS_RAD = 0.2  # half of where `moderate` begins
_FEWEST_ALIKE = 4
_CALM_RAD = 0.1  # what thermal noise and a calm sky add on a low satellite
_CARRIERS = 1.04  # the noise grows with frequency, and BeiDou and GLONASS are 3 % apart
_STANDS_OUT = 1.5


def clock_noise_rad(time_gps_s: Floats, sigma_phi_rad: Floats) -> Floats:
    """For each row, the sigma-phi that half the satellites or more shared at its time; else 0."""
    noise_rad = np.zeros(len(time_gps_s))
    if not (sigma_phi_rad > _HARMLESS_RAD).any():
        return noise_rad
    rows = np.flatnonzero(np.isfinite(sigma_phi_rad))
    rows = rows[np.lexsort((sigma_phi_rad[rows], time_gps_s[rows]))]
    ranked_rad = sigma_phi_rad[rows]
    epochs = Groups(run_starts(time_gps_s[rows]))
    first, epoch, count = epochs.first, epochs.of_row, epochs.count
    rank, count = np.arange(len(rows)) - first[epoch], count[epoch]
    more = np.maximum(_FEWEST_ALIKE, (count + 1) // 2) - 1
    highest_rad = ranked_rad[np.minimum(np.arange(len(rows)) + more, len(rows) - 1)]
    shared = (rank + more < count) & (ranked_rad > _HARMLESS_RAD)
    shared &= highest_rad <= _CARRIERS * np.hypot(ranked_rad, _CALM_RAD)
    # No signal escapes the clock, though one whose filter has just started may show less of it.
    shared &= (rank <= count // 2) & (ranked_rad[first[epoch] + count // 8] > ranked_rad / 2)
    noise_rad[rows] = np.maximum.reduceat(np.where(shared, highest_rad, 0.0), first)[epoch]
    return noise_rad


def without_clock_noise(time_gps_s: Floats, sigma_phi_rad: Floats) -> tuple[Floats, list[str]]:
    """One receiver's sigma-phi and a warning. What its clock drowns is NaN, and so never calm."""
    noise_rad = clock_noise_rad(time_gps_s, sigma_phi_rad)
    if not (noisy := noise_rad > 0).any():
        return sigma_phi_rad, []
    times_gps_s = np.unique(time_gps_s[np.isfinite(sigma_phi_rad)])
    noisy_times = len(np.unique(time_gps_s[noisy]))
    warning = (
        f"sigma-phi (σφ) is alike on all satellites, up to {noise_rad.max():.1f} rad, in "
        f"{noisy_times:,} of {len(times_gps_s):,} epochs: that is the receiver's own noise (its "
        "oscillator), not scintillation, and was left out"
    )
    if noisy_times > len(times_gps_s) / 2:  # the clock is no better when few satellites show it
        noise_rad = np.where(noisy, noise_rad, np.median(noise_rad[noisy]))
    own = sigma_phi_rad > _STANDS_OUT * noise_rad
    own_rad = np.sqrt(np.where(own, sigma_phi_rad**2 - noise_rad**2, np.nan))
    return np.where(noise_rad > 0, own_rad, sigma_phi_rad), [warning]
