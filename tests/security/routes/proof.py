"""Scores against real positions, and users' own logs."""

from tests.security.calls import ANYONE, HERE, SIM, V1, public, route

_LOG = b"%  GPST latitude(deg)\n2024/01/10 12:00:00 50.5 4.5 100 1 9\n"

public(f"/skill/positions/{SIM}", f"{V1}/skill/positions/{SIM}")
public(f"/lookup/report/{HERE}&log=ABeKyEAB")
route(f"/lookup/report/log/{SIM}", POST=(ANYONE, {"log": ("mine.pos", _LOG)}))
