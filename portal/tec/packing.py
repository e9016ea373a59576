"""The stored forms of calibrated TEC, map samples and maps: compressed arrays with a version."""

from dataclasses import astuple
from typing import Any

import numpy as np

from portal.core.storage import read_blob
from processing.arrays import Floats, Ints
from processing.site import Site
from processing.steps import from_steps, narrow_names, to_steps, wide_names
from processing.storage import dump, load
from processing.tec.calibrated import CalibratedTec, LinkBias, TecSettings
from processing.tec.grid import VtecMaps
from processing.tec.receiver_bias import ReceiverBias
from processing.tec.regional import MapSamples

_COUNTS_PER_UNIT = {
    "time_gps_s": 1,
    "arc": 1,
    "stec_tecu": 1000,
    "sigma_tecu": 100,
    "azimuth_deg": 1000,
    "elevation_deg": 1000,
}
_PLAIN = ("interval_s", "bias_source", "repaired_slips", "dropped", "source", "simulated")
_GRIDS = ("vtec_tecu", "sigma_tecu")
_COUNTS_PER_TECU = 50
_BLANK = np.iinfo(np.int16).min


def pack_tec(tec: CalibratedTec) -> bytes:
    header = {
        **{name: getattr(tec, name) for name in _PLAIN},
        "site": [tec.site.code, tec.site.xyz_m],
        "settings": vars(tec.settings),
        "receiver_biases": [astuple(bias) for bias in tec.receiver_biases],
        "link_biases": tec.link_biases,
    }
    steps = {name: to_steps(getattr(tec, name), scale) for name, scale in _COUNTS_PER_UNIT.items()}
    return dump("tec", header, satellite=narrow_names(tec.satellite), **steps)


def load_tec(key: str) -> CalibratedTec:
    header, arrays = load("tec", read_blob(key))
    columns: dict[str, Any] = {
        name: from_steps(arrays[name], scale) for name, scale in _COUNTS_PER_UNIT.items()
    }
    code, xyz_m = header["site"]
    return CalibratedTec(
        **columns | {"arc": columns["arc"].astype(int)},
        **{name: header[name] for name in _PLAIN},
        satellite=wide_names(arrays["satellite"]),
        site=Site(code, tuple(xyz_m)),
        settings=TecSettings(**header["settings"]),
        receiver_biases=tuple(ReceiverBias(*row) for row in header["receiver_biases"]),
        link_biases=tuple(LinkBias(*row) for row in header["link_biases"]),
    )


def pack_samples(samples: MapSamples) -> bytes:
    columns = samples.columns()
    rounded = {name: column.astype(np.float32) for name, column in columns.items()}
    return dump("tec samples", {}, **rounded | {"time_gps_s": samples.time_gps_s})


def load_samples(key: str) -> MapSamples:
    _, arrays = load("tec samples", read_blob(key))
    return MapSamples(**{name: column.astype(float) for name, column in arrays.items()})


def pack_maps(maps: VtecMaps) -> bytes:
    header = {name: getattr(maps, name) for name in ("shell_height_km", "thin_shell", "simulated")}
    grids = {name: _counts(getattr(maps, name)) for name in _GRIDS}
    axes = {name: getattr(maps, name) for name in ("time_gps_s", "lat_deg", "lon_deg")}
    return dump("tec maps", header, **axes, **grids)


def load_maps(key: str) -> VtecMaps:
    fields, arrays = load("tec maps", read_blob(key))
    for name, values in arrays.items():
        is_grid = name in _GRIDS
        fields[name] = (
            np.where(values == _BLANK, np.nan, values / _COUNTS_PER_TECU) if is_grid else values
        )
    return VtecMaps(**fields)


def _counts(values_tecu: Floats) -> Ints:
    counts = np.clip(np.round(values_tecu * _COUNTS_PER_TECU), _BLANK + 1, -_BLANK - 1)
    return np.where(np.isnan(counts), _BLANK, counts).astype(np.int16)
