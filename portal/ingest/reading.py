"""Turns a stored file into datasets, and keeps its status in step with them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from django.contrib.gis.geos import Point
from django.db import transaction

from portal.core import rows
from portal.core.jobs import requesting_transaction
from portal.core.storage import read_blob, store_blob
from portal.ingest.datasets import INTERVAL_S
from portal.ingest.models import DataFile, Dataset
from portal.ingest.packing import pack
from portal.ingest.signals import dataset_changed
from portal.stations.models import Station
from processing.content import Content
from processing.errors import InputError
from processing.formats.reading import read_all
from processing.geometry.pierce import great_circle_km
from processing.geometry.timescale import DAY_S, from_datetime, to_datetime
from processing.methods import METHOD_VERSIONS
from processing.observations import Observations
from processing.site import Site
from processing.station import StationData, cut_station
from processing.tec.signals import require_dual_frequency

_MOST_DAYS = 400
_MOST_WARNINGS = 50
# Wide enough for a position that was clicked on a map.
_SAME_STATION_KM = 100
_REPLACED_BY = "WHERE superseded_by_id = %s"


def read(file: DataFile) -> None:
    """Replaces the file's datasets by what it holds, or records why it cannot be used."""
    try:
        found, warnings = _usable_contents(file)
        stored = [(content, store_blob("datasets", pack(content))) for content in found]
        with requesting_transaction():
            if not _hold(file):
                return
            _remove_datasets(file)
            for content, key in stored:
                _add_dataset(file, content, key)
            is_pending = any(isinstance(content, StationData) for content in found)
            file.status = DataFile.Status.PROCESSING if is_pending else DataFile.Status.DONE
            file.error, file.warnings = "", warnings[:_MOST_WARNINGS]
            rows.update(file, "status", "error", "warnings", "method_version")
            _withdraw_earlier_versions(file)
    except InputError as error:
        fail(str(error), file.pk)


def fail(error: str, file_id: int) -> None:
    DataFile.objects.filter(pk=file_id).update(
        status=DataFile.Status.FAILED, error=_text(error), method_version=METHOD_VERSIONS["reading"]
    )


def delete_file(file: DataFile) -> None:
    """Removes a file, and takes its data out of every product."""
    with transaction.atomic():
        if _hold(file, even_superseded=True):
            file.superseded_by = None
            _remove_datasets(file)
            file.delete()


def refresh_status(file_ids: Iterable[int]) -> None:
    """Sets the status of files that have been read from that of their datasets."""
    status = DataFile.Status
    is_read = [status.PROCESSING.value, status.WAITING.value, status.DONE.value]
    locking = "WHERE id = ANY(%s) AND status = ANY(%s) ORDER BY id FOR NO KEY UPDATE"
    with transaction.atomic(savepoint=False):
        # The lock makes the last of two workers see what the first one did.
        for file in rows.select(DataFile, locking, [list(file_ids), is_read]):
            datasets = _datasets_of(file)
            file.error = next((each.waits_for for each in datasets if each.waits_for), "")
            file.status = status.WAITING if file.error else status.DONE
            if any(each.pending for each in datasets):
                file.status = status.PROCESSING
            rows.update(file, "status", "error")


def _datasets_of(file: DataFile) -> list[Dataset]:
    return rows.select(Dataset, "WHERE file_id = %s ORDER BY id", [file.pk])


def _hold(file: DataFile, even_superseded: bool = False) -> bool:
    """Locks the file's row. False if it was deleted, or replaced by a version that was read."""
    found = rows.select(DataFile, "WHERE id = %s FOR NO KEY UPDATE", [file.pk])
    return any(even_superseded or row.status != DataFile.Status.SUPERSEDED for row in found)


def _withdraw_earlier_versions(file: DataFile) -> None:
    """Versions between may have failed, so the whole line of them is followed."""
    newer, seen = [file], {file.pk}
    while newer:
        earlier = [each for f in newer for each in rows.select(DataFile, _REPLACED_BY, [f.pk])]
        newer = [f for f in earlier if f.pk not in seen and f.status != DataFile.Status.SUPERSEDED]
        for version in newer:
            seen.add(version.pk)
            version.status, version.error = DataFile.Status.SUPERSEDED, ""
            version.save(update_fields=["status", "error"])
            _remove_datasets(version)


