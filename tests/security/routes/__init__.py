"""Every route, the methods that it takes, who may use each, and a sound request for each.

A new route needs a line in one of the modules here, which are all loaded.
"""

import importlib
import pkgutil

from tests.security.calls import CALLS

__all__ = ["CALLS"]

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
