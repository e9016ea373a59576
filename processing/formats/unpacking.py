"""Takes off compression, archives and text encodings, each recognised by its first bytes."""

import bz2
import codecs
import gzip
import io
import lzma
import struct
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from pathlib import PurePosixPath
from typing import IO, Any

from processing.errors import InputError
from processing.formats import compact_rinex
from processing.formats.limits import Budget, LimitError
from processing.formats.stream import CHUNK_BYTES, Chunks, Stream, file_chunks

_HEAD_BYTES = 4096
_MOST_COMPACT_BYTES = 24 * 2**20  # held whole; a day of every signal at 30 s has up to 20 MB
_DAMAGE = (OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_ZIP_ENTRY = struct.Struct("<4s2xHH8xI4xHH")  # signature, flags, method, size, name, extra

Members = Generator[Stream | InputError, None, None]


def unpack(stream: Stream, budget: Budget, depth: int = 0) -> Members:
    """Each plain file inside, or why it cannot be had. Read one before asking for the next."""
    head = stream.peek(_HEAD_BYTES)
    if members := _archive(head):
        budget.enter(depth)
        for member in members(stream, budget):
            budget.count_member()
            if isinstance(member, InputError):
                yield member
            else:
                yield from _inside(member, budget, depth)
        yield from (InputError(f"{stream.name}: {warning}") for warning in stream.warnings)
        return
    if (chunks := _decompressed(head, stream, budget)) is not None:
        budget.enter(depth)
        with closing(chunks):
            yield from _inside(Stream(chunks, stream.name, stream.warnings), budget, depth)
        return
    stream = _plain_text(head, stream)
    if not compact_rinex.sniff(stream.peek(_HEAD_BYTES)):
        yield stream
        return
    with closing(compact_rinex.expand(stream)) as chunks:
        expanded = Stream(_counted(chunks, budget), stream.name, stream.warnings)
        expanded.compact = True
        if len(whole := stream.peek(_MOST_COMPACT_BYTES)) < _MOST_COMPACT_BYTES:
            expanded.compact_text = whole
        yield expanded


def _counted(chunks: Iterable[bytes], budget: Budget) -> Chunks:
    for chunk in chunks:
        budget.spend(len(chunk))
        yield chunk


def _inside(stream: Stream, budget: Budget, depth: int) -> Members:
    counted = Stream(_counted(stream, budget), stream.name, stream.warnings)
    return unpack(counted, budget, depth + 1)


def _archive(head: bytes) -> Callable[[Stream, Budget], Members] | None:
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_members
    return _tar_members if head[257:262] == b"ustar" else None


def _decompressed(head: bytes, stream: Any, budget: Budget) -> Chunks | None:
    if head.startswith(b"\x1f\x8b"):
        return _salvaged(gzip.GzipFile(fileobj=stream, mode="rb"), "gzip", stream.warnings)
    if head.startswith(b"BZh"):
        return _salvaged(bz2.BZ2File(stream), "bzip2", stream.warnings)
    if head.startswith(b"\xfd7zXZ\x00"):
        return _salvaged(lzma.LZMAFile(stream), "xz", stream.warnings)
    return _uncompress(stream, budget) if head.startswith(b"\x1f\x9d") else None


def _salvaged(file: Any, packing: str, warnings: list[str]) -> Chunks:
    """All that unpacks before any damage."""
    size = 0
    try:
        with file:
            # Unlike `read`, this hands over what it has before it meets the fault.
            while chunk := file.read1(CHUNK_BYTES // 8):
                size += len(chunk)
                yield chunk
    except InputError:
        raise
    except EOFError:
        warnings.append(f"the {packing} data is cut off after {size:,} unpacked bytes")
    except _DAMAGE as error:
        if "CRC" in str(error):
            warnings.append(f"the {packing} checksum is wrong: some values may be damaged")
        else:
            warnings.append(f"the {packing} data is damaged after {size:,} unpacked bytes")


class _CappedWriter(io.RawIOBase):
    def __init__(self, file: IO[bytes], budget: Budget) -> None:
        self._file, self._budget = file, budget

    def write(self, data: Any) -> int:
        self._budget.spend(len(data))
        return self._file.write(data)


def _uncompress(stream: Stream, budget: Budget) -> Chunks:
    """Unix `compress`, whose library writes all of its output in one call."""
    import ncompress

    with stream.on_disk() as packed, tempfile.TemporaryFile() as plain:
        try:
            ncompress.decompress(packed, _CappedWriter(plain, budget))
        except LimitError:
            raise
        except ValueError:
            stream.warnings.append(f"the .Z data is damaged after {plain.tell():,} unpacked bytes")
        budget.spend(-plain.tell())  # it is counted again as it is read
        plain.seek(0)
        yield from file_chunks(plain)


def _member(archive: Stream, path: str, chunks: Chunks, warnings: list[str]) -> Stream:
    printable = "".join(letter if letter.isprintable() else "?" for letter in path[-200:])
    return Stream(chunks, f"{archive.name}/{printable}", warnings)


def _zip_member(archive: Stream, entry: zipfile.ZipInfo, file: Any) -> Stream:
    warnings: list[str] = []
    return _member(archive, entry.filename, _salvaged(file, "zip", warnings), warnings)


def _hidden(path: str) -> bool:
    """What macOS and editors add to an archive."""
    return any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(path).parts[-2:])


def _zip_members(stream: Stream, budget: Budget) -> Members:
    with stream.on_disk() as file:
        try:
            archive = zipfile.ZipFile(file)
        except (*_DAMAGE, NotImplementedError):
            stream.warnings.append("the zip archive is cut off or damaged: files may be missing")
            yield from _zip_remains(stream, file, budget)
            return
        for entry in archive.infolist():
            if entry.filename.endswith("/") or _hidden(entry.filename):
                continue
            try:
                yield _zip_member(stream, entry, archive.open(entry))
            except (*_DAMAGE, RuntimeError):
                cause = "needs a password" if entry.flag_bits & 1 else "cannot be unpacked"
                yield InputError(f"{stream.name}: its member {entry.filename!r} {cause}")


def _zip_remains(stream: Stream, file: IO[bytes], budget: Budget) -> Members:
    """A zip file's directory comes last, so in a partial download the members are walked."""
    offset = 0
    while file.seek(offset) >= 0 and len(fixed := file.read(_ZIP_ENTRY.size)) == _ZIP_ENTRY.size:
        signature, flags, method, size, name_size, extra_size = _ZIP_ENTRY.unpack(fixed)
        if signature != b"PK\x03\x04":
            return
        entry = zipfile.ZipInfo(file.read(name_size).decode(errors="replace"))
        offset = file.seek(extra_size, io.SEEK_CUR) + size
        if method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) and not flags & 1:
            entry.compress_type, entry.file_size = method, 2**62
            entry.compress_size = 2**62 if flags & 8 else size  # bit 3: the size follows the data
            yield _zip_member(stream, entry, zipfile.ZipExtFile(file, "r", entry))
        else:
            budget.count_member()


def _tar_members(stream: Stream, budget: Budget) -> Members:
    with stream.on_disk() as file:
        try:
            with tarfile.open(fileobj=file, mode="r:") as archive:
                for entry in archive:
                    if entry.isfile() and not _hidden(entry.name):
                        file.seek(entry.offset_data)  # `extractfile` gives nothing of a cut member
                        yield _member(stream, entry.name, file_chunks(file, entry.size), [])
                    else:
                        budget.count_member()
        except LimitError:
            raise
        except _DAMAGE:
            stream.warnings.append("the tar archive is cut off or damaged: files may be missing")


def _plain_text(head: bytes, stream: Stream) -> Stream:
    """Undoes what editors do to text: byte order marks, UTF-16, and lines ended by CR alone."""
    chunks: Iterator[bytes] = iter(stream)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and b"\0" in head[:8]:
        chunks = (text.encode() for text in codecs.iterdecode(chunks, "utf-16", "replace"))
    elif head.startswith(codecs.BOM_UTF8):
        stream.read(len(codecs.BOM_UTF8))
    if b"\r" in head and b"\n" not in head and b"\0" not in head:
        chunks = (chunk.replace(b"\r", b"\n") for chunk in chunks)
    return Stream(chunks, stream.name, stream.warnings)
