"""The state of the ionosphere over one hour, in space and time."""

from dataclasses import replace

import numpy as np

from processing.geometry.timescale import HOUR_S
from processing.indices.table import WINDOW_S, RteciTable
from processing.maps.analysis import fit_model
from processing.maps.estimate import MAX_AGE_S, ended_by
from processing.maps.gridded import GriddedModel
from processing.maps.lattice import Lattice
from processing.maps.memo import Memo
from processing.maps.parameters import NOWCAST, Parameters
from processing.maps.peaks import Peaks
from processing.maps.staggered import Terms, longest_lag_s

NOWCAST_HISTORY_S = HOUR_S

# A live user asks some minutes after the last data. By then its finest detail has faded.
_AFTER_END_S = (600.0, 1800.0)


def fit_nowcast(
    table: RteciTable,
    start_gps_s: float,
    end_gps_s: float,
    parameters: Parameters = NOWCAST,
    terms: Terms | None = None,
    within: Lattice | None = None,
    memo: Memo | None = None,
) -> GriddedModel:
    """The field from `start_gps_s` to `end_gps_s`, from the windows that had ended by then.

    `terms`, `within` and `memo` are those of `analysis.fit_model`.
    """
    history_s = NOWCAST_HISTORY_S + longest_lag_s(terms, end_gps_s)
    used = ended_by(table, start_gps_s - history_s, end_gps_s)
    starts_gps_s = np.arange(start_gps_s // WINDOW_S * WINDOW_S, end_gps_s, WINDOW_S)
    frames_gps_s = np.append(starts_gps_s + WINDOW_S / 2, np.add(end_gps_s, _AFTER_END_S))
    valid_gps_s = start_gps_s, end_gps_s + MAX_AGE_S
    model = fit_model(used, parameters, frames_gps_s, end_gps_s, valid_gps_s, terms, within, memo)
    lags_s = {code: end_gps_s - term.end_gps_s for code, term in (terms or {}).items()}
    return replace(model, peaks=Peaks.of(used, start_gps_s, lags_s))
