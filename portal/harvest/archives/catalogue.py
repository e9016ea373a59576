"""The archive presets of `catalogue.toml`, and the mirror that can stand in for them all."""

import os
import tomllib
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from portal.harvest.archives.base import Location
from portal.harvest.archives.paths import expand, period_of
from processing.geometry.timescale import GPS_EPOCH
from processing.grades import is_provisional

MIRROR_VARIABLE = "IONOWATCH_ARCHIVE_MIRROR"
GRADED_PRODUCTS = ("orbits", "ionex")  # published as rapid files first, and then as final ones


@dataclass(frozen=True, kw_only=True)
class Series:
    """One kind of file in an archive, and when the archive has it."""

    template: str
    growing: bool = False  # published while its period runs, and added to
    keep_days: int | None = None  # how long the archive keeps it; None for good

    @property
    def is_rapid(self) -> bool:
        """Whether its path leads to provisional files alone."""
        return is_provisional(expand(self.template, GPS_EPOCH))

    def is_published(self, start: datetime, now: datetime) -> bool:
        """Whether the file of the period from `start` can be in the archive now."""
        end = start + period_of(self.template)
        if self.keep_days is not None and now > end + timedelta(days=self.keep_days):
            return False
        return now >= (start if self.growing else end)


@dataclass(frozen=True, kw_only=True)
class Preset(Series):
    """A series of a well-known archive."""

    key: str
    name: str
    product: str  # observations, navigation, orbits, biases, p1c1, ionex, kp or kp-forecast
    url: str
    listing: str = "html"
    login_url: str = ""
    seen_in: str = ""  # where its path was checked; blank if nowhere

    def location(self) -> Location:
        """With the Earthdata login of the environment, where the archive needs one."""
        username, password = earthdata_login() if self.login_url else ("", "")
        return Location(
            url=self.url,
            listing=self.listing,
            login_url=self.login_url,
            username=username,
            password=password,
            allow_private=True,
        )

    @property
    def is_usable(self) -> bool:
        """False while the archive needs a login that the environment does not give."""
        return not self.login_url or bool(earthdata_login()[1])


def earthdata_login() -> tuple[str, str]:
    """The user name and password, or no name and a token."""
    return (
        os.environ.get("IONOWATCH_EARTHDATA_USERNAME", ""),
        os.environ.get("IONOWATCH_EARTHDATA_PASSWORD", ""),
    )


@cache
def presets() -> dict[str, Preset]:
    """Every preset by its key, in the order in which they are tried."""
    catalogue = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {
        key: Preset(key=key, **catalogue["archives"][series.pop("archive")], **series)
        for key, series in catalogue["series"].items()
    }


def mirrored(location: Location) -> Location:
    """With a mirror set, a preset's `https://host/path` becomes `MIRROR/host/path`.

    The mirror is a folder or a server with plain indexes, and is given no credentials.
    """
    mirror, parts = os.environ.get(MIRROR_VARIABLE), urlsplit(location.url)
    if not mirror or parts.hostname not in {urlsplit(p.url).hostname for p in presets().values()}:
        return location
    steps = unquote(parts.path).split("/")
    path = quote("/".join(step for step in steps if step.strip(".")))
    return replace(
        location,
        url=f"{mirror.rstrip('/')}/{parts.hostname}/{path}",
        listing="none" if location.listing == "none" else "html",
        username="",
        password="",
        login_url="",
        allow_private=True,
    )
