"""What a history of resets, or of gradients, does to the filters of PPP and RTK."""

import numpy as np

from processing.arrays import Floats
from processing.verdicts.memory import remembered
from processing.verdicts.readings import Readings
from processing.verdicts.uses import USES

PPP_FADE_S = 3000.0  # about the time in which a float ambiguity converges
RTK_FADE_S = 5400.0  # biased float ambiguities last until their satellites have set

# A filter rides out one bad window, so the newest alone counts for this much.
_PPP_AT_ONCE = 0.52
_RTK_AT_ONCE = 0.7


def ppp_stress(rows: Readings, reset_share: Floats) -> tuple[Floats, Floats]:
    """The stress, and where only the past causes a warning, the minutes until it has faded."""
    stress = np.maximum(remembered(rows, reset_share, PPP_FADE_S), _PPP_AT_ONCE * reset_share)
    limit = USES["ppp"].moderate
    minutes = 5 * np.ceil(PPP_FADE_S / 300 * np.log(np.maximum(stress / limit, 1.0)))
    return stress, np.where((minutes > 0) & (reset_share < limit), minutes, np.nan)


def rtk_gradient(rows: Readings, gradient: Floats) -> Floats:
    """The gradient that a rover's ambiguities bear, in the unit given."""
    return np.maximum(remembered(rows, gradient, RTK_FADE_S), _RTK_AT_ONCE * gradient)
