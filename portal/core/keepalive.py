"""Makes both ends of a database connection notice when the other's machine has vanished.

Jobs and the leadership of streams are held by advisory locks, which go with their connection. A
machine that loses power closes nothing, and by the kernel's defaults its locks would stay for over
two hours.
"""

import socket
from typing import Any

IDLE_S, INTERVAL_S, PROBES = 30, 10, 3
_LIMIT_MS = 1000 * (IDLE_S + PROBES * INTERVAL_S)  # also for data that is never acknowledged

# PostgreSQL's setting for its end, and the socket option for this one, where the system has it.
_OPTIONS = (
    ("tcp_keepalives_idle", "TCP_KEEPIDLE", IDLE_S),
    ("tcp_keepalives_interval", "TCP_KEEPINTVL", INTERVAL_S),
    ("tcp_keepalives_count", "TCP_KEEPCNT", PROBES),
    ("tcp_user_timeout", "TCP_USER_TIMEOUT", _LIMIT_MS),
)


def keep_alive(link: Any) -> None:
    """Takes a psycopg connection. One over a local socket is left as it is."""
    with socket.socket(fileno=socket.dup(link.fileno())) as own:
        if own.family == socket.AF_UNIX:
            return
        own.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for _, option, value in _OPTIONS:
            if hasattr(socket, option):
                own.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
    link.execute("; ".join(f"SET {setting} = {value}" for setting, _, value in _OPTIONS))


def on_connection(connection: Any, **_: Any) -> None:
    if connection.vendor == "postgresql":
        keep_alive(connection.connection)
