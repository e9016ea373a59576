"""Moving structures, scintillation and proposed thresholds."""

from tests.security.calls import MANAGERS, SIM, V1, form, public

public(f"{V1}/structures/{SIM}", f"{V1}/structures/scintillation/{SIM}")
PROPOSED = {"moderate_tecu_s": 0.004, "high_tecu_s": 0.012}
form("/manage/sim/thresholds/", MANAGERS, PROPOSED)
form(f"{V1}/networks/sim/thresholds/", MANAGERS, PROPOSED)
