"""Ionowatch as a library: arrays in, arrays out, with no database and no network.

    import ionowatch
    table = ionowatch.rteci("BAKE00CAN_R_20203030000_01D_30S_MO.crx.gz", nav="brdc3030.20n.gz")
    frame = table.to_pandas()

The names are those of `processing`, where the science lives, and each loads when first used.
"""

from typing import TYPE_CHECKING, Any

import processing

if TYPE_CHECKING:
    from processing import *  # noqa: F403

__all__ = processing.__all__


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(processing, name)


def __dir__() -> list[str]:
    return sorted(__all__)
