"""Every kind of evidence. A new one is a module with a `KIND`, and its name in `_MODULES`."""

from importlib import import_module

from processing.verdicts.kind import Kind

_MODULES = (
    "delay",
    "rates",
    "tracking",
    "lost_lock",
    "baseline",
    "i95",
    "wall",
    "rotec",
    "scintillation",
    "ripple",
    "mover",
)

KINDS: dict[str, Kind] = {name: import_module(f"{__name__}.{name}").KIND for name in _MODULES}
