"""GLONASS phases whose frequency channel was not known when they were read.

RTCM's MSM4 and MSM6 give a phase in metres and leave the channel to another message. Such a phase
is kept in metres, as `M1C` in place of `L1C`, until a navigation file tells the channel.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.constants import SPEED_OF_LIGHT_M_S
from processing.observations import Observations

IN_METRES = "M"
# By band: the frequency of channel 0, and the step from one channel to the next.
CARRIERS_HZ = {"1": (1602e6, 562.5e3), "2": (1246e6, 437.5e3)}


def channel_by_slot(channels: Mapping[int, int]) -> Floats:
    """Indexed by slot; NaN where the channel is not known."""
    return np.array([channels.get(slot, np.nan) for slot in range(256)])


def with_channels(
    obs: Observations, channels: Mapping[int, int], *, keep_unknown: bool = False
) -> Observations:
    """With every phase in cycles: L = M f / c. The data's own channels go before those given.

    A phase whose channel is still not known becomes NaN, or with `keep_unknown` stays in metres.
    """
    records = obs.systems.get("R")
    if records is None or not any(name[0] == IN_METRES for name in records.values):
        return obs
    channel = channel_by_slot({**channels, **obs.glonass_channels})[records.prn]
    values, lli = dict(records.values), dict(records.lli)
    for name in [name for name in values if name[0] == IN_METRES]:
        phase, (first_hz, step_hz) = "L" + name[1:], CARRIERS_HZ[name[1]]
        phase_m, flags = values.pop(name), lli.pop(name)
        if (
            keep_unknown
            and np.isfinite(left_m := np.where(np.isnan(channel), phase_m, np.nan)).any()
        ):
            values[name], lli[name] = left_m, flags
        cycles = phase_m * (first_hz + step_hz * channel) / SPEED_OF_LIGHT_M_S
        if keep_unknown and np.isnan(cycles).all():
            continue
        known = values.get(phase, cycles)
        values[phase] = np.where(np.isnan(known), cycles, known)
        lli[phase] = flags | lli.get(phase, flags)
    return replace(obs, systems={**obs.systems, "R": replace(records, values=values, lli=lli)})
