"""A day of the commands `tec` and `swtec`, from files and with no database."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from portal.ingest.station_files import Station, day_spans
from portal.ingest.support_files import Fetch, Finder, candidates
from processing.arrays import Floats
from processing.errors import InputError
from processing.formats import gps_tec
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import DAY_S, to_iso
from processing.indices.swtec import SwtecHours, SwtecSettings, compute_swtec
from processing.observations import Observations
from processing.station import station_series
from processing.tec.advisory import icao_levels
from processing.tec.biases import CodeBiases
from processing.tec.calibration import CalibratedTec, TecSettings, calibrate
from processing.tec.grid import VtecMaps
from processing.tec.series import dual_frequency
from processing.tec.signals import require_dual_frequency


class StationDay(NamedTuple):
    station: Station
    day_gps_s: float
    span_gps_s: tuple[float, float]


class Outcome(NamedTuple):
    summary: dict[str, Any]
    notes: list[str]
    tec: CalibratedTec | None


@dataclass(frozen=True)
class Plan:
    """What the arguments ask for. A list of files that is None means: look beside the input."""

    orbits: Orbits
    look_for_orbits: bool
    among_files: list[Path]
    biases: list[CodeBiases]
    bias_files: list[Path] | None
    ionex: VtecMaps | None
    ionex_files: list[Path] | None
    receiver_bias_ns: float | None
    systems: str
    settings: TecSettings
    download: Fetch | None
    out: Path | None
    keep_tec: bool

    def run(self, work: StationDay) -> Outcome:
        data = work.station.load(work.day_gps_s, work.day_gps_s + DAY_S)
        if not isinstance(data, Observations):
            raise InputError(f"{data.source}: a monitor file has no codes to calibrate TEC with")
        require_dual_frequency(data, self.systems)
        finder = Finder(data.source, work.span_gps_s, data.simulated, self.download)
        beside = candidates([work.station], work.day_gps_s, self.among_files)
        orbits = finder.orbits(self.orbits, beside if self.look_for_orbits else self.among_files)
        ionex = self.ionex
        if ionex is None and self.ionex_files != []:
            ionex = finder.ionex(self.ionex_files or beside)
        biases = self.biases
        if self.bias_files != []:
            biases = [*biases, *finder.biases(self.bias_files or beside)]
        for content in (*biases, *([ionex] if ionex else [])):
            if content.simulated != data.simulated:
                raise InputError(f"{content.source}: simulated and real data cannot be mixed")
        tec = calibrate(
            dual_frequency(data, orbits, systems=self.systems),
            orbits,
            biases,
            ionex=ionex,
            receiver_bias=self.receiver_bias_ns,
            settings=self.settings,
        )
        notes = finder.notes + [f"warning: {data.source}: {text}" for text in tec.warnings]
        written = {"files": _write(tec, self.out)} if self.out else {}
        return Outcome(summary(tec) | written, notes, tec if self.keep_tec else None)


def summary(tec: CalibratedTec) -> dict[str, Any]:
    bias, vtec_tecu = tec.receiver_bias, tec.vtec_tecu
    sources = [link.source for link in tec.link_biases]
    return {
        "station": tec.site.code,
        "day": to_iso(tec.time_gps_s.min())[:10],
        "simulated": tec.simulated,
        "receiver_bias_ns": round(bias.bias_ns, 3),
        "receiver_bias_sigma_ns": round(bias.sigma_ns, 3),
        "bias_source": tec.bias_source,
        "bias_system": bias.system,
        "bias_codes": f"{bias.code1}-{bias.code2}",
        "vtec_min_tecu": round(float(vtec_tecu.min()), 2),
        "vtec_max_tecu": round(float(vtec_tecu.max()), 2),
        "icao_level": str(icao_levels(vtec_tecu.max())),
        "samples": len(tec),
        "repaired_slips": tec.repaired_slips,
        "dropped": tec.dropped,
        "receiver_biases": [
            vars(each) | {"bias_ns": round(each.bias_ns, 3), "sigma_ns": round(each.sigma_ns, 3)}
            for each in tec.receiver_biases
        ],
        "satellite_bias_sources": {name: sources.count(name) for name in sorted(set(sources))},
        "settings": vars(tec.settings),
        "warnings": list(tec.warnings),
    }


def _write(tec: CalibratedTec, folder: Path) -> list[str]:
    from processing.tec.plots import plot_tec

    stem, paths = gps_tec.file_stem(tec), []
    for suffix, write in gps_tec.WRITERS.items():
        paths.append(folder / f"{stem}.{suffix}")
        paths[-1].write_bytes(write(tec))
    paths.append(folder / f"{stem}.png")
    plot_tec([tec]).savefig(paths[-1])
    return list(map(str, paths))


@dataclass(frozen=True)
class TrianglePlan:
    """The same for swTEC. The inner station comes first."""

    stations: list[Station]
    orbits: Orbits
    look_for_orbits: bool
    among_files: list[Path]
    ionex_files: list[Path]
    systems: str
    settings: SwtecSettings
    download: Fetch | None

    def run(self, day_gps_s: float) -> tuple[SwtecHours, Floats, list[str]]:
        data = [station.load(day_gps_s, day_gps_s + DAY_S) for station in self.stations]
        span_gps_s = day_spans(self.stations[0])[day_gps_s]
        finder = Finder(data[0].source, span_gps_s, data[0].simulated, self.download)
        orbits = self.orbits
        if any(isinstance(each, Observations) for each in data):
            beside = candidates(self.stations, day_gps_s, self.among_files)
            orbits = finder.orbits(orbits, beside if self.look_for_orbits else self.among_files)
        series = [station_series(each, orbits, self.systems) for each in data]
        hours = compute_swtec(series[0], series[1:], self.settings)
        map_tecu = hours.map_vtec_tecu(finder.ionex(self.ionex_files) if self.ionex_files else None)
        warnings = [f"warning: {each.source}: {text}" for each in series for text in each.warnings]
        return hours, map_tecu, finder.notes + warnings
