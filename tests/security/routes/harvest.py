"""Asking for the public support files."""

from tests.security.calls import MANAGERS, V1, route

route(f"{V1}/sources/support/", False, POST=(MANAGERS, {"network": "real"}))
