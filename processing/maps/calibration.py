"""The last step of a nowcast or forecast: from what the field says to what then happened."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from processing.arrays import Floats
from processing.levels import RteciSettings

_SUREST = 1e-9
_FADE = 1.0  # in log RTECI: a shift ends this far outside the thresholds


def _log_odds(chance: Floats) -> Floats:
    chance = np.minimum(np.maximum(chance, _SUREST), 1 - _SUREST)
    return np.log(chance / (1 - chance))


def odds_terms(chance: Floats) -> Floats:
    """1, min(x, 0) and max(x, 0) of the log-odds x, along a new last axis."""
    odds = _log_odds(chance)
    return np.stack([np.ones_like(odds), np.minimum(odds, 0), np.maximum(odds, 0)], axis=-1)


@dataclass(frozen=True)
class LevelCalibration:
    """Of one threshold. The default changes nothing."""

    shift: float = 0.0  # added to the logarithm of a value near the threshold
    odds: tuple[float, ...] = (0.0, 1.0, 1.0)  # the weights of `odds_terms` in the new log-odds

    def chance(self, raw: Floats) -> Floats:
        if self.odds == LevelCalibration.odds:
            return raw
        odds, (constant, below, above) = _log_odds(raw), self.odds
        return 1 / (1 + np.exp(-constant - np.where(odds < 0, below, above) * odds))


@dataclass(frozen=True)
class Calibration:
    """Every part is a rising function, so a worse sky never gets a better answer."""

    active: LevelCalibration = LevelCalibration()
    high: LevelCalibration = LevelCalibration()

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`; what is left out changes nothing."""
        return cls(**{k: LevelCalibration(v["shift"], tuple(v["odds"])) for k, v in fields.items()})

    def log_rteci(self, raw: Floats, settings: RteciSettings) -> Floats:
        """A value that lies a threshold's shift below it comes to lie on it."""
        moderate, high = math.log(settings.moderate_tecu_s), math.log(settings.high_tecu_s)
        most = min(high - moderate, _FADE) / 3  # keeps the order where thresholds are close
        first, second = (min(max(each.shift, -most), most) for each in (self.active, self.high))
        knots = moderate - _FADE, moderate - first, high - second, high + _FADE
        return raw + np.interp(raw, knots, (0, first, second, 0))

    def chances(self, p_active: Floats, p_high: Floats) -> tuple[Floats, Floats]:
        p_active = self.active.chance(p_active)
        return p_active, np.minimum(self.high.chance(p_high), p_active)


UNCALIBRATED = Calibration()
