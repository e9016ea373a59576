"""Tells the IGS's provisional products from its final ones. Only their names say which they are."""

import re

# A long name's solution type, as in COD0OPSRAP_2024…; or a short one, as in igr23136 and corg1320.
_PROVISIONAL = re.compile(
    r"(^|/)(\w{7}(RAP|ULT|NRT|RTS|PRD|P\dD)_|ig[ruv]\d{5}|([a-z]{2}r|c[12]p)g\d{3}0\.)[^/]*$",
    re.IGNORECASE,
)


def is_provisional(path: str) -> bool:
    """Whether a file of orbits or ionosphere maps is a rapid or predicted one."""
    return _PROVISIONAL.search(path) is not None
