"""Files of the past, taken apart so that they can be sent again as a live network would."""

import gzip
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from portal.demo.arrivals import Arrival
from portal.ingest.datasets import INTERVAL_S
from processing.arrays import Floats
from processing.content import Content
from processing.errors import InputError
from processing.formats.biscef_writer import write_monitor
from processing.formats.reading import read_all
from processing.formats.rinex_nav_writer import write_navigation
from processing.formats.rinex_writer import write_observations
from processing.geometry.ephemerides import Navigation
from processing.geometry.timescale import to_datetime
from processing.observations import Observations
from processing.site import Site
from processing.station import StationData, cut_station, merge_station

File = tuple[str, bytes]


@dataclass
class Recording:
    """`stations` has a station's observations, its monitor's data, or both."""

    stations: dict[str, list[StationData]]
    support: list[File] = field(default_factory=list)  # orbits, biases, maps and indices
    skipped: list[str] = field(default_factory=list)  # what could not be used, and why

    @property
    def simulated(self) -> bool:
        return any(data.simulated for kinds in self.stations.values() for data in kinds)

    def sites(self) -> list[Site]:
        return [kinds[0].site for kinds in self.stations.values()]

    def times_gps_s(self) -> dict[str, Floats]:
        return {
            code: np.unique(np.concatenate([data.time_gps_s for data in kinds]))
            for code, kinds in self.stations.items()
        }

    def files(self, arrival: Arrival) -> Iterator[File]:
        """What the station sends. A repeat is packed, so that it is not known by its bytes."""
        code, span_gps_s = re.sub(r"\W", "_", arrival.station), _span(arrival)
        stem = f"{code}_{to_datetime(arrival.start_gps_s):%Y%m%d_%H%M}"
        for data in self.stations[arrival.station]:
            if not len((piece := cut_station(data, *span_gps_s)).time_gps_s):
                continue
            if isinstance(piece, Observations):
                name, content = f"{stem}.rnx", write_observations(piece)
            else:
                longer = cut_station(data, arrival.start_gps_s - 60, arrival.end_gps_s)
                assert not isinstance(longer, Observations)
                name, content = f"{stem}.nc", write_monitor(longer, *span_gps_s)
            yield (
                (f"{name}.gz", gzip.compress(content, 1, mtime=0))
                if arrival.is_repeat
                else (name, content)
            )


def _span(arrival: Arrival) -> tuple[float, float]:
    return arrival.start_gps_s, arrival.end_gps_s


def read_recording(paths: Iterable[Path]) -> Recording:
    """Raises `InputError` if no file holds a station's data."""
    recording = Recording({})
    parts: dict[tuple[str, str], list[StationData]] = defaultdict(list)
    for path in paths:
        try:
            contents = read_all(path, tec_interval_s=INTERVAL_S)
        except InputError as error:
            recording.skipped.append(str(error))
            continue
        if not any(isinstance(content, StationData) for content in contents):
            recording.support.append((path.name, path.read_bytes()))
            continue
        for content in contents:
            _take(content, path, parts, recording)
    for (code, _), found in sorted(parts.items()):
        recording.stations.setdefault(code, []).append(merge_station(found))
    if not recording.stations:
        cause = f" ({recording.skipped[0]})" if recording.skipped else ""
        raise InputError(f"nothing to replay: no file holds observations or monitor data{cause}")
    if len({data.simulated for found in parts.values() for data in found}) > 1:
        raise InputError("simulated and real data cannot be replayed together")
    return recording


def _take(
    content: Content,
    path: Path,
    parts: dict[tuple[str, str], list[StationData]],
    recording: Recording,
) -> None:
    """One content of a file that holds a station's data, such as a receiver's log."""
    if isinstance(content, Navigation):
        recording.support.append((f"{path.stem}_MN.rnx", write_navigation(content)))
    elif not isinstance(content, StationData):
        recording.skipped.append(f"{content.source}: unpack it from {path.name} to replay it")
    elif len(content.time_gps_s):
        code = content.site.code or path.stem[:4].upper()
        parts[code, content.kind].append(replace(content, site=replace(content.site, code=code)))
