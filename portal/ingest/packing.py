"""The stored form of a file's content.

Types and their fields are stored by name. A field that is added later needs a default, and a
renamed one needs a new version in `processing.storage`.
"""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from processing import storage
from processing.content import Content
from processing.formats.geomagnetic import GeomagneticIndices
from processing.geometry.ephemerides import Navigation, PreciseOrbits
from processing.observations import Observations, SystemRecords
from processing.site import Site
from processing.slant import SlantSeries
from processing.tec.biases import CodeBiases
from processing.tec.grid import VtecMaps

_KIND = "dataset"
_TYPES: dict[str, type] = {
    "biases": CodeBiases,
    "indices": GeomagneticIndices,
    "monitor": SlantSeries,
    "navigation": Navigation,
    "observations": Observations,
    "records": SystemRecords,
    "site": Site,
    "sp3": PreciseOrbits,
    "vtec": VtecMaps,
}
_NAMES = {kind: name for name, kind in _TYPES.items()}


def pack(content: Content) -> bytes:
    """The same content always gives the same bytes."""
    arrays: storage.Arrays = {}
    return storage.dump(_KIND, {"content": _describe(content, arrays)}, **arrays)


def unpack(data: bytes) -> Content:
    header, arrays = storage.load(_KIND, data)
    return _rebuild(header["content"], arrays)


def _describe(value: Any, arrays: storage.Arrays) -> Any:
    if isinstance(value, np.ndarray):
        arrays[name := str(len(arrays))] = value
        return {"array": name}
    if is_dataclass(value):
        given = [field.name for field in fields(value) if field.init]
        parts = {name: _describe(getattr(value, name), arrays) for name in given}
        return {"type": _NAMES[type(value)], "fields": parts}
    if isinstance(value, dict):
        return {"items": [_describe(item, arrays) for item in value.items()]}
    if isinstance(value, tuple | list):
        return [_describe(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _rebuild(value: Any, arrays: storage.Arrays) -> Any:
    if isinstance(value, list):
        return tuple(_rebuild(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "items" in value:
        return dict(_rebuild(value["items"], arrays))
    parts = {name: _rebuild(part, arrays) for name, part in value["fields"].items()}
    return _TYPES[value["type"]](**parts)
