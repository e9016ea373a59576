"""Query parameters that pages and API routes share."""

import math
import re
from datetime import UTC, datetime
from typing import Any

from django.http import HttpRequest
from django.utils.translation import gettext as _
from rest_framework import serializers
from rest_framework.request import Request

from processing.errors import InputError
from processing.geometry.timescale import GPS_EPOCH

AnyRequest = HttpRequest | Request

_LAST_TIME = datetime(2200, 1, 1, tzinfo=UTC)
# An unescaped `+01:00` reaches the server with a space for its plus sign.
_LOST_PLUS = re.compile(r"(T\S+) (\d\d:?\d\d)$")


def parse_time(text: str) -> datetime:
    """An ISO 8601 date or time; with no offset it is taken as UTC."""
    try:
        time = datetime.fromisoformat(_LOST_PLUS.sub(r"\1+\2", text.strip().upper()))
        time = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(
            _("%(text)r is not an ISO 8601 time such as 2023-02-15T21:00") % {"text": text}
        ) from None
    if not GPS_EPOCH <= time < _LAST_TIME:
        raise InputError(
            _("%(text)r is outside the years 1980 to %(last)d")
            % {"text": text, "last": _LAST_TIME.year - 1}
        )
    return time


def requested_time(request: AnyRequest, name: str = "time") -> datetime | None:
    """A time from the query string, or None if it was left out or blank."""
    text = request.GET.get(name, "").strip()
    return parse_time(text) if text else None


class TimeField(serializers.DateTimeField):
    """A time in an API request, read as `parse_time` reads it."""

    def to_internal_value(self, value: Any) -> datetime:
        try:
            return parse_time(str(value))
        except InputError as error:
            raise serializers.ValidationError(str(error)) from None


class FiniteFloatField(serializers.FloatField):
    """A number in an API request. NaN would pass every bound, so it is refused."""

    def to_internal_value(self, data: Any) -> float:
        value = super().to_internal_value(data)
        if not math.isfinite(value):
            self.fail("invalid")
        return value


def validated_query(request: AnyRequest, query: type[serializers.Serializer]) -> dict[str, Any]:
    """The query string checked by a serializer, which can also describe it in the schema."""
    serializer = query(data=request.GET)
    serializer.is_valid(raise_exception=True)
    return serializer.validated_data
