"""Labels for an axis of time, with months in the reader's language."""

import re
from typing import Any

from matplotlib.dates import ConciseDateFormatter

from processing.translation import gettext, gettext_noop

_MONTHS = (
    *(gettext_noop("Jan"), gettext_noop("Feb"), gettext_noop("Mar"), gettext_noop("Apr")),
    *(gettext_noop("May"), gettext_noop("Jun"), gettext_noop("Jul"), gettext_noop("Aug")),
    *(gettext_noop("Sep"), gettext_noop("Oct"), gettext_noop("Nov"), gettext_noop("Dec")),
)


def _translated(label: str) -> str:
    return re.sub("|".join(_MONTHS), lambda month: gettext(month[0]), label)


class DateTicks(ConciseDateFormatter):
    def format_ticks(self, values: Any) -> list[str]:
        return [_translated(label) for label in super().format_ticks(values)]

    def get_offset(self) -> str:
        return _translated(super().get_offset())
