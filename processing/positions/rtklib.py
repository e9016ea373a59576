"""Positions from RTKLIB's `rnx2rtkp`, run as a user's receiver would: GPS, 30 s, forwards only."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.combine import thin
from processing.errors import InputError, MissingOrbitsError
from processing.formats import external
from processing.formats.rinex_nav_writer import write_navigation
from processing.formats.rinex_writer import write_observations
from processing.formats.sp3_writer import write_sp3
from processing.geometry.ephemerides import RECORD_VALUES, Kepler, Navigation, PreciseOrbits
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import HOUR_S, WEEK_S
from processing.observations import Observations
from processing.positions.logs import parse_position_log
from processing.positions.tracks import Track

PROGRAM = "rnx2rtkp"
INTERVAL_S = 30

_TIME_LIMIT_S = 300
_SLIP_MASK_DEG = 15
_COMMON = {
    "pos1-navsys": "1",
    "pos1-elmask": "10",
    "pos1-soltype": "forward",
    "pos1-tropopt": "saas",
    "pos1-sateph": "brdc",
    "pos1-frequency": "l1+2",
    "pos1-ionoopt": "brdc",
    "pos2-slipthres": "0.05",
    "out-solformat": "xyz",
}
MODES: dict[str, dict[str, str]] = {
    "single": {"pos1-posmode": "single", "pos1-frequency": "l1"},
    "dual": {"pos1-posmode": "single", "pos1-ionoopt": "dual-freq"},
    "dgps": {"pos1-posmode": "dgps", "pos1-frequency": "l1", "ant2-postype": "rinexhead"},
    "rtk": {
        "pos1-posmode": "kinematic",
        "pos1-elmask": "15",
        "pos2-armode": "continuous",
        "pos2-arthres": "3",
        "ant2-postype": "rinexhead",
    },
    "ppp": {
        "pos1-posmode": "ppp-kine",
        "pos1-ionoopt": "dual-freq",
        "pos1-tropopt": "est-ztd",
        "pos1-sateph": "precise",
        "pos1-tidecorr": "on",
        "pos1-posopt3": "on",
        "pos2-armode": "off",
        "pos2-rejionno": "1000",
        "out-outstat": "residual",
    },
}
# A flat delay of 7.5 m. It only widens the test on each epoch's first guess, which would
# otherwise drop hours of a calm day; PPP itself uses both frequencies.
_FLAT_IONOSPHERE = "".join(
    f"{name} {first:12.4E}{f'{0:12.4E}' * 3}{'':7}IONOSPHERIC CORR\n"
    for name, first in (("GPSA", 2e-8), ("GPSB", 1e7))
)


def is_installed() -> bool:
    return shutil.which(PROGRAM) is not None


class Solver:
    """One station's files, written out once for several runs. Made by `solver_for`."""

    def __init__(self, folder: Path, name: str, broadcast: list[str], precise: list[str]) -> None:
        self._folder, self._name = folder, name
        self._broadcast, self._precise = broadcast, precise

    def can_solve(self, mode: str) -> bool:
        """PPP needs an SP3 file, and the other modes broadcast orbits."""
        return bool(self._precise if mode == "ppp" else self._broadcast)

    def solve(self, mode: str, options: Mapping[str, str] | None = None) -> Track:
        """The track in one of `MODES`; it has no rows if RTKLIB found no position."""
        if not self.can_solve(mode):
            needed = "an SP3 file with clocks" if mode == "ppp" else "GPS broadcast navigation"
            raise MissingOrbitsError(f"{self._name}: {mode} positions need {needed}")
        chosen = _COMMON | MODES[mode] | dict(options or {})
        (self._folder / "run.conf").write_text("".join(f"{k}={v}\n" for k, v in chosen.items()))
        inputs = ["rover.obs", *["base.obs"] * (mode in ("rtk", "dgps"))]
        inputs += self._precise if mode == "ppp" else self._broadcast
        output = self._folder / "run.pos"
        output.write_text("")
        command = [PROGRAM, "-k", "run.conf", "-o", output.name, *inputs]
        if external.run(command, self._folder, self._name, _TIME_LIMIT_S):
            raise InputError(f"{self._name}: {PROGRAM} failed: {external.last_words(self._folder)}")
        try:
            return parse_position_log(output.read_text(), self._name)
        except InputError:
            none, whole = np.empty(0), np.empty(0, int)
            return Track(
                time_gps_s=none, x_m=none, y_m=none, z_m=none, quality=whole, satellites=whole
            )

    def slips_gps_s(self) -> Floats:
        """The time of each slip above 15° that the last PPP run saw, or supposed."""
        status = self._folder / "run.pos.stat"
        lines = status.read_text().splitlines() if status.exists() else []
        # $SAT, week, seconds, satellite, frequency, azimuth, elevation, ..., and 13th the slip flag
        rows = (line.split(",") for line in lines if line.startswith("$SAT"))
        slipped = {
            (int(row[1]) * WEEK_S + float(row[2]), row[3])
            for row in rows
            if int(row[12]) and float(row[6]) >= _SLIP_MASK_DEG
        }
        return np.sort([time_gps_s for time_gps_s, _ in slipped])


