"""The table of RoTEC values that events are found in."""

from dataclasses import dataclass

from processing.arrays import Floats, Strings, Table


@dataclass(frozen=True, eq=False, kw_only=True)
class RotecSamples(Table):
    """RoTEC of one station: a row per satellite and sample, sorted by satellite then time."""

    time_gps_s: Floats
    satellite: Strings
    rotec_tecu_min: Floats
    elapsed_s: Floats  # since the sample that the rate is taken from
    elevation_deg: Floats
    ipp_lat_deg: Floats
    ipp_lon_deg: Floats
