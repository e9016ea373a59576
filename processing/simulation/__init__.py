"""A network under a known ionosphere, written as real RINEX.

Every value depends only on the seed, the site, the satellite and the absolute time, so files made
separately for adjacent spans join without a seam.
"""

from processing.simulation.effects import (
    Background,
    Bubble,
    Effect,
    Planar,
    TroposphericCell,
    Wall,
    Wave,
)
from processing.simulation.network import Simulation, Truth, storm
from processing.simulation.oval import Oval
from processing.simulation.receiver import Receiver, Slip
from processing.simulation.sites import DEMO_SITES, THESIS_SITES, dense_sites, scattered_sites

__all__ = [
    "DEMO_SITES",
    "THESIS_SITES",
    "Background",
    "Bubble",
    "Effect",
    "Oval",
    "Planar",
    "Receiver",
    "Simulation",
    "Slip",
    "TroposphericCell",
    "Truth",
    "Wall",
    "Wave",
    "dense_sites",
    "scattered_sites",
    "storm",
]
