"""An NTRIP client for versions 1 and 2. Needs no Django."""

import re
import socket
import ssl
from base64 import b64encode
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import reduce
from operator import xor
from typing import Self
from urllib.parse import quote, unquote, urlsplit

from portal.core.addresses import connect
from portal.harvest.archives.base import (
    CHUNK_BYTES,
    LoginError,
    UnavailableError,
    connection_trouble,
)
from portal.harvest.archives.web import retry_after_s

SCHEMES = ("ntrip", "ntrips", "http", "https", "tcp")
_MAX_HEADER_BYTES = 2**14
_CHUNK_HEADER = re.compile(rb"(?:\r\n)?([0-9a-fA-F]+)[^\r\n]*\r\n")

Place = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class Mount:
    """A mount point, as `ntrip://host:port/NAME`, or `ntrips://` for TLS; or `tcp://host:port`.

    `place` is a latitude and longitude in degrees and a height in metres, to tell the caster.
    """

    url: str
    version: int = 2
    username: str = ""
    password: str = field(default="", repr=False)
    allow_private: bool = False
    timeout_s: float = 20
    place: Place | None = None


class Connection:
    """An open stream. Failures are `UnavailableError`s, and never quote the caster's words."""

    def __init__(self, mount: Mount) -> None:
        url = urlsplit(mount.url)
        secure = url.scheme in ("ntrips", "https")
        self._host, self._name = url.hostname or "", unquote(url.path).strip("/")
        self._buffer = b""
        self._chunk_left: int | None = None  # None unless the reply is chunked
        port = url.port or (443 if secure else 2101)
        try:
            link = connect(self._host, port, mount.timeout_s, allow_private=mount.allow_private)
            if secure:
                link = ssl.create_default_context().wrap_socket(link, server_hostname=self._host)
        except (OSError, UnicodeError) as error:
            raise self._error(connection_trouble(error)) from None
        self._socket: socket.socket = link
        if url.scheme == "tcp":
            return
        try:
            link.sendall(_request(mount, url.netloc, self._name))
            self._read_reply()
        except OSError as error:
            link.close()
            raise self._error(connection_trouble(error)) from None
        except UnavailableError:
            link.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def read(self, wait_s: float) -> bytes:
        """The next bytes of the stream; none if none came within the wait."""
        if data := self._payload():
            return data
        self._socket.settimeout(wait_s)
        try:
            self._receive()
        except TimeoutError:
            return b""
        except OSError:
            raise self._error("the connection was lost") from None
        return self._payload()

    def send_position(self, place: Place) -> None:
        try:
            self._socket.sendall(f"{gga(place, datetime.now(UTC))}\r\n".encode())
        except OSError:
            raise self._error("the connection was lost") from None

    def _receive(self) -> None:
        data = self._socket.recv(CHUNK_BYTES)
        if not data:
            raise self._error("the caster hung up")
        self._buffer += data

    def _payload(self) -> bytes:
        """Takes what is complete out of the buffer, less any chunk headers."""
        if self._chunk_left == 0:
            if header := _CHUNK_HEADER.match(self._buffer):
                self._chunk_left, self._buffer = int(header[1], 16), self._buffer[header.end() :]
                if not self._chunk_left:
                    raise self._error("the caster ended the stream")
            elif len(self._buffer) > 256:
                raise self._error("the stream's chunks are damaged")
        data = self._buffer[: self._chunk_left]
        self._buffer = self._buffer[len(data) :]
        if self._chunk_left is not None:
            self._chunk_left -= len(data)
        return data

    def _take_until(self, end: bytes) -> str:
        while (found := re.search(end, self._buffer)) is None:
            if len(self._buffer) > _MAX_HEADER_BYTES:
                raise self._error("the reply is not NTRIP")
            self._receive()
        text, self._buffer = self._buffer[: found.end()], self._buffer[found.end() :]
        return text.decode("latin-1")

    def _read_reply(self) -> None:
        """Either version's reply is taken, since old casters answer v2 requests in v1."""
        status = self._take_until(rb"\n")
        if status.startswith("ICY 200"):
            return  # any header lines that follow are passed over by the framing
        code = match[1] if (match := re.match(r"HTTP/\d\.\d (\d{3})", status)) else ""
        if code in ("401", "403") or "bad password" in status.lower():
            raise LoginError(f"{self._host}: the login was refused")
        no_mount = self._error(f"it has no mount point {self._name}")
        if status.startswith("SOURCETABLE") or code == "404":
            raise no_mount
        if not code:
            raise self._error("the reply is not NTRIP")
        lines = self._take_until(rb"(^|\n)\r?\n").lower().splitlines()
        headers = {key: value.strip() for key, _, value in (row.partition(":") for row in lines)}
        if code != "200":
            wait_s = retry_after_s(headers.get("retry-after", ""))
            raise UnavailableError(f"{self._host}: answered HTTP {code}", wait_s)
        if headers.get("content-type", "").startswith(("gnss/sourcetable", "text/html")):
            raise no_mount
        if "chunked" in headers.get("transfer-encoding", ""):
            self._chunk_left = 0

    def _error(self, cause: str) -> UnavailableError:
        return UnavailableError(f"{self._host}: {cause}")


def gga(place: Place, time: datetime) -> str:
    """NMEA's sentence for a fix. Casters ignore one with no satellites, so it claims twelve."""

    def angle(value_deg: float, digits: int, sides: str) -> str:
        degrees, minutes = divmod(round(abs(value_deg) * 60, 5), 60)
        return f"{degrees:0{digits}.0f}{minutes:08.5f},{sides[value_deg < 0]}"

    lat_deg, lon_deg, height_m = place
    body = f"GPGGA,{time:%H%M%S}.00,{angle(lat_deg, 2, 'NS')},{angle(lon_deg, 3, 'EW')},"
    body += f"1,12,1.0,{height_m:.1f},M,0.0,M,,"
    return f"${body}*{reduce(xor, body.encode()):02X}"


def _request(mount: Mount, host: str, name: str) -> bytes:
    lines = [f"GET /{quote(name)} HTTP/1.{mount.version - 1}", "User-Agent: NTRIP Ionowatch/1"]
    if mount.version == 2:
        lines += [f"Host: {host}", "Ntrip-Version: Ntrip/2.0", "Connection: close"]
        if mount.place:
            lines.append(f"Ntrip-GGA: {gga(mount.place, datetime.now(UTC))}")
    if mount.username or mount.password:
        pair = f"{mount.username}:{mount.password}".encode()
        lines.append(f"Authorization: Basic {b64encode(pair).decode()}")
    return "\r\n".join([*lines, "", ""]).encode()
