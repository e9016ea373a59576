"""The one container for stored arrays: a JSON description and their bytes, in a Zstandard frame.

Each kind of content has a version of its own. Raise it when a change would make earlier code
misread the content; `load` still gives the earlier versions, and says which one it found.
"""

import io
import json
import sys
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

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
    "rotec series": 2,
}

_ZIP_MARK, _DESCRIPTION = b"PK", "content.json"
_LONG_ARRAY = 400
# Measurements are close to noise in their last digits, so trying harder gains little on them.
_PACKING: dict[int, int] = {
    zstd.CompressionParameter.compression_level: 1,
    zstd.CompressionParameter.checksum_flag: 1,
}
_DAMAGE = (
    *(ValueError, KeyError, TypeError, EOFError, OSError),
    *(zipfile.BadZipFile, zlib.error, zstd.ZstdError),
)


def dump(kind: str, header: Header, **arrays: ArrayLike) -> bytes:
    """The same content always gives the same bytes, so equal results share one stored file."""
    given = {name: np.asarray(array) for name, array in arrays.items()}
    description = {
        "kind": kind,
        "version": VERSIONS.get(kind, 1),
        "header": header,
        "arrays": {name: [array.dtype.str, array.shape] for name, array in given.items()},
    }
    packer = zstd.ZstdCompressor(options=_PACKING)
    pieces = [json.dumps(description).encode() + b"\n", *map(_by_byte, given.values())]
    packer.set_pledged_input_size(sum(map(len, pieces)))
    # A block for each array, since their bytes have different statistics.
    return b"".join(packer.compress(piece, packer.FLUSH_BLOCK) for piece in pieces) + packer.flush()


def _by_byte(array: NDArray[Any]) -> bytes:
    """All first bytes, then all second ones: like bytes together pack better."""
    return np.frombuffer(array.tobytes(), np.uint8).reshape(array.size, array.itemsize).T.tobytes()


def load(kind: str, data: bytes) -> tuple[Header, Arrays]:
    """The header and arrays that `dump` was given. A version past the first is in the header."""
    try:
        description, arrays = (_zipped if data[:2] == _ZIP_MARK else _framed)(data)
        found, version = description.get("kind", kind), description["version"]
    except _DAMAGE as error:
        raise InputError(f"stored {kind}: damaged; rebuild the hour") from error
    if found != kind or version > VERSIONS.get(kind, 1):
        raise InputError(
            f"stored {kind}: holds {found} version {version}; upgrade, or rebuild the hour"
        )
    return description["header"] | ({"version": version} if version > 1 else {}), arrays


def _framed(data: bytes) -> tuple[Header, Arrays]:
    content = zstd.decompress(data)
    start = content.index(b"\n") + 1
    description, arrays = json.loads(content[:start]), {}
    for name, (dtype, shape) in description["arrays"].items():
        array = arrays[name] = np.empty(shape, dtype)
        stored = np.frombuffer(content, np.uint8, array.nbytes, start)
        target = array.reshape(-1).view(np.uint8).reshape(array.size, array.itemsize)
        planes = stored.reshape(array.itemsize, array.size)
        if array.size < _LONG_ARRAY:
            target[:] = planes.T
        else:  # the transposed copy would go by items, a few bytes at a time
            for place, plane in enumerate(planes):
                target[:, place] = plane
        start += array.nbytes
    return description, arrays


def _zipped(data: bytes) -> tuple[Header, Arrays]:
    """Earlier releases wrote zip archives."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return (_described if _DESCRIPTION in archive.NameToInfo else _numpy_archive)(archive)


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
