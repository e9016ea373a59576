"""The planner's routes as OpenAPI describes them."""

from drf_spectacular.utils import OpenApiParameter

from alerts.lookup import schema as lookup
from alerts.lookup.schema import (
    _FLAG,
    _LEVEL,
    _NUMBER,
    _TEXT,
    _TIME,
    _WHOLE,
    _list,
    _object,
    _one_of,
    _or_null,
)
from alerts.lookup.uses import USE_NAMES
from alerts.planner.wording import BANDS, REASONS
from processing.planning.drivers import INPUTS
from processing.planning.record import TARGETS
from processing.planning.scoring import RIVALS

PARAMETERS = [
    *lookup.PLACE,
    *lookup.SCOPE,
    OpenApiParameter("work_from", int, description="The local hour when work starts; 7."),
    OpenApiParameter("work_until", int, description="The local hour when it ends; 17."),
    OpenApiParameter("work_hours", int, description="How many hours in a row the job needs; 3."),
]
ERRORS = {(status, "application/json"): lookup.ERROR for status in (400, 404)}

_REASON, _BAND, _FIGURE = _or_null(_one_of(*REASONS)), _one_of(*BANDS), _or_null(_NUMBER)
_SCORE = _object(
    cases=_WHOLE,
    troubled=_WHOLE,
    brier=_FIGURE,
    **{f"skill_vs_{rival}": _FIGURE for rival in RIVALS},
)
_LEADS = _list(
    _object(
        lead_h=_WHOLE,
        has_skill=_FLAG,
        decided_by=_one_of("network", "prior"),
        network=_SCORE,
        prior=_SCORE,
    )
)
_BASIS = {
    "kind": _one_of("prior", "archive"),
    "archive_hours": _WHOLE,
    "optional_inputs": _list(_one_of(*INPUTS)),
    "scored_days": _WHOLE,
}
_BEST = _object(start=_TIME, end=_TIME, p_trouble=_NUMBER, trouble=_BAND, pdop=_FIGURE)
_HOUR = _object(
    start=_TIME,
    p_trouble=_or_null(_NUMBER, "Of a moderate or high level for a quarter of the hour or more."),
    trouble=_BAND,
    reason=_REASON,
    satellites=_or_null(_WHOLE, "The fewest above the mask."),
    pdop=_or_null(_NUMBER, "The worst."),
    working=_FLAG,
    best=_FLAG,
)
PLAN = _object(
    summary=_TEXT,
    reason=_REASON,
    simulated=_FLAG,
    lat_deg=_NUMBER,
    lon_deg=_NUMBER,
    time=_TIME,
    time_zone=_TEXT,
    use=_or_null(_one_of(*USE_NAMES)),
    base_km=_FIGURE,
    systems=_TEXT,
    work_from=_WHOLE,
    work_until=_WHOLE,
    work_hours=_WHOLE,
    level_now=_LEVEL,
    network=_or_null(_TEXT),
    distance_km=_FIGURE,
    data_end=_or_null(_TIME),
    basis=_or_null(_object(**_BASIS, summary=_TEXT)),
    days=_list(
        _object(date={"type": "string", "format": "date"}, best=_or_null(_BEST), summary=_TEXT)
    ),
    hours=_list(_HOUR),
    skill=_LEADS,
)
SKILL = _object(
    network=_or_null(_TEXT),
    simulated=_FLAG,
    basis=_object(**_BASIS),
    targets=_object(**dict.fromkeys(TARGETS, _LEADS)),
)
