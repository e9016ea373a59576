"""The plan, its calendar, its score and its morning messages."""

from tests.security.calls import HERE, SIM, USERS, V1, form, public

public(f"{V1}/lookup/plan/{HERE}", f"{V1}/lookup/plan/skill/{SIM}")
public(f"/lookup/plan/{HERE}", f"/lookup/plan/calendar.ics{HERE}")
form(f"/lookup/plan/mornings/{SIM}", USERS, {})
