"""The plan, its calendar, its score and its morning messages."""

from tests.security.calls import HERE, OWNER, SIM, USERS, V1, public, route, row

public(f"{V1}/lookup/plan/{HERE}", f"{V1}/lookup/plan/skill/{SIM}")
public(f"/lookup/plan/{HERE}", f"/lookup/plan/calendar.ics{HERE}")
route(f"/lookup/plan/mornings/{SIM}", GET=USERS, POST=(OWNER, {"watch": "{watch}", "hour": "6"}))
row(f"{V1}/watches/{{watch}}/morning/", OWNER, OWNER, {"hour": 6}, False)
