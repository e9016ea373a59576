"""The expert map."""

from tests.security.calls import SIM, public

public(f"/map/{SIM}", f"/map/profiles.svg{SIM}")
