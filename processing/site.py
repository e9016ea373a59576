"""Where observations were made."""

import re
from dataclasses import dataclass
from pathlib import PurePath

from processing.geometry.frames import geodetic_of, geodetic_to_ecef

# Two words, as in "SITE A", are a name. More, after a code, are a description.
_CODED_NAME = re.compile(r"[A-Z0-9]{4}(\d\d[A-Z]{3}( .*)?| \S+ \S+ .*)")
_IGS_FILE_NAME = re.compile(r"([A-Z0-9]{4})(\d\d[A-Z]{3}_|\d{3}[0A-X](\d\d)?\.\d\d[OD])")


def station_code(marker_name: str, file_name: str = "") -> str:
    """The name a station goes by: `BAKE00CAN`, `bake` and `BAKE Baker Lake NU` are all `BAKE`.

    A file named by the IGS rules gives the code if the marker is blank or starts with it.
    """
    name = " ".join(marker_name.upper().split())
    if _CODED_NAME.fullmatch(name):
        return name[:4]
    named = _IGS_FILE_NAME.match(PurePath(file_name).name.upper())
    return named[1] if named and (not name or name.startswith(named[1])) else name


@dataclass(frozen=True)
class Site:
    """A station as its file describes it. `xyz_m` is earth-fixed, and None when not known."""

    code: str
    xyz_m: tuple[float, float, float] | None = None
    marker_name: str = ""
    receiver: str = ""
    antenna: str = ""
    antenna_offset_enu_m: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @classmethod
    def at(cls, code: str, lat_deg: float, lon_deg: float, height_m: float = 0.0) -> "Site":
        """A site from geodetic coordinates."""
        x_m, y_m, z_m = geodetic_to_ecef(lat_deg, lon_deg, height_m).tolist()
        return cls(code, (x_m, y_m, z_m))

    @property
    def geodetic(self) -> tuple[float, float, float] | None:
        """Latitude and longitude in degrees and ellipsoidal height in metres."""
        return None if self.xyz_m is None else geodetic_of(*self.xyz_m)
