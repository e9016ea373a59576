"""Runs one function over many items on all cores, and goes on past bad input."""

import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from processing.errors import InputError

_work: Callable[[Any], Any]


def run_all(work: Callable[[Any], Any], items: Sequence[Any], jobs: int | None) -> Iterator[Any]:
    """`work(item)` for each item in order, or the `InputError` that it raised.

    `work` reaches each process once, so it may carry something large, such as orbits.
    """
    jobs = min(jobs or _cores(), len(items))
    if jobs < 2:
        yield from (_attempt(work, item) for item in items)
        return

    from concurrent.futures import Future
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(jobs, initializer=_start_process, initargs=(work,))
    pending: deque[Future[Any]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(_attempt_in_process, item))
            if len(pending) > 4 * jobs:  # results must not pile up behind a slow reader
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenProcessPool:
        raise InputError("a process was killed, perhaps for memory: try --jobs 1") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _attempt(work: Callable[[Any], Any], item: Any) -> Any:
    try:
        return work(item)
    except InputError as error:
        return error
    except OSError as error:
        return InputError(f"{error.filename or item}: {error.strerror or error}")


def _start_process(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, with no tracebacks


def _attempt_in_process(item: Any) -> Any:
    return _attempt(_work, item)
