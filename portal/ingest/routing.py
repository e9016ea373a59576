"""Which network a file is for, going by the stations that it names."""

import io
import re
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import PurePath
from typing import IO

from portal.stations.models import Network
from processing.errors import InputError
from processing.formats import bias_sinex, dcb, geomagnetic, ionex, rinex_nav, rinex_obs, sp3
from processing.formats.limits import Budget
from processing.formats.stream import Stream, file_chunks
from processing.formats.unpacking import unpack
from processing.site import station_code

_HEAD_BYTES = 2**16
_MOST_MEMBERS = 50
_SUPPORT_FORMATS = (rinex_nav, sp3, ionex, bias_sinex, dcb, geomagnetic)
_MARKER = re.compile(rb"^(.{60})MARKER NAME", re.MULTILINE)
# Monitors and loggers start their files' names with the station's, and go on with a date or a mark.
_NAMED = re.compile(r"[A-Za-z0-9]{4}(?=[\d_. -]|$)")


@dataclass
class Naming:
    """What the first lines of a file, or of an archive's first members, tell."""

    codes: set[str] = field(default_factory=set)
    is_support: bool = False  # orbits, biases, maps or indices, and nothing else


def naming_of(file: IO[bytes], name: str) -> Naming:
    """Looks at headers alone. A damaged file names nothing here; the worker says what is wrong."""
    naming, kinds = Naming(), set()
    with suppress(InputError, ValueError):
        budget = Budget(name, file.seek(0, io.SEEK_END))
        file.seek(0)
        with closing(unpack(Stream(file_chunks(file), name, []), budget)) as members:
            for member in islice(members, _MOST_MEMBERS):
                if isinstance(member, Stream):
                    head = member.peek(_HEAD_BYTES)
                    is_rinex = rinex_obs.sniff(head)
                    is_support = not is_rinex and any(f.sniff(head) for f in _SUPPORT_FORMATS)
                    kinds.add(is_support)
                    if not is_support and (code := _code(head if is_rinex else b"", member.name)):
                        naming.codes.add(code)
    file.seek(0)
    naming.is_support = kinds == {True}
    return naming


def _code(rinex_head: bytes, name: str) -> str:
    marker = _MARKER.search(rinex_head)
    if code := station_code(marker[1].decode(errors="replace") if marker else "", name):
        return code if code.isprintable() else ""
    named = _NAMED.match(PurePath(name).name)
    return named[0].upper() if named else ""


def networks_with(codes: Iterable[str], among: Iterable[Network]) -> list[Network]:
    """Those that have any of these stations; or, if some have all that are known, just those."""
    wanted = list(codes)
    held = {
        network: set(network.stations.filter(code__in=wanted).values_list("code", flat=True))
        for network in among
    }
    known = set().union(*held.values())
    holders = [network for network, own in held.items() if own]
    return [network for network in holders if held[network] == known] or holders
