"""The standing pages, the logo and icons, and the forms that set them."""

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.cache import cache
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from portal.branding import images
from portal.branding.forms import BrandingForm, TextsForm
from portal.branding.markup import to_html
from portal.branding.models import Branding, Page, wanted_languages
from processing.errors import InputError

# Pages name pictures with the logo's digest, so a new one shows at once.
_kept_a_day = cache_control(public=True, max_age=86400)


@require_safe
def standing_page(request: HttpRequest, kind: str) -> HttpResponse:
    own = Page.closest(kind)
    context = {
        "title": Page.Kind(kind).label,
        "own": own and {"html": to_html(own.text), "language": own.language},
        "has_tiles": bool(settings.TILE_URL),
    }
    return render(request, f"branding/{kind}.html", context)


@require_safe
@_kept_a_day
def logo(_request: HttpRequest) -> HttpResponse:
    return _picture(None)


@require_safe
@_kept_a_day
def icon(_request: HttpRequest, size_px: int) -> HttpResponse:
    if size_px not in images.ICON_SIZES_PX:
        raise Http404(_("There is no icon of this size."))
    return _picture(size_px)


def _picture(size_px: int | None) -> HttpResponse:
    branding = Branding.current()

    def draw() -> bytes:
        png = bytes(branding.logo)
        return images.header_logo(png) if png and not size_px else images.icon(png, size_px or 64)

    png = cache.get_or_set(f"branding:{branding.logo_digest}:{size_px}", draw, 3600)
    return HttpResponse(png, "image/png")


def _require_administrator(request: HttpRequest) -> None:
    if not request.user.is_superuser:
        raise PermissionDenied(_("Only administrators change the portal’s name, look and texts."))


@login_required
def edit_look(request: HttpRequest) -> HttpResponse:
    _require_administrator(request)
    given = (request.POST, request.FILES) if request.method == "POST" else ()
    form = BrandingForm(*given, instance=Branding.objects.first() or Branding())
    if form.is_valid():
        form.save()
        messages.success(request, _("The changes are saved."))
        return redirect("branding")
    return render(request, "branding/look.html", {"form": form})


@login_required
def edit_texts(request: HttpRequest) -> HttpResponse:
    _require_administrator(request)
    languages = dict(settings.LANGUAGES)
    usual = next((code for code in wanted_languages() if code in languages), next(iter(languages)))
    if (language := request.GET.get("language") or usual) not in languages:
        message = _("“%(code)s” is not one of the portal’s languages.")
        raise InputError(message % {"code": language[:20]})
    form = TextsForm(request.POST if request.method == "POST" else None, language)
    if form.is_valid():
        form.save()
        messages.success(request, _("The changes are saved."))
        return redirect(request.get_full_path())
    written = {*Page.objects.values_list("language", flat=True), *Branding.current().names}
    context = {"form": form, "language": language, "languages": languages, "written": written}
    return render(request, "branding/texts.html", context)