@contextmanager
def solver_for(
    rover: Observations, orbits: Orbits, base: Observations | None = None
) -> Iterator[Solver]:
    """RTKLIB, ready to run on a station, and against a base that has its position."""
    name = rover.site.code
    if not is_installed():
        raise InputError(f"{name}: position errors need RTKLIB's {PROGRAM}, which is not installed")
    precise = [item for item in orbits.contents if isinstance(item, PreciseOrbits)]
    broadcast = [item for item in orbits.contents if isinstance(item, Navigation)]
    clocks = [_clock_records(item) for item in precise]
    with tempfile.TemporaryDirectory(prefix="ionowatch-rtklib-") as temporary:
        folder = Path(temporary)

        def written(suffix: str, texts: list[bytes]) -> list[str]:
            for index, text in enumerate(texts):
                (folder / f"{index}.{suffix}").write_bytes(text)
            return [f"{index}.{suffix}" for index in range(len(texts))]

        for role, obs in (("rover", rover), ("base", base)):
            if obs is not None:
                (folder / f"{role}.obs").write_bytes(write_observations(_gps_alone(obs)))
        navigation = [write_navigation(gps) for item in broadcast if len(gps := _gps_records(item))]
        flat = [_with_flat_ionosphere(write_navigation(item)) for item in clocks if len(item)]
        tables = [write_sp3(item, "G") for item in precise if flat]
        yield Solver(
            folder,
            name,
            written("nav", navigation),
            written("clocks.nav", flat) + written("sp3", tables),
        )


def _gps_alone(obs: Observations) -> Observations:
    if "G" not in obs.systems:
        raise InputError(f"{obs.site.code}: position errors need GPS observations")
    return thin(replace(obs, systems={"G": obs.systems["G"]}, glonass_channels={}), INTERVAL_S)


def _gps_records(navigation: Navigation) -> Navigation:
    rows = np.char.startswith(navigation.satellite, "G")
    names = ("satellite", "message", "time_gps_s", "values")
    return replace(navigation, **{name: getattr(navigation, name)[rows] for name in names})


def _clock_records(precise: PreciseOrbits) -> Navigation:
    """RTKLIB dates each signal by a broadcast clock even in PPP, so it gets the SP3's as such."""
    hourly = precise.time_gps_s % HOUR_S == 0
    known = (
        np.isfinite(precise.clock_s) & hourly & np.char.startswith(precise.satellite, "G")[:, None]
    )
    row, epoch = np.nonzero(known)
    values = np.zeros((len(row), RECORD_VALUES))
    values[:, Kepler.CLOCK_BIAS] = precise.clock_s[row, epoch]
    values[:, Kepler.WEEK], values[:, Kepler.TOE] = np.divmod(precise.time_gps_s[epoch], WEEK_S)
    values[:, Kepler.SENT], values[:, Kepler.ISSUE] = values[:, Kepler.TOE], epoch % 256
    return Navigation(
        satellite=precise.satellite[row],
        message=np.full(len(row), "LNAV"),
        time_gps_s=precise.time_gps_s[epoch],
        values=values,
    )


def _with_flat_ionosphere(text: bytes) -> bytes:
    first, _, rest = text.partition(b"\n")
    return b"\n".join([first, _FLAT_IONOSPHERE.encode() + rest])
