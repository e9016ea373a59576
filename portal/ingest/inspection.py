"""What a file holds and what is wrong with it, as `ionowatch inspect` tells it."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.combine import merge_observations
from processing.content import Content
from processing.errors import InputError
from processing.formats.cross_check import cross_check
from processing.formats.reading import read_all
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import to_iso
from processing.indices.scintillation import LOWEST_ELEVATION_DEG
from processing.observations import Observations
from processing.slant import SlantSeries
from processing.tec.lacking import NO_TEC
from processing.tec.series import dual_frequency
from processing.tec.signals import require_dual_frequency

Summary = dict[str, Any]


def inspect_file(check_epochs: int, orbits: Orbits | None, path: Path) -> tuple[Summary, str]:
    """The file's summary, and what its cross-check found wrong, if anything."""
    contents = read_all(path)
    main = _main_content(contents)
    summary = {"file": str(path), **_describe(main)}
    if len(contents) > 1:
        warnings = [
            f"{item.source.removeprefix(f'{path}/')}: {text}" if item.source != str(path) else text
            for item in contents
            for text in item.warnings
        ]
        summary["warnings"] = list(dict.fromkeys(warnings))
        summary["contents"] = [{"file": item.source, **_describe(item)} for item in contents]
    if orbits and isinstance(main, Observations):
        told = [*summary["warnings"], *orbits.warnings, *_against_orbits(main, orbits)]
        summary["warnings"] = list(dict.fromkeys(told))
    if not check_epochs or (summary["kind"] != Observations.kind):
        summary["notes"] += ["only observations can be cross-checked"] * bool(check_epochs)
        return summary, ""
    try:
        found = cross_check(path, str(path), check_epochs)
    except InputError as error:
        return summary, str(error)
    summary["cross_check"] = {"agrees": found.agrees, **asdict(found)}
    return summary, "" if found.agrees else f"{path}: georinex reads it differently"


def _against_orbits(obs: Observations, orbits: Orbits) -> tuple[str, ...]:
    try:
        return dual_frequency(obs, orbits).warnings
    except InputError as error:
        return (str(error).removeprefix(f"{obs.source}: "),)


def _main_content(contents: list[Content]) -> Content:
    """Of an archive or a receiver log, the first station's observations as one."""
    observed = [item for item in contents if isinstance(item, Observations)]
    if not observed:
        return contents[0]
    first = observed[0].site.code, observed[0].simulated
    return merge_observations([o for o in observed if (o.site.code, o.simulated) == first])


def _describe(content: Content) -> Summary:
    epochs_gps_s = content.epochs_gps_s()
    summary = {
        "kind": content.kind,
        "format": content.format,
        "station": None,
        "epochs": len(epochs_gps_s),
        "satellites": content.satellites(),
        "start": to_iso(epochs_gps_s[0]) if epochs_gps_s else None,
        "end": to_iso(epochs_gps_s[-1]) if epochs_gps_s else None,
        "warnings": list(content.warnings),
        "simulated": content.simulated,
        "notes": [],
    }
    return summary | (_station(content) if isinstance(content, Observations | SlantSeries) else {})


def _station(data: Observations | SlantSeries) -> Summary:
    steps_s = np.diff(np.unique(data.time_gps_s))
    place = data.site.geodetic
    notes = [] if place else ["the station's position is missing: give it with --position LAT,LON"]
    summary = {
        "station": data.site.code or None,
        "interval_s": round(float(np.median(steps_s)), 3) if len(steps_s) else None,
        "position": place and dict(zip(("lat_deg", "lon_deg", "height_m"), place, strict=True)),
        "receiver": data.site.receiver or None,
        "antenna": data.site.antenna or None,
        "notes": notes,
    }
    if isinstance(data, SlantSeries):
        notes += [NO_TEC] * bool(np.isnan(data.tec_tecu).all())
        high = data.elevation_deg >= LOWEST_ELEVATION_DEG
        return summary | {
            "rows": len(data),
            "tec_values": int(np.isfinite(data.tec_tecu).sum()),
            "s4_values": int(np.isfinite(data.s4).sum()),
            "sigma_phi_values": int(np.isfinite(data.sigma_phi_rad).sum()),
            "s4_max": _largest(data.s4[high]),
            "sigma_phi_max_rad": _largest(data.sigma_phi_rad[high]),
        }
    try:
        require_dual_frequency(data)
    except InputError as error:
        notes += [str(error).removeprefix(f"{data.source}: ")] * bool(len(data.time_gps_s))
    phases = [v for r in data.systems.values() for name, v in r.values.items() if name[0] == "L"]
    return summary | {
        "signals": {system: list(records.values) for system, records in data.systems.items()},
        "phase_values": sum(int(np.isfinite(values).sum()) for values in phases),
    }


def _largest(values: Floats) -> float | None:
    return round(float(np.nanmax(values)), 3) if np.isfinite(values).any() else None
