"""What calibration, RoTEC and ramps take from a station's dual-frequency series."""

from dataclasses import dataclass, fields

import numpy as np

from processing.arrays import Bools, Floats, Ints, Strings, Table, run_starts
from processing.constants import SPEED_OF_LIGHT_M_S
from processing.site import Site
from processing.slant import SlantSeries
from processing.tec.series_table import DualFrequency, phase_slant


@dataclass(frozen=True, eq=False, kw_only=True)
class Arcs(Table):
    """A row per arc, sorted by satellite then time, with what its samples have in common."""

    satellite: Strings
    phase1_name: Strings
    phase2_name: Strings
    code1_name: Strings
    code2_name: Strings
    frequency1_hz: Floats
    frequency2_hz: Floats
    bridged: Bools  # only a flag parts it from the arc before, and the phases ran on


@dataclass(frozen=True, eq=False, kw_only=True)
class ArcSeries(Table):
    """The rows of a `DualFrequency`, as the three combinations that do not hold the range."""

    time_gps_s: Floats
    arc: Ints  # the row in `arcs`
    phase_tec_tecu: Floats
    code_tec_tecu: Floats
    wide_lane_cycles: Floats  # Melbourne-Wübbena: the wide-lane phase less the narrow-lane code
    azimuth_deg: Floats
    elevation_deg: Floats
    arcs: Arcs
    site: Site
    interval_s: float
    source: str = ""
    warnings: tuple[str, ...] = ()
    simulated: bool = False

    @classmethod
    def of(cls, series: "DualFrequency | ArcSeries") -> "ArcSeries":
        if isinstance(series, ArcSeries):
            return series
        starts = run_starts(series.arc)
        first = np.flatnonzero(starts)
        shared = (field.name for field in fields(Arcs) if field.name != "bridged")
        f1_hz, f2_hz = series.frequency1_hz, series.frequency2_hz
        wide_m = (f1_hz * series.phase1_m - f2_hz * series.phase2_m) / (f1_hz - f2_hz)
        narrow_m = (f1_hz * series.code1_m + f2_hz * series.code2_m) / (f1_hz + f2_hz)
        slant = series.to_slant()
        return cls(
            time_gps_s=series.time_gps_s,
            arc=np.cumsum(starts) - 1,
            phase_tec_tecu=slant.tec_tecu,
            code_tec_tecu=series.code_tec_tecu,
            wide_lane_cycles=(wide_m - narrow_m) * (f1_hz - f2_hz) / SPEED_OF_LIGHT_M_S,
            azimuth_deg=series.azimuth_deg,
            elevation_deg=series.elevation_deg,
            arcs=Arcs(
                **{name: getattr(series, name)[first] for name in shared},
                bridged=~run_starts(slant.arc[first]),
            ),
            site=series.site,
            interval_s=series.interval_s,
            source=series.source,
            warnings=series.warnings,
            simulated=series.simulated,
        )

    def to_slant(self) -> SlantSeries:
        """The phase TEC alone, in arcs that run on over bridged flags."""
        arc = (np.cumsum(~self.arcs.bridged) - 1)[self.arc]
        return phase_slant(self, self.arcs.satellite.take(self.arc), arc)
