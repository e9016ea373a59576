"""The words that the route table is written in.

`{name}` is a row of the world. Unless a line says otherwise, its
reply is about the simulated network, though a real one is the portal's default.
"""

from dataclasses import dataclass, field

from tests.security.world import ROLES

ANYONE = frozenset(ROLES)
USERS = ANYONE - {"anonymous"}
OWNER = frozenset({"user"})
ANY_MANAGER = USERS - OWNER
MANAGERS = ANY_MANAGER - {"stranger"}
ADMIN = frozenset({"administrator"})


@dataclass(frozen=True)
class Call:
    address: str
    method: str
    allowed: frozenset
    body: dict = field(default_factory=dict)
    simulated: bool | None = True  # None for a reply that holds no data

    def __str__(self):
        return f"{self.method} {self.address}"

    @property
    def is_api(self):
        return self.address.startswith("/api/")


CALLS = []


def route(address, simulated=True, **methods):
    for method, rule in methods.items():
        allowed, body = rule if isinstance(rule, tuple) else (rule, {})
        CALLS.append(Call(address, method, allowed, body, simulated))


def public(*addresses, simulated=True):
    for address in addresses:
        route(address, simulated, GET=ANYONE)


def form(address, allowed, body, simulated=True):
    route(address, simulated, GET=allowed, POST=(allowed, body))


def row(address, readers, writers, body, simulated=True, methods=("PUT", "PATCH")):
    changes = dict.fromkeys(methods, (writers, body))
    route(address, simulated, GET=readers, DELETE=writers, **changes)


SIM = "?network=sim"
HERE = f"{SIM}&lat=50.5&lon=4.5"
AT_STATION = f"{SIM}&station={{code}}"
DAY = "start=2024-01-10&end=2024-01-11"

V1 = "/api/v1"
