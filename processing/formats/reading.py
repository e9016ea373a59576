"""The one way into every file: what it is, is told from its content and never from its name."""

import importlib
import io
import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import IO

from processing.combine import merge_observations
from processing.content import Content
from processing.errors import InputError
from processing.formats import limits, rinex_obs
from processing.formats.limits import Budget, LimitError
from processing.formats.stream import Stream, file_chunks
from processing.formats.unpacking import Members, unpack
from processing.geometry.ephemerides import Navigation
from processing.geometry.semicircles import unit_warnings
from processing.observations import Observations

Source = str | os.PathLike[str] | bytes

_HEAD_BYTES = 2**16
# Modules with `sniff(head)` and `parse(data, name)`, those with the surest signs first. They load
# in turn, so that reading one kind does not import them all.
_FORMATS = (
    "rinex_nav",
    "sp3",
    "ionex",
    "bias_sinex",
    "dcb",
    "geomagnetic",
    "ismr",
)
_WEB_PAGE = re.compile(rb"\s*(<\?xml[^>]*>\s*|<!--.*?-->\s*)?<(!doctype html|html|head|body)", re.I)
_OTHER_RINEX = {b"M": "meteorological data", b"C": "clocks"}


@dataclass(frozen=True)
class _Request:
    time_hint_gps_s: float | None
    tec_interval_s: float | None
    may_convert: bool = True  # off for what the operator's converter wrote


def read(
    source: Source,
    name: str = "",
    *,
    time_hint_gps_s: float | None = None,
    tec_interval_s: float | None = None,
) -> Content:
    """The one thing that a file holds. Takes the arguments of `read_all`.

    An archive's pieces of one station are joined, and observations go before orbits beside them.
    """
    found = read_all(source, name, time_hint_gps_s=time_hint_gps_s, tec_interval_s=tec_interval_s)
    observations = [item for item in found if isinstance(item, Observations)]
    if len(found) == 1:
        return found[0]
    if len({item.site.code for item in observations}) == 1:
        return merge_observations(observations)
    raise InputError(f"{_name(source, name)}: holds {len(found)} files; use read_all")


def read_all(
    source: Source,
    name: str = "",
    *,
    time_hint_gps_s: float | None = None,
    tec_interval_s: float | None = None,
) -> list[Content]:
    """Everything in a file, given as a path or as bytes; never an empty list.

    `name` is what messages call the file. `time_hint_gps_s` dates RTCM 3, which gives no week.
    With `tec_interval_s`, RINEX observations keep only what TEC at that interval needs, which is
    faster and lets a day at 1 Hz fit in little memory. Raises `InputError`.
    """
    return _read_all(source, _name(source, name), _Request(time_hint_gps_s, tec_interval_s))


def _read_all(source: Source, name: str, request: _Request) -> list[Content]:
    contents: list[Content] = []
    errors: list[InputError] = []
    with _members(source, name) as members:
        for member in members:
            if isinstance(member, InputError):
                errors.append(member)
                continue
            try:
                contents += _with_warnings(
                    list(map(_reviewed, _parse(member, request))), member.warnings
                )
            except LimitError:
                raise
            except InputError as error:
                errors.append(_explained(error, member))
            except (ValueError, LookupError, ArithmeticError) as error:
                # Damage that no reader foresaw must still not stop a batch or a worker.
                cause = f"{type(error).__name__}: {' '.join(str(error).split())[:100]}"
                errors.append(InputError(f"{member.name}: damaged in an unforeseen way ({cause})"))
    if not contents:
        raise errors[0] if errors else InputError(f"{name}: the archive holds no files")
    return _with_warnings(contents[:1], [f"not read: {error}" for error in errors]) + contents[1:]


def plain_text(source: Source, most_bytes: int) -> bytes:
    """The start of the first RINEX observation file inside, with all packing taken off."""
    name = _name(source, "")
    with _members(source, name) as members:
        for member in members:
            if isinstance(member, Stream) and rinex_obs.sniff(member.peek(_HEAD_BYTES)):
                return member.read(most_bytes)
    raise InputError(f"{name}: holds no RINEX observations")


def _name(source: Source, name: str) -> str:
    return name or ("the data" if isinstance(source, bytes) else os.fspath(source))


