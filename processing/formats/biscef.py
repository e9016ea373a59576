"""BiScEF, the NetCDF4 exchange format of scintillation monitors."""

from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.formats.monitor import MonitorRows, corrected_s4, monitor_series
from processing.geometry.timescale import GPS_EPOCH, WEEK_S, utc_to_gps_s
from processing.site import Site, station_code
from processing.slant import SlantSeries

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_TEC_CHANGES = ("dTEC6045", "dTEC4530", "dTEC3015", "dTEC15tow")
# Over a month of a hundred satellites. HDF5 compresses inside, so a tiny file can claim any size.
_MOST_ROWS = 5_000_000


def sniff(head: bytes) -> bool:
    return head.startswith(_HDF5_SIGNATURE) and b"BiScEF" in head


def parse(data: bytes, name: str) -> SlantSeries:
    """TEC, S4 and sigma-phi of one monitor."""
    rows, site, format_name = contents(data, name)
    return monitor_series(rows, site, name, format_name)


def contents(data: bytes, name: str) -> tuple[MonitorRows, Site, str]:
    """The rows as they stand, the site and the format's name: all that takes the NetCDF library."""
    import netCDF4

    try:
        with netCDF4.Dataset("monitor.nc", memory=data) as dataset:
            attributes = {key: dataset.getncattr(key) for key in dataset.ncattrs()}
            rows = _rows(_Variables(dataset, name))
        site = _site(attributes)
    except InputError:
        raise
    except (OSError, RuntimeError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{name}: the NetCDF file is damaged or cut off") from error
    return rows, site, f"BiScEF {attributes.get('BiScEFVersion', '')}".strip()


class _Variables:
    """The file's variables as floats, NaN where they are absent or not filled in."""

    def __init__(self, dataset: Any, source: str) -> None:
        self._variables = dataset.variables
        self.source = source
        for required in ("SVID", "Azimuth", "Elevation"):
            if required not in self:
                raise InputError(f"{source}: not a BiScEF file: it has no {required} variable")
        self._rows = self._variables["SVID"].size
        if self._rows > _MOST_ROWS:
            raise InputError(f"{source}: more than {_MOST_ROWS:,} rows; split the file by day")

    def __contains__(self, name: str) -> bool:
        return name in self._variables

    def __getitem__(self, name: str) -> Floats:
        if name not in self:
            return np.full(self._rows, np.nan)
        if self._variables[name].shape != (self._rows,):
            raise InputError(f"{self.source}: {name} does not have one value for each row")
        return np.ma.filled(self._variables[name][:].astype(float), np.nan)


def _rows(variables: _Variables) -> MonitorRows:
    second_lock_s = variables["locktTEC" if "locktTEC" in variables else "lockts2"]
    sigma_phi_rad = variables["Phi60s1"]
    return MonitorRows(
        time_gps_s=_times_gps_s(variables),
        svid=variables["SVID"],
        azimuth_deg=variables["Azimuth"],
        elevation_deg=variables["Elevation"],
        lock_s=np.fmin(variables["lockts1"], second_lock_s),
        s4=_s4(variables["S4s1"], variables["S4cors1"]),
        sigma_phi_rad=np.where(sigma_phi_rad > 0, sigma_phi_rad, np.nan),  # 0 and -1 mean absent
        **_tec(variables),
    )


def _times_gps_s(variables: _Variables) -> Floats:
    if "GPSWeek" in variables and "TOW" in variables:
        return variables["GPSWeek"] * WEEK_S + variables["TOW"]
    label_s = variables["UNIXTime"] - GPS_EPOCH.timestamp()
    # The format says UTC, but monitors report on GPS minutes, and some writers copy that label.
    return label_s if np.all(label_s % 30 == 0) else utc_to_gps_s(label_s)


def _tec(variables: _Variables) -> dict[str, Floats]:
    """Phase-derived TEC only: `TECtow` comes from the codes, whose noise would read as a storm."""
    if all(name in variables for name in _TEC_CHANGES):
        first, second, third, fourth = (variables[name] for name in _TEC_CHANGES)
        if np.isfinite(first).any():
            return {"first_half_tecu": first + second, "second_half_tecu": third + fourth}
    tec_tecu = variables["TECtow_uncal"]
    return {"tec_tecu": np.where(tec_tecu == 0, np.nan, tec_tecu)}


def _s4(total: Floats, noise: Floats) -> Floats:
    total = np.where(total >= 0, total, np.nan)
    # A true total is never zero. Writers that give zeros have taken the noise out already.
    if np.count_nonzero(total == 0) > np.count_nonzero(total > 0) / 4:
        return total
    return corrected_s4(total, np.maximum(noise, 0.0))


def _site(attributes: dict[str, Any]) -> Site:
    marker_name = str(attributes.get("ReceiverCode", "")).strip()
    xyz_m = np.ravel(attributes.get("ReceiverCoord", ())).astype(float)
    if not _on_earth(xyz_m):
        lat_deg = float(attributes.get("ReceiverLatitude", np.nan))
        lon_deg = float(attributes.get("ReceiverLongitude", np.nan))
        height_m = np.nan_to_num(float(attributes.get("ReceiverHeight", 0.0)))
        given = abs(lat_deg) <= 90 and (lat_deg, lon_deg) != (0, 0)
        xyz_m = np.array(Site.at("", lat_deg, lon_deg, height_m).xyz_m if given else ())
    return Site(
        code=station_code(marker_name),
        xyz_m=tuple(xyz_m.tolist()) if _on_earth(xyz_m) else None,
        marker_name=marker_name,
        receiver=str(attributes.get("ReceiverType", "")),
        antenna=str(attributes.get("AntennaType", "")),
    )


def _on_earth(xyz_m: Floats) -> bool:
    return len(xyz_m) == 3 and bool(6.3e6 < np.linalg.norm(xyz_m) < 6.4e6)