def _remove_datasets(file: DataFile) -> None:
    for dataset in _datasets_of(file):
        dataset.file = file
        dataset_changed.send(Dataset, dataset=dataset, content=None)
        dataset.delete()


def _usable_contents(file: DataFile) -> tuple[list[Content], list[str]]:
    """One bad member of an archive is a warning. It is an error if nothing else is of use."""
    try:
        data = read_blob(file.key)
    except FileNotFoundError:
        raise InputError(f"{file.name}: no longer in the file storage; send it again") from None
    hint_gps_s = from_datetime(file.time_hint) if file.time_hint else None
    found: list[Content] = []
    warnings: list[str] = []
    refusals: list[str] = []
    for content in read_all(data, file.name, time_hint_gps_s=hint_gps_s, tec_interval_s=INTERVAL_S):
        warnings += content.warnings
        try:
            found += _prepared(file, replace(content, warnings=()))
        except InputError as error:
            refusals.append(str(error))
    if not found:
        raise InputError(refusals[0] if refusals else f"{file.name}: holds no data")
    return found, [_text(text) for text in dict.fromkeys(refusals + warnings)]


def _prepared(file: DataFile, content: Content) -> list[Content]:
    name = content.source or file.name
    if content.simulated != file.network.simulated:
        kinds = ("simulated", "real") if content.simulated else ("real", "simulated")
        raise InputError(f"{name}: {kinds[0]} data cannot go into a {kinds[1]} network")
    if content.span_gps_s() is None:
        raise InputError(f"{name}: holds no data")
    if not isinstance(content, StationData):
        # Without its name, the same content from two places is stored and loaded once.
        return [replace(content, source="") if content.kind == "navigation" else content]
    if isinstance(content, Observations):
        require_dual_frequency(content)
    code = _text(file.station_hint or content.site.code)[:60]
    if not code:
        raise InputError(f"{name}: does not name its station; send it with the station's code")
    return list(_days(replace(content, site=replace(content.site, code=code))))


def _days(data: StationData) -> Iterator[Content]:
    days = np.unique(data.time_gps_s // DAY_S).tolist()
    if len(days) > _MOST_DAYS:
        raise InputError(f"{data.source}: holds more than {_MOST_DAYS} days; split it")
    return (cut_station(data, day * DAY_S, (day + 1) * DAY_S) for day in days)


def _add_dataset(file: DataFile, content: Content, key: str) -> None:
    station = _station(file, content.site) if isinstance(content, StationData) else None
    span_gps_s = content.span_gps_s()
    assert span_gps_s is not None
    start, end = (to_datetime(min(max(time_gps_s, -2e9), 7e9)) for time_gps_s in span_gps_s)
    dataset = Dataset(
        file=file,
        kind=content.kind,
        format=_text(content.format)[:100],
        station=station,
        start=start,
        end=end,
        key=key,
        pending=station is not None,
    )
    dataset_changed.send(Dataset, dataset=rows.insert(dataset), content=content)


def _station(file: DataFile, site: Site) -> Station:
    """The network's station of that code, which is created or placed from the file if need be."""
    described: dict[str, Any] = {}
    if site.geodetic:
        lat_deg, lon_deg, height_m = map(round, site.geodetic, (9, 9, 4))  # a tenth of a millimetre
        described = {"position": Point(lon_deg, lat_deg, srid=4326), "height_m": height_m}
    known = rows.select(
        Station, "WHERE network_id = %s AND code = %s", [file.network_id, site.code]
    )
    station, *_ = known or file.network.stations.get_or_create(code=site.code, defaults=described)
    station.network = file.network
    if described and station.position is None:
        station.position, station.height_m = described["position"], height_m
        station.save(update_fields=["position", "height_m"])
    elif described and station.position and not station.surveyed:
        apart_km = float(great_circle_km(lat_deg, lon_deg, station.position.y, station.position.x))
        if apart_km > _SAME_STATION_KM:
            raise InputError(
                f"{file.name}: was recorded {apart_km:.0f} km from the station {station.code}; "
                "send it with another code, or mark the station's position as surveyed"
            )
    return station


def _text(text: str) -> str:
    """PostgreSQL takes neither NUL nor a lone surrogate, and a damaged file may hold both."""
    return text.replace("\0", "").encode(errors="replace").decode()
