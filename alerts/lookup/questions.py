"""What a request asks about. Pages and API routes read their parameters alike."""

import re
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from datetime import datetime, timedelta
from functools import cached_property

from django.utils.translation import gettext
from django.utils.translation import gettext as _

from alerts.lookup.places import ALL_SYSTEMS
from alerts.lookup.recent import recent_networks
from alerts.lookup.uses import LONGEST_BASE_KM, OLDEST_CORRECTION_S, read_figure, read_use
from portal.core import clock
from portal.core.parameters import AnyRequest, requested_time
from portal.products.layers import METHODS
from portal.stations.models import Network
from portal.stations.selection import show_network
from processing.constants import SYSTEM_NAMES
from processing.coordinates import parse_place
from processing.errors import InputError

Box = tuple[float, float, float, float]  # west, south, east and north, in degrees

LONGEST_PERIOD = timedelta(days=7)

_CLOCK_SLACK = timedelta(minutes=1)
_LETTERS = {name.upper(): letter for letter, name in SYSTEM_NAMES.items()}


@dataclass(frozen=True)
class Scope:
    """Whose data is to answer, how and for when."""

    networks: list[Network]  # all real or all simulated
    time: datetime
    method: str | None  # None leaves it to each network
    systems: str
    _: KW_ONLY
    use: str | None = None  # with one, `level` is the verdict for it
    base_km: float | None = None  # None stands for each use's usual figure
    correction_age_s: float | None = None

    @property
    def simulated(self) -> bool:
        return any(network.simulated for network in self.networks)

    @cached_property
    def is_future(self) -> bool:
        return self.time > clock.now() + _CLOCK_SLACK

    @property
    def method_at_time(self) -> str | None:
        return self.method or ("forecast" if self.is_future else None)


@dataclass(frozen=True)
class Question(Scope):
    lat_deg: float
    lon_deg: float


def read_scope(request: AnyRequest) -> Scope:
    method = request.GET.get("method", "").strip().lower() or None
    if method and method not in METHODS:
        raise InputError(
            _("%(method)r is not a method: choose from %(methods)s.")
            % {"method": method, "methods": ", ".join(METHODS)}
        )
    networks = recent_networks(request)
    if networks:
        show_network(request, networks[0])
    return Scope(
        networks,
        requested_time(request) or clock.now(),
        method,
        read_systems(request),
        use=read_use(request),
        base_km=read_figure(request, "base_km", LONGEST_BASE_KM),
        correction_age_s=read_figure(request, "correction_age_s", OLDEST_CORRECTION_S),
    )


def read_question(request: AnyRequest) -> Question:
    scope = read_scope(request)
    lat_deg, lon_deg = parse_place(request.GET.get("lat", ""), request.GET.get("lon", ""))
    return Question(**vars(scope), lat_deg=lat_deg, lon_deg=lon_deg)


def read_systems(request: AnyRequest) -> str:
    """Letters or names, in one `systems` parameter or in several, as check boxes send them."""
    words = re.split(r"[\s,+]+", " ".join(request.GET.getlist("systems")).upper())
    letters = "".join(_LETTERS.get(word, word) for word in words)
    if not set(letters) <= set(ALL_SYSTEMS):
        known = ", ".join(f"{letter} ({name})" for letter, name in SYSTEM_NAMES.items())
        raise InputError(
            _("%(text)r is not a list of constellations: use %(known)s.")
            % {"text": " ".join(words), "known": known}
        )
    return "".join(letter for letter in ALL_SYSTEMS if letter in letters) or ALL_SYSTEMS


def read_box(request: AnyRequest) -> Box | None:
    """`bbox`, whose west is beyond its east if it spans the antimeridian."""
    if not (text := request.GET.get("bbox", "").strip()):
        return None
    with suppress(ValueError):
        west, south, east, north = map(float, text.split(","))
        if -90 <= south <= north <= 90 and abs(west) <= 180 and abs(east) <= 180:
            return west, south, east, north
    raise InputError(gettext("bbox must be west,south,east,north, within ±180° and ±90°."))


def read_period(request: AnyRequest, time: datetime) -> tuple[datetime, datetime]:
    """`start` and `end`. One alone gives a day; neither gives the day up to `time`."""
    start, end = requested_time(request, "start"), requested_time(request, "end")
    end = end or (start + clock.DAY if start else time)
    start = start or end - clock.DAY
    if end <= start:
        raise InputError(_("The period's end must come after its start."))
    if end - start > LONGEST_PERIOD:
        raise InputError(
            _("A period can be at most %(days)d days long.") % {"days": LONGEST_PERIOD.days}
        )
    return start, end
