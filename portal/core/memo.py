"""Remembers what a query gave for a second, so that a crowd asking at once shares it.

A change made by another process therefore shows within a second. Connect `clear` to the signals
of the changes that this process makes, so that those show at once. Unlike Django's cache it keeps
the objects themselves: do not change them.
"""

from collections.abc import Callable, Hashable
from time import monotonic
from typing import Any, Generic, TypeVar

from django.db import connection

Value = TypeVar("Value")

_MOST_KEPT = 256
_memos: list["Memo[Any]"] = []


class Memo(Generic[Value]):
    def __init__(self, lifetime_s: Callable[[Value], float] = lambda _value: 1.0) -> None:
        self._lifetime_s = lifetime_s
        self._kept: dict[Hashable, tuple[float, Value]] = {}
        _memos.append(self)

    def get(self, key: Hashable, find: Callable[[], Value], anew: bool = False) -> Value:
        # What is found while another thread clears goes into the dictionary that was dropped.
        kept, now_s = self._kept, monotonic()
        if not anew and (entry := kept.get(key)) and now_s < entry[0]:
            return entry[1]
        value = find()
        if len(kept) >= _MOST_KEPT:
            kept.clear()
        kept[key] = now_s + self._lifetime_s(value), value
        return value

    def committed(self, key: Hashable, find: Callable[[], Value], anew: bool = False) -> Value:
        """As `get`, for rows that change without a signal too: a transaction sees its own."""
        return find() if connection.in_atomic_block else self.get(key, find, anew)

    def clear(self, **_: Any) -> None:
        self._kept = {}


def clear_memos() -> None:
    for memo in _memos:
        memo.clear()
