"""Draws a user's position errors over the verdicts of a report, and says which was to blame."""

from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from processing.geometry.timescale import from_datetime, to_datetime
from processing.levels import Level
from processing.positions.scores import Score, score, window_starts_gps_s
from processing.positions.truth import BAD, GOOD, QUARTER_S, Truth

Context = dict[str, Any]


def overlay(report: Context, log: Truth) -> Context:
    """Places are percentages of the plot, from its left and its top."""
    start_gps_s, end_gps_s = from_datetime(report["start"]), from_datetime(report["end"])
    log = log.select((log.time_gps_s >= start_gps_s) & (log.time_gps_s < end_gps_s))
    by_time = {from_datetime(w["time"]): Level[w["level"].upper()] for w in report["windows"]}
    windows_gps_s = window_starts_gps_s(log)
    levels = np.array([by_time.get(time, Level.UNKNOWN) for time in windows_gps_s.flat], np.int8)
    unstated = np.full(levels.shape, np.nan)
    found = score(log, levels, unstated, unstated)

    def across(time_gps_s: float) -> float:
        return 100 * (time_gps_s - start_gps_s) / (end_gps_s - start_gps_s)

    decades = np.log10(np.maximum(log.error_m, 0.001))
    known = decades[np.isfinite(decades)]
    low, high = (int(np.floor(known.min())), int(known.max() // 1) + 1) if len(known) else (0, 1)

    def down(decade: float) -> float:
        return 94 - 88 * (decade - low) / (high - low)

    marks = [
        {
            "left": across(time_gps_s + QUARTER_S / 2),
            # A receiver that moved has no error to draw, only whether it was fixed.
            "top": down(decade) if np.isfinite(decade) else 25.0 if label == BAD else 75.0,
            "label": label,
            "time": to_datetime(time_gps_s),
            "error_m": float(f"{10**decade:.2g}") if np.isfinite(decade) else None,
        }
        for time_gps_s, decade, label in zip(log.time_gps_s, decades, log.label, strict=True)
        if np.isfinite(decade) or label in (GOOD, BAD)
    ]
    ticks = [{"top": down(d), "error_m": f"{10.0**d:g}"} for d in range(low, high + 1)]
    return {
        "summary": _blame(found),
        "marks": marks,
        "ticks": ticks if len(known) else [],
        "bad": found.bad,
        "bad_quiet": found.bad_quiet,
        "bad_unknown": found.bad_unknown,
        "bad_warned": found.bad - found.bad_quiet - found.bad_unknown,
        "good": found.good,
        "good_warned": found.good_warned,
    }


def _blame(found: Score) -> str:
    warned = found.bad - found.bad_quiet - found.bad_unknown
    if not found.bad + found.good:
        return _(
            "Your log has no quarter-hour to judge in this period. It needs ten minutes of "
            "positions in one, from a receiver that stood still or worked in RTK."
        )
    if not found.bad:
        return _("Your positions were good throughout.")
    if warned >= 0.8 * found.bad:
        return _("It was probably the sky: it was disturbed when your positions were bad.")
    if found.bad_quiet >= 0.8 * found.bad:
        return _(
            "Look at your equipment, its corrections and its surroundings: nothing that we "
            "measured explains the times when your positions were bad."
        )
    if found.bad_unknown > warned + found.bad_quiet:
        return _("There is no telling: the sky is unknown for most of your bad positions.")
    return _("The sky explains only some of your bad positions.")
