"""UTM and MGRS references on WGS 84, as people write them. ETRS89 is within a metre of it."""

import cmath
import math
import re

from processing.errors import InputError
from processing.translation import gettext as _

Place = tuple[float, float]  # latitude and longitude in degrees

_BANDS = "CDEFGHJKLMNPQRSTUVWX"  # 8° each from 80° S; X has 12°
_COLUMNS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_ROWS = _COLUMNS[:20]
_SQUARE_M = 100_000
_SOUTH_M = 10_000_000  # the equator's northing in the south
# Some countries use one zone throughout: Bergen lies at an easting of -32 km in zone 33.
_WIDEST_M = 1_000_000

_METRES = r"-?\d{4,8}(?:[.,]\d+)?"
_UTM = re.compile(
    rf"""(?:UTM\ ?)?(?:ZONE\ ?)?(?P<zone>\d\d?)\ ?(?P<letter>NORTH|SOUTH|[A-Z])?[ ,;:]+
    (?P<first>[EN][ :=]*{_METRES}(?:\ ?M)?|{_METRES}(?:\ ?M)?(?:\ ?[EN])?)[ ,;/]+
    (?P<second>[EN][ :=]*{_METRES}(?:\ ?M)?|{_METRES}(?:\ ?M)?(?:\ ?[EN])?)""",
    re.VERBOSE | re.ASCII,
)
_MGRS = re.compile(r"(?:MGRS ?)?(\d\d?) ?([A-Z]) ?([A-Z])([A-Z]) ?(\d+)(?: (\d+))?", re.ASCII)


def grid_places(text: str) -> list[Place]:
    """What a UTM or MGRS reference can mean: nothing if it is neither.

    There are two readings, the northern first, where the hemisphere is not given, or where `S`
    could be either the south or the band from 32° to 40° N.
    """
    text = " ".join(text.upper().split())
    if match := _UTM.fullmatch(text):
        return _utm(**match.groupdict())
    if match := _MGRS.fullmatch(text):
        return [_mgrs(*match.groups())]
    return []


def utm_to_place(zone: int, easting_m: float, northing_m: float) -> Place:
    """The inverse transverse Mercator, by Krüger's series to the third order in the flattening.

    `northing_m` is from the equator, so negative in the south. It is good to a millimetre.
    """
    n = 1 / (2 * 298.257223563 - 1)
    radius_m = 0.9996 * 6378137 / (1 + n) * (1 + n**2 / 4 + n**4 / 64)
    betas = n / 2 - 2 * n**2 / 3 + 37 * n**3 / 96, n**2 / 48 + n**3 / 15, 17 * n**3 / 480
    deltas = 2 * n - 2 * n**2 / 3 - 2 * n**3, 7 * n**2 / 3 - 8 * n**3 / 5, 56 * n**3 / 15
    on_grid = complex(northing_m, easting_m - 500_000) / radius_m
    sphere = on_grid - sum(beta * cmath.sin(2 * j * on_grid) for j, beta in enumerate(betas, 1))
    conformal = math.asin(math.sin(sphere.real) / math.cosh(sphere.imag))
    lat = conformal + sum(delta * math.sin(2 * j * conformal) for j, delta in enumerate(deltas, 1))
    east_deg = math.degrees(math.atan2(math.sinh(sphere.imag), math.cos(sphere.real)))
    return math.degrees(lat), (6 * zone - 3 + east_deg) % 360 - 180


def _zone(text: str) -> int:
    if not 1 <= int(text) <= 60:
        raise InputError(
            _("There is no UTM zone %(zone)s: they run from 1 to 60.") % {"zone": text}
        )
    return int(text)


def _in_band(lat_deg: float, band: str, slack_deg: float) -> bool:
    if band not in _BANDS:
        raise InputError(
            _("%(band)s is not a UTM latitude band: they run from C to X, with no I or O.")
            % {"band": band}
        )
    south_deg = 8 * _BANDS.index(band) - 80
    return -slack_deg <= lat_deg - south_deg <= (12 if band == "X" else 8) + slack_deg


def _utm(zone: str, letter: str | None, first: str, second: str) -> list[Place]:
    easting_m, northing_m = (
        float(re.sub(r"[^\d.-]", "", part.replace(",", "."))) for part in (first, second)
    )
    labelled = re.search("[EN]", first + second)
    if "N" in first or "E" in second or (not labelled and easting_m > 500_000 + _WIDEST_M):
        easting_m, northing_m = northing_m, easting_m
    if abs(easting_m - 500_000) > _WIDEST_M or not 0 <= northing_m <= _SOUTH_M:
        raise InputError(
            _("That easting or northing lies outside its UTM zone. Give both in metres.")
        )
    north, south = (
        utm_to_place(_zone(zone), easting_m, northing_m - equator_m) for equator_m in (0, _SOUTH_M)
    )
    if letter in ("N", "NORTH"):
        return [north]
    if letter == "SOUTH" or (letter == "S" and not _in_band(north[0], "S", 0)):
        return [south]
    if letter in (None, "S"):
        return [north, south]
    place = north if letter > "M" else south
    if not _in_band(place[0], letter, 0.5):
        raise InputError(
            _("The northing %(metres).0f m does not lie in UTM band %(band)s.")
            % {"metres": northing_m, "band": letter}
        )
    return [place]


def _mgrs(zone: str, band: str, column: str, row: str, digits: str, more: str | None) -> Place:
    """The centre of the square that is named."""
    number, half = _zone(zone), (len(digits) + len(more or "")) // 2
    east, north = (digits, more) if more else (digits[:half], digits[half:])
    if len(east) != len(north) or half > 5:
        raise InputError(_("An MGRS easting and northing have as many digits each, at most five."))
    columns = _COLUMNS[(number - 1) % 3 * 8 :][:8]
    if column in columns and row in _ROWS:
        step_m = 10 ** (5 - half)
        easting_m = (columns.index(column) + 1) * _SQUARE_M + (int(east) + 0.5) * step_m
        # The rows' letters repeat every 2,000 km, and start five further on in even zones.
        rows_up = (_ROWS.index(row) - (0 if number % 2 else 5)) % 20
        northing_m = rows_up * _SQUARE_M + (int(north) + 0.5) * step_m
        for start_m in range(-_SOUTH_M, _SOUTH_M, 20 * _SQUARE_M):
            place = utm_to_place(number, easting_m, start_m + northing_m)
            if _in_band(place[0], band, 0.5):
                return place
    raise InputError(
        _("There is no MGRS square %(square)s in %(zone)s.")
        % {"square": column + row, "zone": f"{number}{band}"}
    )
