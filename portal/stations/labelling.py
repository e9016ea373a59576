"""Marks every API reply as simulated or not."""

from contextlib import suppress
from typing import Any

import orjson
from rest_framework.renderers import JSONRenderer

from portal.core.renderers import SIMULATED_HEADER
from portal.stations.selection import shown_network


class _AsciiRenderer(JSONRenderer):
    ensure_ascii = True


class LabelledJSONRenderer(JSONRenderer):
    """Adds `simulated` to a reply that does not set it, and repeats it in a header."""

    def render(self, data: Any, media_type: Any = None, renderer_context: Any = None) -> bytes:
        if isinstance(data, dict) and renderer_context:
            simulated = _stated(data)
            if simulated is None:
                network = shown_network(renderer_context["request"])
                simulated = bool(network and network.simulated)
            # In a form's errors, `simulated` may be a field's list of messages.
            data = {"simulated": simulated, **data}
            renderer_context["response"][SIMULATED_HEADER] = str(simulated).lower()
        return self._encoded(data, media_type, renderer_context)

    def _encoded(self, data: Any, media_type: Any, renderer_context: Any) -> bytes:
        try:
            return super().render(data, media_type, renderer_context)
        except UnicodeEncodeError:  # an error quotes a lone surrogate, which UTF-8 cannot hold
            return _AsciiRenderer().render(data, media_type, renderer_context)


class QuickJSONRenderer(LabelledJSONRenderer):
    """The same JSON in a tenth of the time, but that 1e-05 is written out and NaN is null."""

    def _encoded(self, data: Any, media_type: Any, renderer_context: Any) -> bytes:
        if data is not None and media_type == self.media_type:  # with no indent asked for
            with suppress(orjson.JSONEncodeError):
                others = self.encoder_class().default
                return orjson.dumps(data, others, orjson.OPT_PASSTHROUGH_DATETIME)
        return super()._encoded(data, media_type, renderer_context)


def _stated(data: dict[str, Any]) -> bool | None:
    """What the reply says itself, or through its rows; None if neither says."""
    rows = data.get("results") or data.get("features")
    items = [data, *rows] if isinstance(rows, list) else [data]
    records = [item.get("properties", item) for item in items if isinstance(item, dict)]
    marks = [record.get("simulated") for record in records if isinstance(record, dict)]
    stated = [mark for mark in marks if isinstance(mark, bool)]
    return any(stated) if stated else None
