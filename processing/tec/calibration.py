"""From one station-day of phases and codes to absolute TEC (Seemala and Delay 2010)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Floats, run_starts
from processing.errors import InputError
from processing.geometry.magnetic import to_magnetic
from processing.geometry.orbits import Orbits
from processing.geometry.pierce import slant_to_vertical
from processing.geometry.timescale import DAY_S, HOUR_S, to_iso
from processing.tec.arcs import ArcSeries
from processing.tec.bias_equations import BLOCK_S, Block, BlockMemory, map_blocks, station_blocks
from processing.tec.biases import CodeBiases
from processing.tec.calibrated import CalibratedTec, LinkBias, TecSettings
from processing.tec.grid import VtecMaps
from processing.tec.levelling import LevelledTec, level
from processing.tec.receiver_bias import (
    BiasSolution,
    Pair,
    ReceiverBias,
    main_pair,
    pair_of,
    solve_biases,
)
from processing.tec.satellite_biases import SatelliteBias, satellite_biases
from processing.tec.series import DualFrequency

__all__ = ["CalibratedTec", "MapCoverageError", "TecSettings", "calibrate"]

# What no fit can see: a floor in ns, and the error of the mapping function as a share of VTEC.
_MODEL_ERROR = {"station": (0.6, 0.10), "ionex": (0.15, 0.04)}
_GIVEN_SIGMA_NS = 0.1
_DOUBTFUL_SIGMA_NS = 3.0
_SHORT_S = 6 * HOUR_S
# The least that a night can hold: the plasmasphere, thickest over the magnetic equator, remains.
_LEAST_POLAR_TECU = 0.5
_LEAST_EQUATORIAL_TECU = 2.0
_LOW_SHARE = 0.02
_MOST_VTEC_TECU = 500.0  # twice the highest seen in any storm


class MapCoverageError(InputError):
    """The IONEX map is of another place or day than the observations."""


def calibrate(
    series: DualFrequency | ArcSeries,
    orbits: Orbits,
    biases: Sequence[CodeBiases] = (),
    *,
    ionex: VtecMaps | None = None,
    receiver_bias: ReceiverBias | float | None = None,
    settings: TecSettings | None = None,
    start_gps_s: float = -np.inf,
    memory: BlockMemory | None = None,
) -> CalibratedTec:
    """Absolute TEC, with one receiver bias for each pair of codes over the whole series.

    The bias is `receiver_bias` if there is one: an earlier day's, or nanoseconds on the main pair.
    Else it is found against `ionex`, else from the station's own data. Of `biases` and `ionex`,
    only satellites' biases are read. Samples before `start_gps_s` serve only to level later ones.
    Calls for one station's growing day are quicker if they share a `memory`, at first empty.
    """
    settings = settings or TecSettings()
    name = series.source or series.site.code
    tec = level(series, settings.mask_deg, start_gps_s)
    if not len(tec):
        raise InputError(
            f"{name}: no satellite above {settings.mask_deg:g}° has phases and codes on two "
            "frequencies for ten minutes without a break"
        )
    published = [*biases, *([ionex.biases] if ionex and ionex.biases is not None else [])]
    middle_gps_s = float(tec.time_gps_s.min() + tec.time_gps_s.max()) / 2
    satellites = satellite_biases(tec.links, published, orbits, middle_gps_s)

    held, source = _held(tec, receiver_bias)
    if held is None and ionex is not None:
        source, blocks = "ionex", map_blocks(tec, ionex)
        if not blocks:
            raise MapCoverageError(
                f"{ionex.source}: the map does not cover {series.site.code} "
                f"on {to_iso(middle_gps_s)[:10]}"
            )
    else:
        blocks = station_blocks(tec, settings.bias_shell_height_km, memory)
        if not blocks:
            raise InputError(f"{name}: too little data to tell the receiver's bias from the TEC")
    solution = solve_biases(tec, satellites, blocks, held if source == "earlier" else None)
    vertical = slant_to_vertical(tec.elevation_deg, settings.shell_height_km)
    if source == "station":
        solution = _lifted(tec, satellites, solution, vertical)
    elif held and source == "given":
        # Applied after the fit, which would otherwise bend the other biases to undo it.
        change_ns = held.bias_ns - solution.receivers[held.pair].bias_ns
        solution = _shifted(tec, solution, change_ns * _tecu_per_ns(tec)[held.pair])
    links = _link_biases(tec, satellites, solution)
    stec_tecu = _slant_tecu(tec, links)
    vtec_tecu = float(np.median(stec_tecu * vertical))
    common_ns = held.sigma_ns if held else _model_error_ns(tec, source, blocks, vtec_tecu)
    receivers = _with_common_error(solution, common_ns, main_pair(tec))
    common_tecu = common_ns * np.array([link.tecu_per_ns for link in tec.links])
    first = np.flatnonzero(run_starts(tec.arc))
    bias_sigma_tecu = np.hypot(solution.arc_sigma_tecu, common_tecu[tec.link[first]])
    result = CalibratedTec(
        time_gps_s=tec.time_gps_s,
        satellite=np.array([link.satellite for link in tec.links]).take(tec.link),
        arc=tec.arc,
        stec_tecu=stec_tecu,
        sigma_tecu=np.hypot(tec.level_sigma_tecu[first], bias_sigma_tecu)[tec.arc],
        azimuth_deg=tec.azimuth_deg,
        elevation_deg=tec.elevation_deg,
        site=series.site,
        interval_s=series.interval_s,
        settings=settings,
        receiver_biases=receivers,
        bias_source=source,
        link_biases=links,
        repaired_slips=tec.repaired_slips,
        dropped=tec.dropped,
        source=series.source,
        warnings=series.warnings + _warnings(tec, links, receivers[0], source, bool(published)),
        simulated=series.simulated,
    )
    return _without_bad_data(result, solution, vertical)


def _held(tec: LevelledTec, bias: ReceiverBias | float | None) -> tuple[ReceiverBias | None, str]:
    if isinstance(bias, ReceiverBias):
        # A bias on other codes says nothing about these.
        return (bias, "earlier") if bias.pair == main_pair(tec) else (None, "station")
    if bias is None:
        return None, "station"
    if not abs(bias) < 1000:
        raise InputError(f"receiver bias {bias:g} ns: give -1000 to 1000 ns")
    return ReceiverBias(*main_pair(tec), float(bias), _GIVEN_SIGMA_NS), "given"


def _link_biases(
    tec: LevelledTec, satellites: Sequence[SatelliteBias], solution: BiasSolution
) -> tuple[LinkBias, ...]:
    rows = []
    for link, known, own_ns in zip(
        tec.links, satellites, solution.channel_ns.tolist(), strict=True
    ):
        receiver_ns = solution.receivers[pair_of(link)].bias_ns
        if known.source == "none":
            rows.append(LinkBias(*link, own_ns, 0.0, receiver_ns, "estimated"))
        else:
            rows.append(LinkBias(*link, known.bias_ns, own_ns, receiver_ns, known.source))
    return tuple(rows)


def _slant_tecu(tec: LevelledTec, links: Sequence[LinkBias]) -> Floats:
    total_tecu = [(b.satellite_ns + b.channel_ns + b.receiver_ns) * b.tecu_per_ns for b in links]
    return tec.biased_tecu + np.array(total_tecu)[tec.link]


def _lifted(
    tec: LevelledTec, satellites: Sequence[SatelliteBias], solution: BiasSolution, vertical: Floats
) -> BiasSolution:
    """Raises the receiver's biases where the fit leaves the night's TEC below what is possible."""
    stec_tecu = _slant_tecu(tec, _link_biases(tec, satellites, solution))
    sound = ~solution.stray_arcs[tec.arc]
    assert tec.site.geodetic is not None
    mag_lat_deg, _ = to_magnetic(*tec.site.geodetic[:2], tec.time_gps_s[0])
    equatorial = np.cos(np.radians(mag_lat_deg)) ** 4
    least_tecu = _LEAST_POLAR_TECU + (_LEAST_EQUATORIAL_TECU - _LEAST_POLAR_TECU) * equatorial
    lacking_tecu = (least_tecu / vertical - stec_tecu)[sound]
    lift_tecu = max(float(np.quantile(lacking_tecu, 1 - _LOW_SHARE)), 0.0) if sound.any() else 0.0
    return _shifted(tec, solution, lift_tecu)


def _tecu_per_ns(tec: LevelledTec) -> dict[Pair, float]:
    return {pair_of(link): link.tecu_per_ns for link in tec.links}


def _shifted(tec: LevelledTec, solution: BiasSolution, slant_tecu: float) -> BiasSolution:
    """With the receiver's biases changed so that all slant TEC grows by this much."""
    per_ns = _tecu_per_ns(tec)
    receivers = {
        pair: replace(bias, bias_ns=bias.bias_ns + slant_tecu / per_ns[pair])
        for pair, bias in solution.receivers.items()
    }
    return replace(solution, receivers=receivers)


