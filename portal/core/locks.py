"""Locks between workers on any machine, held by PostgreSQL until the transaction ends."""

import zlib

from portal.core.rows import execute


def lock_until_commit(subject: str, number: int = 0) -> None:
    """Waits for the one lock on a numbered subject, such as ("station", 7)."""
    keys = [zlib.crc32(subject.encode()) >> 1, number % 2**31]
    execute("SELECT pg_advisory_xact_lock(%s::int, %s::int)", keys)
