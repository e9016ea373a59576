"""What makes the portal an app that can be installed, and that has a word to say offline."""

import hashlib

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.translation import get_language
from django.utils.translation import gettext as _
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from portal.branding.models import Branding

_asked_again = cache_control(private=True, no_cache=True)


@require_safe
@_asked_again
def manifest(_request: HttpRequest) -> HttpResponse:
    branding = Branding.current()
    icons = [
        {
            "src": f"{reverse('icon', args=[size_px])}?v={branding.logo_digest}",
            "sizes": f"{size_px}x{size_px}",
            "type": "image/png",
            "purpose": purpose,
        }
        for size_px in (192, 512)
        for purpose in ("any", "maskable")
    ]
    content = {
        "id": "/",
        "name": branding.shown_name,
        "short_name": branding.shown_name,
        "description": _("Is the ionosphere spoiling your position?"),
        "lang": get_language() or settings.LANGUAGE_CODE,
        "start_url": "/",
        "scope": "/",
        "display": "standalone",
        "theme_color": branding.header_colour,
        "background_color": branding.header_colour,
        "icons": icons,
    }
    return JsonResponse(content, content_type="application/manifest+json")


@require_safe
@_asked_again
def offline(request: HttpRequest) -> HttpResponse:
    return render(request, "push/offline.html")


@require_safe
@_asked_again
def service_worker(request: HttpRequest) -> HttpResponse:
    """At the root, since a worker serves only what lies below its own address."""
    # A browser installs it anew, and with it the offline page, only when its text changes.
    page = render_to_string("push/offline.html", {"brand": Branding.current()})
    context = {"version": hashlib.sha256(page.encode()).hexdigest()[:16]}
    return render(request, "push/worker.js", context, "text/javascript; charset=utf-8")