@contextmanager
def _members(source: Source, name: str) -> Iterator[Members]:
    with _open(source, name) as file:
        # A pipe has no size, so only the absolute limits hold for it.
        size_bytes = file.seek(0, io.SEEK_END) if file.seekable() else limits.MAX_FILE_BYTES
        if file.seekable():
            file.seek(0)
        stream = Stream(file_chunks(file), name, [])
        with closing(unpack(stream, Budget(name, size_bytes))) as members:
            yield members


def _open(source: Source, name: str) -> IO[bytes]:
    try:
        return io.BytesIO(source) if isinstance(source, bytes) else Path(source).open("rb")
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None


def _parse(stream: Stream, request: _Request) -> list[Content]:
    if stream.compact_text and (obs := rinex_obs.parse_compact(stream, request.tec_interval_s)):
        return [obs]
    head = stream.peek(_HEAD_BYTES)
    if rinex_obs.sniff(head):
        return [rinex_obs.parse_stream(stream, request.tec_interval_s)]
    if not head.strip():
        raise InputError(f"{stream.name}: the file is empty")
    if _WEB_PAGE.match(head):
        raise InputError(
            f"{stream.name}: an HTML page, not data: the download probably met a login or an error"
        )
    if b"RINEX VERSION / TYPE" in head[:100] and head[20:21] in _OTHER_RINEX:
        raise InputError(f"{stream.name}: RINEX {_OTHER_RINEX[head[20:21]]}, which is not used")
    for module in map(_module, _FORMATS):
        if module.sniff(head):
            return [module.parse(_whole(stream), stream.name)]
    if _module("georinex_dataset").sniff(head):
        return _parse_netcdf(_whole(stream), stream.name)
    if (logs := _module("receiver_logs")).sniff(head):
        return logs.parse_all(stream, stream.name, request.time_hint_gps_s, request.tec_interval_s)
    if b"RINEX VERSION / TYPE" in head:
        raise InputError(
            f"{stream.name}: RINEX, but its first line gives no known version and type"
        )
    if request.may_convert and (converter := _module("converter")).is_configured():
        converted = replace(request, may_convert=False)
        return converter.parse_all(
            stream, stream.name, lambda path: _read_all(path, stream.name, converted)
        )
    raise InputError(
        f"{stream.name}: not a kind of file that Ionowatch reads, such as RINEX or a receiver log"
    )


def _reviewed(content: Content) -> Content:
    """Orbits can have the wrong unit whatever file they came in."""
    if not isinstance(content, Navigation):
        return content
    return _with_warnings([content], unit_warnings(content))[0]


def _parse_netcdf(data: bytes, name: str) -> list[Content]:
    importlib.import_module("netCDF4")  # once here, and not again in every child
    biscef, georinex = _module("biscef"), _module("georinex_dataset")

    isolated = partial(
        _module("isolation").isolated,
        cpu_limit_s=5 + 2 * len(data) // 2**20,
        failure=f"{name}: the NetCDF file is damaged",
    )
    if not biscef.sniff(data[:_HEAD_BYTES]):
        return isolated(partial(georinex.parse_all, data, name))
    # The rest is done here, since a child pays a fault for every page of memory that it touches.
    rows, site, format_name = isolated(partial(biscef.contents, data, name))
    return [_module("monitor").monitor_series(rows, site, name, format_name)]


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"processing.formats.{name}")


def _whole(stream: Stream) -> bytes:
    whole = io.BytesIO()
    for chunk in stream:
        if whole.write(chunk) and whole.tell() > limits.MAX_TABLE_BYTES:
            limit = limits.size_text(limits.MAX_TABLE_BYTES)
            raise LimitError(f"{stream.name}: larger than the limit of {limit} for its kind")
    return whole.getvalue()


def _with_warnings(contents: list[Content], warnings: list[str]) -> list[Content]:
    if not warnings:
        return contents
    return [
        replace(item, warnings=tuple(dict.fromkeys((*warnings, *item.warnings))))
        for item in contents
    ]


def _explained(error: InputError, member: Stream) -> InputError:
    """Damaged packing is the cause of whatever then went wrong with the content."""
    if member.warnings:
        return InputError(f"{member.name}: {member.warnings[0]}; nothing usable is left")
    return error
