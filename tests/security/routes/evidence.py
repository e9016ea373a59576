"""The map of lost locks."""

from tests.security.calls import HERE, V1, public

public(f"{V1}/lookup/locks/{HERE}")
