"""An `ArcSeries` cut into clock hours, and joined again.

Finding the arcs is the dear part of a day's TEC, and depends only on the half hour around each
sample. So a day that grows can keep its hours, and join them in a few milliseconds. An hour is
plain bytes: a JSON description, a record for each piece of an arc, and one for each sample.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, run_starts
from processing.geometry.timescale import HOUR_S
from processing.site import Site
from processing.tec.arcs import Arcs, ArcSeries

LAYOUT_VERSION = 1

_NAMES = ("satellite", "phase1_name", "phase2_name", "code1_name", "code2_name")
_PIECE = np.dtype(
    [(name, "<U3") for name in _NAMES]
    + [(name, "<f8") for name in ("frequency1_hz", "frequency2_hz")]
    # Phases start anywhere, so the samples hold only how far they are from these.
    + [(name, "<f8") for name in ("hour_gps_s", "phase_tec_tecu", "wide_lane_cycles")]
    + [("samples", "<i4"), ("bridged", "?"), ("continues", "?")]
)
_SAMPLE = np.dtype(
    [(name, "<f4") for name in ("phase_tec_tecu", "code_tec_tecu", "azimuth_deg", "elevation_deg")]
    + [("wide_lane_cycles", "<f2"), ("second", "<u2")]
)
_LONGEST_STEP = 2.1  # intervals


class _Hour(NamedTuple):
    described: dict[str, Any]
    pieces: memoryview
    samples: memoryview


def cut_hours(series: ArcSeries, hours_gps_s: Iterable[float]) -> dict[float, bytes]:
    """Those of the hours that have samples, whose times must be whole seconds."""
    starts, hours = run_starts(series.arc), {}
    for hour_gps_s in hours_gps_s:
        inside = (series.time_gps_s >= hour_gps_s) & (series.time_gps_s < hour_gps_s + HOUR_S)
        if len(rows := np.flatnonzero(inside)):
            hours[hour_gps_s] = _pack(series.select(rows), hour_gps_s, starts[rows])
    return hours


def _pack(hour: ArcSeries, hour_gps_s: float, starts_arc: NDArray[np.bool_]) -> bytes:
    first = np.flatnonzero(run_starts(hour.arc))
    pieces, samples = np.empty(len(first), _PIECE), np.empty(len(hour), _SAMPLE)
    for name, column in hour.arcs.columns().items():
        pieces[name] = column[hour.arc[first]]
    pieces["hour_gps_s"], pieces["continues"] = hour_gps_s, ~starts_arc[first]
    pieces["bridged"] &= starts_arc[first]
    pieces["samples"] = counts = np.diff(first, append=len(hour))
    pieces["phase_tec_tecu"] = hour.phase_tec_tecu[first]
    pieces["wide_lane_cycles"] = _typical(hour.wide_lane_cycles, first, counts)
    samples["second"] = hour.time_gps_s - hour_gps_s
    for name in ("code_tec_tecu", "azimuth_deg", "elevation_deg"):
        samples[name] = getattr(hour, name)
    for name in ("phase_tec_tecu", "wide_lane_cycles"):
        limit = np.finfo(_SAMPLE[name]).max
        samples[name] = np.clip(getattr(hour, name) - pieces[name].repeat(counts), -limit, limit)
    described = {
        "pieces": len(pieces),
        "site": vars(hour.site),
        **{name: getattr(hour, name) for name in ("interval_s", "source", "warnings", "simulated")},
    }
    text = json.dumps(described).encode()
    return b"".join([len(text).to_bytes(4, "little"), text, pieces.data, samples.data])


def _typical(values: Floats, first: NDArray[Any], counts: NDArray[Any]) -> Floats:
    """For each run, a value that no single blunder decides: its median, or zero if it has none."""
    width, run = counts.max(), np.arange(len(first))
    padded = np.full((len(first), width), np.nan)
    padded.ravel()[np.arange(len(values)) + (run * width - first).repeat(counts)] = values
    padded.sort()
    middle = padded[run, np.add.reduceat(np.isfinite(values), first, dtype=int) // 2]
    return np.where(np.isfinite(middle), middle, 0.0)


def _open(data: bytes) -> _Hour:
    view = memoryview(data)
    start = 4 + int.from_bytes(view[:4], "little")
    described = json.loads(bytes(view[4:start]))
    end = start + described["pieces"] * _PIECE.itemsize
    return _Hour(described, view[start:end], view[end:])


def join_hours(hours: Sequence[bytes]) -> ArcSeries:
    """One or more hours of a station, the earliest first, at the position that the first gives."""
    opened = [_open(data) for data in hours]
    pieces = np.frombuffer(b"".join(hour.pieces for hour in opened), _PIECE)
    samples = np.frombuffer(b"".join(hour.samples for hour in opened), _SAMPLE)
    order = np.argsort(pieces["satellite"], kind="stable")
    ends = np.cumsum(pieces["samples"])[order]
    pieces = pieces.take(order)
    counts = pieces["samples"].astype(int)
    first = np.cumsum(counts) - counts
    samples = samples.take(np.arange(len(samples)) + (ends - counts - first).repeat(counts))
    time_gps_s = pieces["hour_gps_s"].repeat(counts) + samples["second"]

    described = opened[0].described
    intervals_s = [hour.described["interval_s"] for hour in opened]
    # An hour may be missing, or be older than its neighbour: no arc runs on over that.
    step_s = time_gps_s[first] - time_gps_s[first - 1]
    follows = (step_s <= _LONGEST_STEP * max(intervals_s)) & ~run_starts(pieces["satellite"])
    starts = ~(pieces["continues"] & follows) | run_starts(*(pieces[name] for name in _NAMES))
    arcs = {field.name: pieces[field.name][starts] for field in fields(Arcs)}
    site: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v for k, v in described["site"].items()
    }
    return ArcSeries(
        time_gps_s=time_gps_s,
        arc=(np.cumsum(starts) - 1).repeat(counts),
        phase_tec_tecu=pieces["phase_tec_tecu"].repeat(counts) + samples["phase_tec_tecu"],
        wide_lane_cycles=pieces["wide_lane_cycles"].repeat(counts) + samples["wide_lane_cycles"],
        code_tec_tecu=samples["code_tec_tecu"].astype(float),
        azimuth_deg=samples["azimuth_deg"].astype(float),
        elevation_deg=samples["elevation_deg"].astype(float),
        arcs=Arcs(**arcs | {"bridged": (pieces["bridged"] & follows)[starts]}),
        site=Site(**site),
        interval_s=min(intervals_s),
        source=described["source"],
        warnings=tuple(dict.fromkeys(w for hour in opened for w in hour.described["warnings"])),
        simulated=described["simulated"],
    )
