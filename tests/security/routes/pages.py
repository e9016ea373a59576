"""Place search and the expert map."""

from tests.security.calls import SIM, V1, public

public(f"/map/{SIM}", f"/map/profiles.svg{SIM}", f"{V1}/places/{SIM}&q=Bru")