def _model_error_ns(
    tec: LevelledTec, source: str, blocks: Sequence[Block], vtec_tecu: float
) -> float:
    floor_ns, share = _MODEL_ERROR[source]
    per_ns = _tecu_per_ns(tec)[main_pair(tec)]
    # Gradients that look like a bias cancel over a day, but not over a few hours.
    shortness = max(DAY_S / BLOCK_S / len(blocks), 1) ** 0.5
    return float(np.hypot(floor_ns, share * vtec_tecu / per_ns)) * shortness


def _with_common_error(
    solution: BiasSolution, common_ns: float, main: Pair
) -> tuple[ReceiverBias, ...]:
    """The receiver's biases with their whole uncertainty, the main pair first."""
    biases = [
        replace(bias, sigma_ns=float(np.hypot(bias.sigma_ns, common_ns)))
        for bias in solution.receivers.values()
    ]
    return tuple(sorted(biases, key=lambda bias: bias.pair != main))


def _without_bad_data(
    tec: CalibratedTec, solution: BiasSolution, vertical: Floats
) -> CalibratedTec:
    vtec_tecu = tec.stec_tecu * vertical
    failures = {
        "stray_arc": solution.stray_arcs[tec.arc],
        "negative": vtec_tecu < 0,
        "implausible": vtec_tecu > _MOST_VTEC_TECU,
    }
    dropped, bad = Counter(tec.dropped), np.zeros(len(tec), dtype=bool)
    for reason, rows in failures.items():
        dropped[reason] += int((rows & ~bad).sum())
        bad |= rows
    if bad.all():
        raise InputError(
            f"{tec.source or tec.site.code}: no TEC is plausible with a receiver bias of "
            f"{tec.receiver_bias.bias_ns:.1f} ns"
        )
    warnings = tec.warnings
    if bad.mean() > 0.1:
        warnings += (f"{bad.mean():.0%} of the TEC is negative or stray, and was dropped",)
    kept = tec.select(~bad) if bad.any() else tec
    return replace(kept, dropped=dict(+dropped), warnings=warnings)


def _warnings(
    tec: LevelledTec, links: Sequence[LinkBias], main: ReceiverBias, source: str, has_files: bool
) -> tuple[str, ...]:
    warnings = []
    sources = {link.source for link in links if link.satellite[0] == main.system}
    if "file" not in sources:
        cause = "no bias file holds these satellites at this time" if has_files else "no bias file"
        instead = "broadcast group delays" if "broadcast" in sources else "estimates from the data"
        warnings.append(f"{cause}: satellite biases are {instead}")
    hours = float(np.ptp(tec.time_gps_s)) / HOUR_S
    if source == "station" and (hours * HOUR_S < _SHORT_S or main.sigma_ns > _DOUBTFUL_SIGMA_NS):
        warnings.append(
            f"the receiver's bias is known only to {main.sigma_ns:.1f} ns from these {hours:.1f} "
            "hours; a whole day or an IONEX map gives a better one"
        )
    return tuple(warnings)
