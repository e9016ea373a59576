"""The next hour, from past data only."""

import numpy as np

from processing.geometry.timescale import HOUR_S
from processing.indices.table import RteciTable
from processing.maps.analysis import fit_model
from processing.maps.estimate import MAX_AGE_S, ended_by
from processing.maps.gridded import GriddedModel
from processing.maps.lattice import Lattice
from processing.maps.memo import Memo
from processing.maps.parameters import FORECAST, Parameters
from processing.maps.staggered import Terms, longest_lag_s

FORECAST_HISTORY_S = 2 * HOUR_S

_LEADS_S = np.linspace(0, HOUR_S, 5)


def fit_forecast(
    table: RteciTable,
    issued_gps_s: float,
    parameters: Parameters = FORECAST,
    terms: Terms | None = None,
    within: Lattice | None = None,
    memo: Memo | None = None,
) -> GriddedModel:
    """The hour after `issued_gps_s`, from the windows that had ended by then.

    `terms`, `within` and `memo` are those of `analysis.fit_model`.
    """
    history_s = FORECAST_HISTORY_S + longest_lag_s(terms, issued_gps_s)
    used = ended_by(table, issued_gps_s - history_s, issued_gps_s)
    valid_gps_s = issued_gps_s, issued_gps_s + MAX_AGE_S
    return fit_model(
        used, parameters, issued_gps_s + _LEADS_S, issued_gps_s, valid_gps_s, terms, within, memo
    )
