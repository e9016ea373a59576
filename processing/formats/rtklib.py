"""Logs that RTKLIB decodes: by the installed `convbin`, or by the pyrtklib5 package.

Neither can replace the other. pyrtklib5 is the newer, and alone knows Septentrio's Meas3. But it
is built for three bands and for BeiDou up to C46, and has no build for Linux on arm64.
"""

import re
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

from processing.content import Content
from processing.errors import InputError
from processing.formats import external, rinex_nav, rinex_obs
from processing.formats.log_census import passed_over
from processing.formats.log_frames import Protocol
from processing.formats.stream import Stream, file_chunks

PREPARED = "prepared"
DAMAGED = "messages skipped as damaged"

_OBSERVATIONS, _NAVIGATION = "observations", "navigation"
_TIME_LIMIT_S = 1800
_PACKAGE_NAMES = {"nov": "OEM4", "sbf": "SEPT", "ubx": "UBX", "javad": "JAVAD", "binex": "BINEX"}
_PACKAGE_LIMITS = (
    "decoded by pyrtklib5, which leaves out BeiDou's B3I, B1C and satellites above C46, Galileo's "
    "E6 and E5 AltBOC, and any second signal on a band"
)


def has_package() -> bool:
    return find_spec("pyrtklib5") is not None


def is_available() -> bool:
    return has_package() or shutil.which("convbin") is not None


def decode(
    folder: Path,
    protocol: Protocol,
    name: str,
    tec_interval_s: float | None,
    *,
    needs_package: bool = False,
) -> tuple[list[Content], list[str]]:
    """The observations and orbits of the folder's file `PREPARED`, and warnings."""
    if not is_available():
        raise InputError(
            f"{name}: reading a {protocol.title} log needs RTKLIB's convbin, which is not "
            "installed (on Debian and Ubuntu: apt install rtklib)"
        )
    for output in (_OBSERVATIONS, _NAVIGATION):
        (folder / output).unlink(missing_ok=True)
    by_package = has_package() and (needs_package or not shutil.which("convbin"))
    if by_package:
        command = [sys.executable, "-P", str(Path(__file__).with_name("rtklib_worker.py"))]
        command += [_PACKAGE_NAMES[protocol.convbin_name], PREPARED, _OBSERVATIONS, _NAVIGATION]
    else:
        command = ["convbin", "-r", protocol.convbin_name, "-v", "3.04", "-oi"]
        command += ["-o", _OBSERVATIONS, "-n", _NAVIGATION, PREPARED]
    warnings = []
    if external.run(command, folder, name, _TIME_LIMIT_S) < 0:
        if not (folder / _OBSERVATIONS).exists():
            raise InputError(f"{name}: RTKLIB crashed on this {protocol.title} log")
        warnings.append("RTKLIB crashed part of the way: later epochs are missing")
    if errors := re.search(r"\bE=(\d+)", external.last_words(folder)):
        warnings.append(f"{DAMAGED} or not understood: {errors[1]}")
    observations = _observations(folder / _OBSERVATIONS, name, tec_interval_s)
    if observations and by_package:
        warnings.append(_PACKAGE_LIMITS)
    elif observations:
        log, rinex = (_head(folder / each) for each in (PREPARED, _OBSERVATIONS))
        warnings += passed_over(protocol, log, rinex.decode("latin-1"))
    return observations + _navigation(folder / _NAVIGATION, name), warnings


def _observations(path: Path, name: str, tec_interval_s: float | None) -> list[Content]:
    if not _has_content(path):
        return []
    with path.open("rb") as file:
        return [rinex_obs.parse_stream(Stream(file_chunks(file), name, []), tec_interval_s)]


def _navigation(path: Path, name: str) -> list[Content]:
    if not _has_content(path):
        return []
    try:
        found = rinex_nav.parse(path.read_bytes(), name)
    except InputError:  # the observations are still good with orbits from elsewhere
        return []
    return [found] if len(found) else []


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(2**20)


def _has_content(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0
