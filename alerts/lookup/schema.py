"""The lookup's routes as OpenAPI describes them. Replies are built as plain dicts, for speed."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter

from alerts.lookup.uses import USE_NAMES
from alerts.lookup.wording import REASONS, USERS
from portal.products.layers import METHODS
from processing.levels import Level

Schema = dict[str, Any]


def _object(**properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _list(items: Schema, description: str = "") -> Schema:
    return {
        "type": "array",
        "items": items,
        **({"description": description} if description else {}),
    }


def _one_of(*names: str) -> Schema:
    return {"type": "string", "enum": list(names)}


def _or_null(schema: Schema, description: str = "") -> Schema:
    choices = {"enum": [*schema["enum"], None]} if "enum" in schema else {}
    return (
        schema
        | choices
        | {"nullable": True}
        | ({"description": description} if description else {})
    )


_TEXT, _FLAG = {"type": "string"}, {"type": "boolean"}
_NUMBER, _WHOLE = {"type": "number"}, {"type": "integer"}
_TIME = {"type": "string", "format": "date-time"}
_LEVEL = _one_of(*(level.label for level in Level))
_ICAO_LEVEL = _one_of("none", "moderate", "severe", "unknown")
_DOP = _object(satellites=_WHOLE, gdop=_NUMBER, pdop=_NUMBER, hdop=_NUMBER, vdop=_NUMBER)
_DISTURBED = _list(_TEXT, "The moderate and high satellites.")
_KP_BIN = _object(
    start=_TIME, end=_TIME, kp=_NUMBER, position=_one_of("inside", "near", "outside"), summary=_TEXT
)
_USE = _or_null(_one_of(*USE_NAMES), "The use that `level` is the verdict for.")
_ERROR_M = _or_null(
    _object(expected=_NUMBER, low=_NUMBER, high=_NUMBER), "The 3-D position error, and its range."
)
_EVIDENCE = _object(
    kind=_TEXT,
    label=_TEXT,
    source=_TEXT,
    distance_km=_or_null(_NUMBER),
    age_s=_or_null(_WHOLE),
    level=_LEVEL,
    value=_or_null(_NUMBER),
    unit=_TEXT,
)
_VERDICT = _object(
    level=_LEVEL,
    reason=_or_null(_one_of(*REASONS), "Why the level is unknown."),
    summary=_TEXT,
    error_m=_ERROR_M,
    advice=_list(_TEXT),
    cause=_or_null(_one_of("ionosphere", "troposphere"), "The likelier one, of a warning."),
    base_km=_or_null(_NUMBER, "As given, or as assumed."),
    correction_age_s=_or_null(_NUMBER, "As given, or as assumed."),
    data_age_s=_or_null(_WHOLE, "Of this use's own evidence."),
    distance_km=_or_null(_NUMBER, "To the nearest source of this use's evidence."),
    evidence=_list(_EVIDENCE),
)
_SECONDS = _object(**{level.label: _WHOLE for level in Level})
_BRIEFS = _object(**dict.fromkeys(USE_NAMES, _object(level=_LEVEL, error_m=_ERROR_M)))
_WORST_EVIDENCE = _list(
    _object(**_EVIDENCE["properties"], time=_TIME), "The worst of each measure and source."
)
_DISTANCE = _or_null(_NUMBER, "To the nearest station that the answer rests on.")

WHEN = [
    OpenApiParameter("time", OpenApiTypes.DATETIME, description="ISO 8601; now if left out."),
    OpenApiParameter("systems", description="Constellations, such as `GE`; `GRECJ` if left out."),
    OpenApiParameter("network", description="If left out, the one that knows the place best."),
]
SCOPE = [
    *WHEN,
    OpenApiParameter("use", enum=list(USE_NAMES), description="Makes `level` that use's verdict."),
    OpenApiParameter("base_km", float, description="The distance to the RTK or DGPS base."),
    OpenApiParameter("correction_age_s", float, description="The age of DGPS corrections."),
]
METHOD = OpenApiParameter(
    "method", enum=METHODS, description="If left out, the one that scores best for the network."
)
BOX = OpenApiParameter("bbox", description="west,south,east,north: a finer map of just that box.")
PLACE = [
    OpenApiParameter("lat", float, required=True, description="Degrees north, or `69°39'N`."),
    OpenApiParameter("lon", float, required=True, description="Degrees east, -180 to 180."),
]
PERIOD = [
    OpenApiParameter("start", OpenApiTypes.DATETIME, description="A day before `end` by default."),
    OpenApiParameter("end", OpenApiTypes.DATETIME, description="At most 7 days after `start`."),
]

ERROR = _object(detail=_TEXT)
_ARRIVAL = _object(
    kind=_one_of("bubble", "wall", "wave"),
    **dict.fromkeys(("label", "summary", "motion", "unit"), _TEXT),
    **dict.fromkeys(("time", "earliest", "latest", "seen"), _TIME),
    **dict.fromkeys(("heading_deg", "speed_m_s", "speed_error_m_s", "width_km"), _WHOLE),
    overhead=_FLAG,
    speed_measured=_FLAG,
    strength=_NUMBER,
    uses=_list(_one_of(*USE_NAMES), "Those that it harms."),
)
ANSWER = _object(
    arrivals=_list(_ARRIVAL, "What is overhead or on its way. An empty list is no all-clear."),
    level=_LEVEL,
    use=_USE,
    uses=_object(**dict.fromkeys(USE_NAMES, _VERDICT)),
    distance_km=_DISTANCE,
    evidence=_list(_EVIDENCE, "What `level` rests on."),
    place_data_age_s=_or_null(_WHOLE, "The age of the data from around the place."),
    summary=_TEXT,
    reason=_or_null(_one_of(*REASONS), "Why the level is unknown."),
    simulated=_FLAG,
    lat_deg=_NUMBER,
    lon_deg=_NUMBER,
    time=_TIME,
    network=_or_null(_TEXT),
    method=_or_null(_one_of(*METHODS)),
    systems=_TEXT,
    data_age_s=_or_null(_WHOLE, "From the end of the data to `time`; zero inside the data."),
    data_end=_or_null(_TIME),
    newest_time=_or_null(_TIME, "With no data for `time`: the newest time that has an answer."),
    advice=_object(**dict.fromkeys(USERS, _TEXT)),
    directions=_or_null(_one_of("orbits", "stations"), "`stations` if any came without an orbit."),
    satellites=_list(
        _object(
            satellite=_TEXT,
            azimuth_deg=_NUMBER,
            elevation_deg=_NUMBER,
            ipp_lat_deg=_NUMBER,
            ipp_lon_deg=_NUMBER,
            level=_LEVEL,
            rteci_tecu_s=_or_null(_NUMBER),
            p_active=_or_null(_NUMBER, "The chance of moderate or high."),
            p_high=_or_null(_NUMBER),
            l1_delay_m=_or_null(_NUMBER, "The whole slant delay, from the TEC map."),
            drop=_FLAG,
            correlation_time_s=_or_null(_NUMBER),
            correlation_distance_km=_or_null(_NUMBER),
            range_error_m=_or_null(_NUMBER, "How much the L1 range wanders within an hour."),
        )
    ),
    drop=_list(_TEXT, "The satellites that it is advisable to leave out."),
    dop=_object(
        all=_or_null(_DOP),
        kept=_or_null(_DOP, "Without those in `drop`."),
        undisturbed=_or_null(_DOP, "Without every moderate and high satellite."),
    ),
    scintillation=_list(
        _object(
            station=_TEXT,
            distance_km=_NUMBER,
            time=_TIME,
            s4=_or_null(_NUMBER),
            s4_level=_ICAO_LEVEL,
            sigma_phi_rad=_or_null(_NUMBER),
            sigma_phi_level=_ICAO_LEVEL,
        )
    ),
    events=_list(
        _object(
            station=_TEXT,
            distance_km=_NUMBER,
            time=_TIME,
            satellite=_TEXT,
            intensity=_WHOLE,
            cause=_TEXT,
            cause_name=_TEXT,
            max_rotec_tecu_min=_NUMBER,
        ),
        "RoTEC events at stations nearby.",
    ),
    outlook=_or_null(_KP_BIN, "For a time beyond the forecast: the coarse outlook from Kp."),
)
AHEAD = _object(
    simulated=_FLAG,
    use=_USE,
    uses=_object(**dict.fromkeys(USE_NAMES, _VERDICT)) | {"description": "The worst of the hour."},
    distance_km=_DISTANCE,
    forecast=_list(
        _object(
            time=_TIME, level=_LEVEL, disturbed=_DISTURBED, data_end=_or_null(_TIME), uses=_BRIEFS
        )
    ),
    outlook=_list(_KP_BIN),
    outlook_note=_TEXT,
)
HISTORY = _object(
    level=_LEVEL | {"description": "The worst of the period; never quiet if it has gaps."},
    summary=_TEXT,
    simulated=_FLAG,
    lat_deg=_NUMBER,
    lon_deg=_NUMBER,
    start=_TIME,
    end=_TIME,
    systems=_TEXT,
    use=_USE,
    uses=_object(**dict.fromkeys(USE_NAMES, _object(**_VERDICT["properties"], seconds=_SECONDS))),
    distance_km=_DISTANCE,
    seconds=_SECONDS,
    spells=_list(
        _object(
            start=_TIME,
            end=_TIME,
            duration_s=_WHOLE,
            level=_LEVEL,
            reason=_or_null(_one_of(*REASONS)),
            disturbed=_DISTURBED,
            error_m=_ERROR_M,
            evidence=_WORST_EVIDENCE,
        )
    ),
    evidence=_WORST_EVIDENCE,
    stations=_list(_object(station=_TEXT, distance_km=_NUMBER, seconds=_WHOLE), "And baselines."),
    gaps=_list(_object(start=_TIME, end=_TIME, duration_s=_WHOLE, reason=_one_of(*REASONS))),
    windows=_list(
        _object(
            time=_TIME,
            level=_LEVEL,
            **{f"{level.label}_satellites": _WHOLE for level in Level},
            disturbed=_DISTURBED,
            network=_or_null(_TEXT),
            method=_or_null(_TEXT),
            error_m=_ERROR_M,
            source=_or_null(_TEXT, "The nearest station or baseline that the level rests on."),
            distance_km=_or_null(_NUMBER),
            evidence=_list(_EVIDENCE),
            uses=_BRIEFS,
        )
    ),
)
GROUND = _object(
    type=_one_of("FeatureCollection"),
    simulated=_FLAG,
    time=_TIME,
    use=_USE,
    uses=_object(**dict.fromkeys(USE_NAMES, _object(level=_LEVEL))) | {"description": "The worst."},
    features=_list(
        _object(
            type=_one_of("Feature"),
            geometry=_object(type=_one_of("MultiPolygon"), coordinates=_list({})),
            properties=_object(
                level=_LEVEL, network=_TEXT, method=_or_null(_TEXT), data_age_s=_WHOLE
            ),
        )
    ),
)
LOCKS = _object(
    type=_one_of("FeatureCollection"),
    simulated=_FLAG,
    time=_TIME,
    features=_list(
        _object(
            type=_one_of("Feature"),
            geometry=_object(type=_one_of("Point"), coordinates=_list(_NUMBER)),
            properties=_object(
                station=_TEXT,
                satellite=_TEXT,
                kind=_one_of("lost_lock", "slips"),
                label=_TEXT,
                value=_WHOLE,
                unit=_TEXT,
                time=_TIME,
                age_s=_WHOLE,
                level=_LEVEL | {"description": "Moderate if the station had a burst of them."},
                network=_TEXT,
            ),
        )
    ),
)
