"""The table of a station's dual-frequency measurements, which `series.dual_frequency` makes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.arrays import Bools, Floats, Ints, Strings, Table, run_starts
from processing.constants import DELAY_M_HZ2_PER_TECU
from processing.site import Site
from processing.slant import SlantSeries


def tecu_per_m(frequency1_hz: Floats, frequency2_hz: Floats) -> Floats:
    """Slant TEC per metre of difference between two frequencies: 9.52 for GPS L1 and L2."""
    return 1 / (DELAY_M_HZ2_PER_TECU * (1 / frequency2_hz**2 - 1 / frequency1_hz**2))


@dataclass(frozen=True, eq=False, kw_only=True)
class DualFrequency(Table):
    """A row per satellite and sample, sorted by satellite then time, at every elevation.

    Rows of one `arc` are consecutive samples of the same phases and codes with no slip between
    them. Every row has both phases and a direction; a code that is missing or wrong is NaN.
    """

    site: Site
    interval_s: float  # the usual step: as asked for, or twice that for slower data
    time_gps_s: Floats  # rounded to the second, so that stations share their epochs
    tag_offset_s: Floats  # the receiver's own time tag less `time_gps_s`
    satellite: Strings
    arc: Ints  # rises through the table
    slip: Bools  # the arc starts here because of a slip, flagged or found
    phase1_m: Floats
    phase2_m: Floats
    code1_m: Floats
    code2_m: Floats
    frequency1_hz: Floats
    frequency2_hz: Floats
    phase1_name: Strings  # as in the file: L1C, or L1 in RINEX 2
    phase2_name: Strings
    code1_name: Strings  # C1W, or P1 in RINEX 2; blank if the file has no code on that band
    code2_name: Strings
    azimuth_deg: Floats
    elevation_deg: Floats
    lost_lock: Bools | None = None  # of the slips: the receiver flagged a loss of lock
    bridged: Bools | None = None  # of the slips: only a flag, over which the phases ran on
    source: str = ""
    warnings: tuple[str, ...] = ()
    simulated: bool = False

    @property
    def phase_tec_tecu(self) -> Floats:
        """Precise, with an unknown offset in each arc."""
        return (self.phase1_m - self.phase2_m) * tecu_per_m(self.frequency1_hz, self.frequency2_hz)

    @property
    def code_tec_tecu(self) -> Floats:
        """Noisy, and offset by the satellite's and the receiver's code biases."""
        return (self.code2_m - self.code1_m) * tecu_per_m(self.frequency1_hz, self.frequency2_hz)

    def systems(self) -> set[str]:
        """The letters of its constellations."""
        return {name[0] for name in self.satellite[run_starts(self.satellite)].tolist()}

    def to_slant(self) -> SlantSeries:
        """The phase TEC alone. Its arcs run on over `bridged` flags; ambiguities dare not."""
        arc = self.arc
        if self.bridged is not None and self.bridged.any():
            # In a selection of rows, the one before a bridge may be missing.
            follows = np.diff(arc, prepend=arc[0]) == 1
            follows &= np.diff(self.time_gps_s, prepend=np.nan) <= 2.1 * self.interval_s
            arc = arc - np.cumsum(self.bridged & follows & ~run_starts(self.satellite))
        return phase_slant(self, self.satellite, arc)


def phase_slant(series: Any, satellite: Strings, arc: Ints) -> SlantSeries:
    """The phase TEC and directions of a `DualFrequency` or an `arcs.ArcSeries`, in these arcs."""
    not_measured = np.full(len(series), np.nan)
    return SlantSeries(
        source=series.source,
        warnings=series.warnings,
        simulated=series.simulated,
        site=series.site,
        interval_s=series.interval_s,
        time_gps_s=series.time_gps_s,
        satellite=satellite,
        arc=arc,
        tec_tecu=series.phase_tec_tecu,
        azimuth_deg=series.azimuth_deg,
        elevation_deg=series.elevation_deg,
        s4=not_measured,
        sigma_phi_rad=not_measured,
    )
