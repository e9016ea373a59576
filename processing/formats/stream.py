"""A file's bytes, read once from start to end, so that a large one is never whole in memory."""

import tempfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import IO

CHUNK_BYTES = 2**21

Chunks = Generator[bytes, None, None]


class Stream:
    """Bytes that arrive in chunks, with the warnings of the layers that they came through."""

    def __init__(self, chunks: Iterator[bytes], name: str, warnings: list[str]) -> None:
        self.name = name
        self.warnings = warnings
        self.compact = False  # expanded from Compact RINEX, so line numbers are not the file's
        self.compact_text = b""  # what it is expanded from, if that is small enough to hold
        self._chunks = chunks
        self._held = b""
        self._offset = 0

    def peek(self, size: int) -> bytes:
        """The next bytes, which stay to be read. Fewer than `size` means the end."""
        missing = size - (len(self._held) - self._offset)
        if missing > 0:
            parts = [self._held[self._offset :]] if missing < size else []
            while missing > 0 and (chunk := next(self._chunks, None)) is not None:
                parts.append(chunk)
                missing -= len(chunk)
            self._held, self._offset = b"".join(parts), 0
        return self._held[self._offset : self._offset + size]

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        self._offset += len(data)
        return data

    def __iter__(self) -> Iterator[bytes]:
        while chunk := self.read(CHUNK_BYTES):
            yield chunk

    @contextmanager
    def on_disk(self) -> Iterator[IO[bytes]]:
        """The rest as a temporary file, for readers that must seek."""
        with tempfile.TemporaryFile() as file:
            file.writelines(self)
            file.seek(0)
            yield file


def file_chunks(file: IO[bytes], most_bytes: int = 2**62) -> Chunks:
    while most_bytes > 0 and (chunk := file.read(min(CHUNK_BYTES, most_bytes))):
        most_bytes -= len(chunk)
        yield chunk
