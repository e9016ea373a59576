"""The one container for stored arrays: a zip archive of a JSON description and their raw bytes.

Each kind of content has a version of its own. Raise it when a change would make earlier code
misread the content; `load` still gives the earlier versions, and says which one it found.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.errors import InputError

Header = dict[str, Any]
Arrays = dict[str, NDArray[Any]]

# Every stored kind. One that is not listed is at version 1.
VERSIONS = {
    "dataset": 1,
    "boundaries": 1,
    "probability field": 1,
    "grid": 1,
    "lookup.sky": 1,
    "readings": 1,
    "tec": 1,
    "tec samples": 1,
    "tec maps": 1,
    "baseline series": 1,
    "rotec series": 1,
}

_DESCRIPTION = "content.json"
# Measurements are close to noise in their last digits, so trying harder gains little on them.
_QUICK_FROM_BYTES = 2**17
_DAMAGE = (ValueError, KeyError, TypeError, EOFError, OSError, zipfile.BadZipFile, zlib.error)


def dump(kind: str, header: Header, **arrays: ArrayLike) -> bytes:
    """The same content always gives the same bytes, so equal results share one stored file."""
    given = {name: np.asarray(array) for name, array in arrays.items()}
    description = {
        "kind": kind,
        "version": VERSIONS.get(kind, 1),
        "header": header,
        "arrays": {name: [array.dtype.str, array.shape] for name, array in given.items()},
    }
    members = {name: array.tobytes() for name, array in given.items()}
    members[_DESCRIPTION] = json.dumps(description).encode()
    level = 1 if sum(map(len, members.values())) > _QUICK_FROM_BYTES else 6
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, level)
    return buffer.getvalue()


def load(kind: str, data: bytes) -> tuple[Header, Arrays]:
    """The header and arrays that `dump` was given. A version past the first is in the header."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            is_described = _DESCRIPTION in archive.NameToInfo
            description, arrays = (_described if is_described else _numpy_archive)(archive)
        found, version = description.get("kind", kind), description["version"]
    except _DAMAGE as error:
        raise InputError(f"stored {kind}: damaged; rebuild the hour") from error
    if found != kind or version > VERSIONS.get(kind, 1):
        raise InputError(
            f"stored {kind}: holds {found} version {version}; upgrade, or rebuild the hour"
        )
    return description["header"] | ({"version": version} if version > 1 else {}), arrays


def _described(archive: zipfile.ZipFile) -> tuple[Header, Arrays]:
    description = json.loads(archive.read(_DESCRIPTION))
    if "content" in description:  # a dataset of release 0.1, which lists its arrays in place
        description["header"] = {"content": description["content"]}
        description["arrays"] = dict(_listed_in(description["content"]))
    arrays = {
        name: np.frombuffer(bytearray(archive.read(name)), dtype).reshape(shape)
        for name, (dtype, shape) in description["arrays"].items()
    }
    return description, arrays


def _listed_in(value: Any) -> Iterator[tuple[str, tuple[str, list[int]]]]:
    if isinstance(value, dict) and "array" in value:
        yield value["array"], (value["dtype"], value["shape"])
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _listed_in(part)


def _numpy_archive(archive: zipfile.ZipFile) -> tuple[Header, Arrays]:
    """Release 0.1 wrote maps and TEC with a header among the arrays, and RTK series without."""
    arrays = {
        name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
        for name in archive.namelist()
    }
    if "header" not in arrays:
        return {"version": arrays.pop("version").item(), "header": {}}, arrays
    header = json.loads(arrays.pop("header").tobytes())
    return {"kind": header.pop("kind"), "version": header.pop("version"), "header": header}, arrays
