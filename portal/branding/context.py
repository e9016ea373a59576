from typing import Any

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from portal.branding.models import Branding


def page_context(_request: HttpRequest) -> dict[str, Any]:
    """`{{ brand }}` is the portal's name."""
    return {"brand": SimpleLazyObject(Branding.current)}
