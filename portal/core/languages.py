"""Which language a request is answered in, and what a page says about that."""

import sys
from typing import Any

from django.conf import settings
from django.contrib.auth.signals import user_logged_in
from django.db.models.signals import post_save
from django.http import HttpRequest, HttpResponseBase
from django.middleware.locale import LocaleMiddleware
from django.utils import translation
from django.utils.cache import patch_vary_headers
from django.utils.translation.trans_real import parse_accept_lang_header

from portal.core import formats
from portal.core.models import Reader
from processing.translation import translate_with

ENGLISH = "en"
_READ_AS = {"no": "nb", "nn": "nb"}  # readers of any Norwegian read Bokmål
_REMEMBERED_S = 365 * 86400


def set_up() -> None:
    translate_with(translation.gettext)
    post_save.connect(_on_user_saved, settings.AUTH_USER_MODEL)
    user_logged_in.connect(_on_login)
    # Django looks for a module for each language, and the operator may add languages.
    for code, _name in settings.LANGUAGES:
        locale = translation.to_locale(code)
        sys.modules[f"{settings.FORMAT_MODULE_PATH}.{locale}.formats"] = formats


def offered(code: str | None) -> str | None:
    """The portal's language for a tag such as `pt-BR` or `no`, if it has one."""
    if not code:
        return None
    code = code.lower().replace("_", "-")
    general = code.partition("-")[0]
    codes = dict(settings.LANGUAGES)
    return next((each for each in (code, general, _READ_AS.get(general)) if each in codes), None)


def current() -> str:
    return offered(translation.get_language()) or ENGLISH


def speaking(code: str | None) -> translation.override:
    """Writes in a stored language. One that is blank, or no longer offered, is English."""
    return translation.override(offered(code) or ENGLISH)


def language_of(user: Any) -> str:
    stored = Reader.objects.filter(user=user).values_list("language", flat=True).first()
    return offered(stored) or ENGLISH


def speaking_to(user: Any) -> translation.override:
    """Writes in the language of a user's messages."""
    return speaking(language_of(user))


def remember(user: Any, code: str) -> None:
    if code != language_of(user):
        Reader.objects.update_or_create(user=user, defaults={"language": code})


def _on_user_saved(instance: Any, created: bool, raw: bool, **_: Any) -> None:
    if created and not raw and current() != ENGLISH:
        remember(instance, current())


def _on_login(request: HttpRequest | None, user: Any, **_: Any) -> None:
    if request and (chosen := offered(request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME))):
        remember(user, chosen)


def whole_number(value: float) -> str:
    """With its thousands apart. Outside English, `1,200` would be read as a little over one."""
    text = f"{value:,.0f}"
    if "," not in text or current() == ENGLISH:
        return text
    return text.replace(",", "\N{NARROW NO-BREAK SPACE}")


def is_machine_translated() -> bool:
    return current() in settings.MACHINE_TRANSLATED_LANGUAGES


def machine_notice() -> str:
    """The sentence that labels the current language, or nothing if a person has checked it."""
    notice = translation.gettext("Machine-translated from English. If in doubt, read the English.")
    return notice if is_machine_translated() else ""


def _wanted(request: HttpRequest) -> str:
    header = request.META.get("HTTP_ACCEPT_LANGUAGE", "")
    accepted = [code for code, weight in parse_accept_lang_header(header) if weight and code != "*"]
    asked = [request.GET.get("lang"), request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME), *accepted]
    is_program = request.path.startswith("/api/") and not accepted
    default = ENGLISH if is_program else settings.DEFAULT_LANGUAGE
    return next(filter(None, map(offered, asked)), default)


class LanguageMiddleware(LocaleMiddleware):
    """Takes `?lang=`, then the remembered choice, then the browser's, then the operator's."""

    def process_request(self, request: HttpRequest) -> None:
        request.LANGUAGE_CODE = _wanted(request)
        translation.activate(request.LANGUAGE_CODE)

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> Any:
        kind = response.get("Content-Type", "")
        if not kind.startswith("image/png"):
            response.headers.setdefault("Content-Language", request.LANGUAGE_CODE)
            patch_vary_headers(response, ["Accept-Language", "Cookie"])
        # A widget's language is the choice of the site that shows it, not of its reader.
        is_page = kind.startswith("text/html") and not hasattr(response, "xframe_options_exempt")
        if is_page and (chosen := offered(request.GET.get("lang"))):
            response.set_cookie(
                settings.LANGUAGE_COOKIE_NAME,
                chosen,
                max_age=_REMEMBERED_S,
                secure=settings.SESSION_COOKIE_SECURE,
                httponly=True,
                samesite="Lax",
            )
            # Somebody else's link must not change the language of a user's warnings.
            is_own_choice = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
            if is_own_choice and (user := getattr(request, "user", None)) and user.is_authenticated:
                remember(user, chosen)
        translation.deactivate()  # whatever this thread does next has another reader
        return response


def page_context(request: HttpRequest) -> dict[str, Any]:
    return {
        "page_language": current(),
        "page_languages": settings.LANGUAGES,
        "machine_notice": machine_notice,
    }
