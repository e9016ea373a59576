"""Spares a second fit to the same windows the work that does not depend on the method."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from processing.indices.table import RteciTable

Result = TypeVar("Result")


class Memo:
    """The newest result of each function.

    An hour's nowcast and the next hour's forecast rest on the same two hours, and an hour's
    boundaries are the next hour's previous ones. Tables are compared by content, so a memo can
    only save time, and never change a result.
    """

    def __init__(self) -> None:
        self._newest: dict[Callable[..., Any], tuple[list[Hashable], Any]] = {}

    def call(self, work: Callable[..., Result], table: RteciTable, *others: Hashable) -> Result:
        """`work(table, *others)`."""
        key = [table.settings, *others, *(each.tobytes() for each in table.columns().values())]
        if work not in self._newest or self._newest[work][0] != key:
            self._newest[work] = key, work(table, *others)
        return self._newest[work][1]


def remembered(
    memo: Memo | None, work: Callable[..., Result], table: RteciTable, *others: Hashable
) -> Result:
    """`work(table, *others)`, by way of the memo if there is one."""
    return memo.call(work, table, *others) if memo else work(table, *others)
