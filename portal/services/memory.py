"""Settings of the garbage collector and the allocator, which otherwise take a sixth of the CPU."""

import ctypes
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, with their values in bytes.
_ALLOCATOR = {-1: 64 << 20, -3: 32 << 20}
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def reuse_freed_arrays() -> None:
    """By default each large array is mapped afresh, and pays a fault for every page."""
    with suppress(ValueError, OSError):  # another C library
        if os.confstr("CS_GNU_LIBC_VERSION"):
            for parameter, size_bytes in _ALLOCATOR.items():
                ctypes.CDLL(None).mallopt(parameter, size_bytes)


@contextmanager
def lasting_objects() -> Iterator[None]:
    """For imports: what the block makes stays for good, so no collection need look at it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        gc.enable()
