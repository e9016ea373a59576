"""A network's public messages: the worst level on its map, and where it is."""

from datetime import datetime, timedelta
from typing import Any

from django.contrib.gis.geos import GEOSGeometry, MultiPolygon, Polygon
from django.db import transaction
from django.db.models import QuerySet

from alerts.watches.models import Bulletin, NetworkState, UseState
from alerts.watches.tracking import Kind
from alerts.watches.use_areas import Areas, areas_by_use, burst_area, shapes_of
from portal.core import clock
from portal.core.locks import lock_until_commit
from portal.products.layers import layer_of
from portal.products.models import Product, StationHour
from portal.skill.choice import default_method
from portal.stations.models import Network
from processing.levels import Level

UPDATE = "update"
UPDATE_EVERY = timedelta(minutes=30)  # the areas move while a warning lasts

_OUTLINE_TOLERANCE_DEG = 0.1
_WARNED_AREA_MATTERS = timedelta(hours=24)


State = NetworkState | UseState


def issued(network: Network, use: str = "") -> QuerySet[Bulletin]:
    """Those of one feed, newest first, without tests."""
    return Bulletin.of_every_feed.filter(network=network, use=use).exclude(kind=Kind.TEST)


@transaction.atomic
def follow_product(product: Product) -> None:
    """Takes in a live product, or the newest of a simulated network."""
    network = product.network
    states = NetworkState.objects.select_for_update()
    state, _ = states.get_or_create(network=network)
    if state.data_end and product.data_end < state.data_end:
        return
    shapes = shapes_of(layer_of(product, f"areas.{default_method(network)}"))
    if bursts := burst_area(network):
        shapes[Level.MODERATE] = MultiPolygon(*shapes.get(Level.MODERATE, ()), *bursts)
    _follow(state, Areas(shapes, product.data_end, product.fresh_until))


@transaction.atomic
def follow_uses(network: Network) -> None:
    """Takes in each use's ground map, after live data or a simulated network's."""
    lock_until_commit("use feeds", network.pk)
    for use, areas in areas_by_use(network).items():
        state, _ = UseState.objects.select_for_update().get_or_create(network=network, use=use)
        _follow(state, areas)


def _follow(state: State, areas: Areas) -> None:
    shapes, data_end = areas.shapes, areas.data_end
    level, now = max(shapes, default=Level.UNKNOWN), clock.now()
    is_calming = level == Level.QUIET and state.warned
    if is_calming and data_end and _has_gone_blind(state, data_end, shapes[level]):
        level = Level.UNKNOWN
    state.observe(level, data_end, Level.MODERATE, now, areas.fresh_until)
    if kind := state.announce(Level.MODERATE, now) or _update_due(state, now):
        rings = {each.label: _rings(shapes[each]) for each in shapes if each > Level.QUIET}
        _issue(state, kind, now, rings)
    state.save()


@transaction.atomic
def follow_clock() -> None:
    """Says so where data has stopped, or an all-clear is due."""
    now = clock.now()
    kinds = NetworkState, UseState
    for state in [s for kind in kinds for s in kind.objects.select_for_update().order_by("pk")]:
        has_no_areas = state.level_at(now) <= Level.QUIET
        if has_no_areas and (kind := state.announce(Level.MODERATE, now)):
            _issue(state, kind, now, {})
            state.save()


def _has_gone_blind(state: State, data_end: datetime, quiet: GEOSGeometry) -> bool:
    """A map also turns all quiet when the stations under the disturbance stop.

    The area alone does not tell, since a map's edges move with the satellites.
    """
    network = state.network
    recent = issued(network, state.use).filter(data_end__gte=data_end - _WARNED_AREA_MATTERS)
    warning = recent.exclude(areas={}).first()
    if not warning or not warning.data_end:
        return False
    # A late station stays on the map for as long as its habit allows.
    then = _stations(network, warning.data_end, timedelta(seconds=clock.longest_fresh_s()))
    if then <= _stations(network, data_end, clock.HOUR):
        return False
    areas = [Polygon(ring).buffer(0) for rings in warning.areas.values() for ring in rings]
    seen = sum(area.intersection(quiet.buffer(0)).area for area in areas)
    return seen < sum(area.area for area in areas) / 2


def _stations(network: Network, end: datetime, span: timedelta) -> set[int]:
    """Those that had data in the span up to a time."""
    hours = StationHour.objects.filter(
        station__network=network,
        station__excluded=False,
        hour__range=(end - span - clock.HOUR, end),
        data_end__gt=end - span,
    )
    return set(hours.values_list("station", flat=True))


def _update_due(state: State, now: datetime) -> str | None:
    last = issued(state.network, state.use).first()
    if not (state.warned and last and last.data_end and state.data_end):
        return None
    if state.lost or state.level_at(now) == Level.UNKNOWN:
        return None
    is_due = state.level > last.level or state.data_end - last.data_end >= UPDATE_EVERY
    return UPDATE if is_due else None


def _issue(state: State, kind: str, now: datetime, areas: dict[str, Any]) -> None:
    last, level = issued(state.network, state.use).first(), state.level_at(now)
    Bulletin.of_every_feed.create(
        network=state.network,
        use=state.use,
        kind=kind,
        level=level,
        warning_open=bool(state.warned),
        areas=areas if level > Level.QUIET else {},
        data_end=state.data_end,
        replaces=last if last and (last.warning_open or last.kind == Kind.COVERAGE_LOST) else None,
    )


def _rings(shape: Any) -> list[Any]:
    """Outer rings only, since a CAP polygon cannot have holes."""
    outlines: Any = (Polygon(polygon.exterior_ring) for polygon in shape)
    return [each.simplify(_OUTLINE_TOLERANCE_DEG, True).coords[0] for each in outlines]
