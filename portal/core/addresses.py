"""Connections to addresses that users typed in, kept away from the server's own network.

The check is made on the very address that is then connected to, for every connection. So neither
a redirect nor a name that resolves differently the second time gets round it.
"""

import ipaddress
import socket
from typing import Any
from urllib.parse import urlsplit

import requests
from django.utils.translation import gettext as _
from requests.adapters import HTTPAdapter
from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.connectionpool import HTTPConnectionPool, HTTPSConnectionPool

from processing.errors import InputError

_LOCAL_SUFFIXES = (".localhost", ".local", ".internal")
_NAT64 = ipaddress.ip_network("64:ff9b::/96")


class PrivateAddressError(InputError):
    """An address that is not on the public internet."""

    def __init__(self, host: str) -> None:
        super().__init__(_("%(host)s is not a public address") % {"host": host})


def is_public(address: str) -> bool:
    """Whether an IP address is on the public internet, even when wrapped in an IPv6 one."""
    ip = ipaddress.ip_address(address)
    if isinstance(ip, ipaddress.IPv6Address):
        wrapped = ipaddress.IPv4Address(ip.packed[-4:]) if ip in _NAT64 else None
        if inner := wrapped or ip.ipv4_mapped or ip.sixtofour:
            return is_public(str(inner))
        if ip.is_site_local:
            return False
    return ip.is_global and not ip.is_multicast and not ip.is_reserved


def check_url(
    url: str, schemes: tuple[str, ...] = ("http", "https"), *, allow_private: bool = False
) -> None:
    """Raises `InputError` for a URL that is plainly unfit. For forms: it looks no name up."""
    try:
        parts = urlsplit(url)
        host, _port = (parts.hostname or "").rstrip("."), parts.port
        host.encode("idna")
    except ValueError:
        raise InputError(_("the address is not a valid URL")) from None
    if parts.scheme not in schemes or not host:
        starts = (" " + _("or") + " ").join(f"{scheme}://" for scheme in schemes)
        raise InputError(_("the address must start with %(starts)s") % {"starts": starts})
    if "@" in parts.netloc:
        raise InputError(_("the address must not hold a user name or password"))
    if "\\" in url or " " in host or not url.isprintable():
        raise InputError(_("the address is not a valid URL"))
    if not allow_private and _is_plainly_private(host):
        raise PrivateAddressError(host)


def _is_plainly_private(host: str) -> bool:
    try:
        # inet_aton also reads the forms 127.1, 0x7f000001 and 2130706433.
        return not is_public(host if ":" in host else socket.inet_ntoa(socket.inet_aton(host)))
    except (OSError, ValueError):
        return f".{host}".endswith(_LOCAL_SUFFIXES)


def connect(
    host: str, port: int, timeout_s: float | None, *, allow_private: bool = False
) -> socket.socket:
    """A TCP connection. Raises `PrivateAddressError` if any address of the host is private."""
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    addresses = [str(entry[4][0]) for entry in found]
    if not allow_private and not all(map(is_public, addresses)):
        raise PrivateAddressError(host)
    for address in addresses[:-1]:
        try:
            return socket.create_connection((address, port), timeout_s)
        except OSError:
            continue
    return socket.create_connection((addresses[-1], port), timeout_s)


class _PublicConnection(HTTPConnection):
    def _new_conn(self) -> socket.socket:
        timeout_s = self.timeout if isinstance(self.timeout, int | float) else None
        return connect(self.host, self.port, timeout_s)


class _PublicTlsConnection(_PublicConnection, HTTPSConnection):
    pass


class _PublicPool(HTTPConnectionPool):
    ConnectionCls = _PublicConnection


class _PublicTlsPool(HTTPSConnectionPool):
    ConnectionCls = _PublicTlsConnection


class _PublicAdapter(HTTPAdapter):
    def init_poolmanager(self, *args: Any, **kwargs: Any) -> None:
        super().init_poolmanager(*args, **kwargs)
        self.poolmanager.pool_classes_by_scheme = {"http": _PublicPool, "https": _PublicTlsPool}


def guarded_session(*, allow_private: bool = False) -> requests.Session:
    """A session whose requests raise `PrivateAddressError` rather than reach a private address.

    A proxy would resolve names out of our sight, so only `allow_private` sessions use one.
    """
    session = requests.Session()
    if not allow_private:
        session.trust_env = False
        session.mount("http://", _PublicAdapter())
        session.mount("https://", _PublicAdapter())
    return session
