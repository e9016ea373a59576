"""The header of a RINEX observation file, whose records may come again between epochs."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from processing.arrays import Floats
from processing.geometry.timescale import TIME_SYSTEMS, to_gps_s
from processing.site import Site, station_code

SYSTEMS = "CEGIJRS"
SIMULATED_COMMENT = "SIMULATED BY IONOWATCH: NOT REAL MEASUREMENTS"
MOVING_CONSEQUENCE = "pierce points are right only while it is near the station's position"

_MOST_TYPES = 200
_DEFAULT_TIME_SYSTEMS = {"R": "GLO", "C": "BDT"}
# RINEX's marker types that do not stay in one place. A glacier or a moored buoy does.
_MOVING = re.compile(r"SPACEBORNE|AIRBORNE|CRAFT|FLOATING|BALLISTIC|ANIMAL|HUMAN")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d{1,2})?")
_CHANNEL = re.compile(r"R([ \d]\d) +(-?\d{1,2})\b")
# The labels that matter, wherever they stand: editors and non-ASCII letters shift columns.
_LABEL = re.compile(
    r"(RINEX VERSION / TYPE|COMMENT|MARKER NAME|MARKER TYPE|REC # / TYPE / VERS|ANT # / TYPE"
    r"|APPROX POSITION XYZ|ANTENNA: DELTA H/E/N|# / TYPES OF OBSERV|SYS / # / OBS TYPES"
    r"|SYS / SCALE FACTOR|OBS SCALE FACTOR|GLONASS SLOT / FRQ #|TIME OF FIRST OBS"
    r"|TIME OF LAST OBS|INTERVAL)\s*$"
)


@dataclass
class Header:
    """What the records so far have said. RINEX 2 lists its types under the system ``""``."""

    version: float = 0.0
    file_system: str = "G"
    time_system: str = ""
    simulated: bool = False
    texts: dict[str, str] = field(default_factory=dict)  # the first record of each label
    types: dict[str, list[str]] = field(default_factory=dict)
    declared_types: dict[str, int] = field(default_factory=dict)
    scales: dict[tuple[str, str], float] = field(default_factory=dict)  # the type "" is all
    glonass_channels: dict[int, int] = field(default_factory=dict)
    other_markers: set[str] = field(default_factory=set)
    _listing: str = ""  # the system, and the factor, that a continuation line goes on with
    _factor: float = 1.0

    def take(self, line: bytes) -> None:
        """Applies one record; those that are unknown or unreadable change nothing."""
        try:
            text = line[:200].decode()
        except UnicodeDecodeError:
            text = line[:200].decode("latin-1")
        if not (match := _LABEL.search(text) or _LABEL.search(text[:80])):
            return
        label = match[1]
        text = text[: match.start()].ljust(60)
        if not text.isprintable():
            text = "".join(c if c.isprintable() else " " for c in text)
        first = self.texts.setdefault(label, text)
        if label == "RINEX VERSION / TYPE" and not self.version:
            self.version = next(iter(numbers(text[:20])), 0.0)
            self.file_system = text[40].upper()
        elif label == "COMMENT":
            self.simulated |= SIMULATED_COMMENT in text
        elif label == "MARKER NAME" and station_code(text) != station_code(first):
            self.other_markers.add(station_code(text))
        elif label == "TIME OF FIRST OBS":
            self.time_system = "".join(re.findall("[A-Z]", text)).replace("BDS", "BDT")
        elif label in ("# / TYPES OF OBSERV", "SYS / # / OBS TYPES"):
            self._take_types(text, by_system=label.startswith("SYS"))
        elif label.endswith("SCALE FACTOR"):
            self._take_scale(text, by_system=label.startswith("SYS"))
        elif label == "GLONASS SLOT / FRQ #":
            channels = {int(slot): int(channel) for slot, channel in _CHANNEL.findall(text)}
            self.glonass_channels |= {s: c for s, c in channels.items() if -7 <= c <= 13}

    def _take_types(self, text: str, by_system: bool) -> None:
        if start := re.match(r"([A-Z]) *(\d+)" if by_system else r"() {0,5}(\d+)", text):
            self._listing, text = start[1], text[start.end() :]
            self.types[self._listing] = []
            self.declared_types[self._listing] = int(start[2])
        listed = self.types.get(self._listing, [])
        listed += [self._modern(name[:3]) for name in text.split()][: _MOST_TYPES - len(listed)]

    def _take_scale(self, text: str, by_system: bool) -> None:
        words = text[by_system:].split()
        names = [word for word in words if not word.isdigit()]
        if words and words[0].isdigit() and int(words[0]):
            self._listing, self._factor = text[:by_system], float(words[0])
            names = names or [""]
        self.scales |= {(self._listing, self._modern(name)): self._factor for name in names}

    def _modern(self, name: str) -> str:
        return modern_type(self._listing, name, self.version)

    def types_of(self, system: str) -> list[str]:
        return self.types.get("" if self.version < 3 else system, [])

    def scale(self, system: str, name: str) -> float:
        system = "" if self.version < 3 else system
        return self.scales.get((system, name)) or self.scales.get((system, ""), 1.0)

    def to_gps_s(self, label_s: Floats) -> Floats:
        """Galileo, QZSS and NavIC time keep step with GPS time; GLONASS files are in UTC."""
        time_system = self.time_system or _DEFAULT_TIME_SYSTEMS.get(self.file_system)
        return to_gps_s(label_s, time_system) if time_system in TIME_SYSTEMS else label_s

    def site(self, file_name: str = "") -> Site:
        marker_name = self.texts.get("MARKER NAME", "").strip()
        xyz_m = numbers(self.texts.get("APPROX POSITION XYZ", ""))[:3]
        on_earth = len(xyz_m) == 3 and 6.3e6 < math.hypot(*xyz_m) < 6.4e6
        up_m, east_m, north_m = [*numbers(self.texts.get("ANTENNA: DELTA H/E/N", "")), 0, 0, 0][:3]
        return Site(
            code=station_code(marker_name, file_name),
            xyz_m=(xyz_m[0], xyz_m[1], xyz_m[2]) if on_earth else None,
            marker_name=marker_name,
            receiver=self.texts.get("REC # / TYPE / VERS", "")[20:40].strip(),
            antenna=self.texts.get("ANT # / TYPE", "")[20:40].strip(),
            antenna_offset_enu_m=(float(east_m), float(north_m), float(up_m)),
        )

    def promised_end_gps_s(self) -> float:
        """The time of the last observation, if the header gives it; else NaN."""
        parts = numbers(self.texts.get("TIME OF LAST OBS", ""))
        if len(parts) < 6:
            return math.nan
        return float(self.to_gps_s(label_seconds(np.array([parts[:6]])))[0])

    def warnings(self) -> list[str]:
        """What the header says that the user should know."""
        marker_type = self.texts.get("MARKER TYPE", "").strip().upper()
        if not _MOVING.search(marker_type):
            return self.miscounts()
        return [
            *self.miscounts(),
            f"the marker type is {marker_type}, so the receiver moves; {MOVING_CONSEQUENCE}",
        ]

    def miscounts(self) -> list[str]:
        return [
            f"the header announces {count} observation types{system and f' for {system}'} "
            f"but lists {len(self.types[system])}: the list was used"
            for system, count in self.declared_types.items()
            if count != len(self.types[system])
        ]


def modern_type(system: str, name: str, version: float) -> str:
    """RINEX 3.02 put BeiDou's B1I on band 1, which later came to mean B1C."""
    if system == "C" and version < 3.025 and name[1:2] == "1":
        return f"{name[0]}2{name[2:]}"
    return name


def numbers(text: str) -> list[float]:
    return [float(word.upper().replace("D", "E")) for word in _NUMBER.findall(text)]


def label_seconds(parts: Floats) -> Floats:
    """Seconds since 1980-01-06 of rows of year to second; NaN where there is no such time."""
    year, month, day, hour, minute, second = np.clip(parts, -1, 9999).T
    year = np.where(year < 80, year + 2000, np.where(year < 100, year + 1900, year))
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    date = months.astype("datetime64[D]") + (day - 1).astype(np.int64)
    sound = (year >= 1980) & (year < 2100) & (month >= 1) & (month <= 12)
    sound &= (date.astype("datetime64[M]") == months) & (hour <= 24) & (minute <= 60)
    days = (date - np.datetime64("1980-01-06")).astype(float)
    seconds = days * 86_400 + hour * 3600 + minute * 60 + second
    return np.where(sound & (second < 61) & (days >= 0), seconds, np.nan)
