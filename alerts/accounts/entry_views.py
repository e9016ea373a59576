"""The pages for people who are not logged in: log in, sign up, reset a password."""

from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth import views as auth_views
from django.contrib.auth.forms import SetPasswordForm
from django.contrib.auth.models import User
from django.core.exceptions import NON_FIELD_ERRORS, PermissionDenied
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.utils.translation import gettext, gettext_noop
from django.views.decorators.cache import never_cache

from alerts.accounts import addresses, links, logins, tasks
from alerts.accounts.forms import AddressForm, LoginForm
from alerts.accounts.limits import Limit, LimitReachedError, client_of
from alerts.accounts.models import ApiToken
from alerts.accounts.outbox import keeps_mail
from portal.core import languages
from portal.core.jobs import Argument, JobType

_MAILS_TO_ADDRESS = Limit(
    "mail-address", gettext_noop("mails to this address"), 5, timedelta(hours=1)
)
_MAILS_FOR_CLIENT = Limit("mail-client", gettext_noop("requests for mail"), 30, timedelta(hours=1))


def posted(request: HttpRequest) -> Any:
    """What to bind a form to. An empty POST is still a submission."""
    return request.POST if request.method == "POST" else None


def form_page(
    request: HttpRequest, form: BaseForm | None, title: str, text: str, button: str, **more: Any
) -> HttpResponse:
    context = {"form": form, "title": title, "text": text, "button": button, **more}
    return render(request, "accounts/form.html", context, status=more.get("status"))


def ask_for_link(
    request: HttpRequest, form: AddressForm, mail: JobType, title: str, text: str, *more: Argument
) -> HttpResponse:
    """A page that mails a link to an address. It answers alike for known and unknown ones."""
    if not form.is_valid():
        return form_page(request, form, title, text, gettext("Send the link"))
    address = form.cleaned_data["email"]
    try:
        _MAILS_FOR_CLIENT.spend(client_of(request))
        _MAILS_TO_ADDRESS.spend(address)
    except LimitReachedError as error:
        form.add_error(None, str(error))
        return form_page(request, form, title, text, gettext("Send the link"), status=429)
    mail.request(address, *more, languages.current())
    context = {"address": address, "kept": keeps_mail(), "is_reset": mail is tasks.mail_reset}
    return render(request, "accounts/sent.html", context)


class LoginView(auth_views.LoginView):
    form_class = LoginForm

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(sign_up=settings.SIGN_UP, **context)

    def form_invalid(self, form: Any) -> HttpResponse:
        response = super().form_invalid(form)
        if form.has_error(NON_FIELD_ERRORS, logins.THROTTLED):
            response.status_code = 429
        return response


def _require_open_sign_up() -> None:
    if not settings.SIGN_UP:
        raise PermissionDenied(
            gettext("Sign-up is turned off here. Ask the operator for an account.")
        )


def sign_up(request: HttpRequest) -> HttpResponse:
    _require_open_sign_up()
    text = gettext(
        "An account lets you watch places and be warned when the ionosphere disturbs them. "
        "We mail you a link, and you then choose a password."
    )
    form = AddressForm(posted(request))
    return ask_for_link(
        request, form, tasks.mail_sign_up, gettext("Sign up"), text, _next_page(request)
    )


def _next_page(request: HttpRequest) -> str:
    """Where the user came from, such as the form for a watch at their place."""
    return links.own_page(request.GET.get("next", ""))


@never_cache
def finish_sign_up(request: HttpRequest, token: str) -> HttpResponse:
    _require_open_sign_up()
    address = links.signed_up_address(token)
    user = User(username=address, email=address)
    form = SetPasswordForm(user, posted(request))
    if not form.is_valid():
        text = gettext("You will log in as %(address)s.") % {"address": address}
        return form_page(
            request, form, gettext("Choose a password"), text, gettext("Create the account")
        )
    addresses.confirm(form.save(commit=False), address)
    login(request, user)
    messages.success(request, gettext("Your address is confirmed and your account is ready."))
    return redirect(_next_page(request) or "watches")


def reset(request: HttpRequest) -> HttpResponse:
    text = gettext("We mail you a link with which to set a new password.")
    form = AddressForm(posted(request))
    return ask_for_link(request, form, tasks.mail_reset, gettext("Reset your password"), text)


class FinishResetView(auth_views.PasswordResetConfirmView):
    template_name = "registration/reset.html"
    success_url = reverse_lazy("login")
    extra_context = {"spent": links.SPENT}

    def form_valid(self, form: Any) -> HttpResponse:
        logins.forgive(self.request, form.user)
        # Whoever knew the old password may have made a token with it.
        revoked, _ = ApiToken.objects.filter(user=form.user).delete()
        if revoked:
            text = gettext("Your new password is set. Your API tokens were revoked.")
        else:
            text = gettext("Your new password is set.")
        messages.success(self.request, text)
        return super().form_valid(form)
