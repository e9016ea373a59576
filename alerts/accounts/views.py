"""A user's own account: address, password, API tokens, outbox and deletion."""

from typing import cast

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import logout, update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.core.paginator import Paginator
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from alerts.accounts import addresses, forms, links, tasks
from alerts.accounts.entry_views import ask_for_link, form_page, posted
from alerts.accounts.models import ApiToken, OutboxMail
from alerts.accounts.outbox import keeps_mail, readable_by
from alerts.accounts.tokens import issue_token
from portal.core.languages import language_of
from portal.core.parameters import AnyRequest
from processing.errors import InputError


def user_of(request: AnyRequest) -> User:
    """The user of a request that is known to be logged in."""
    return cast(User, request.user)


@never_cache
@login_required
def account(request: HttpRequest) -> HttpResponse:
    user, form, key = user_of(request), forms.TokenForm(posted(request)), None
    if form.is_valid():
        try:
            _, key = issue_token(user, form.cleaned_data["name"])
            form = forms.TokenForm()
        except InputError as error:
            form.add_error(None, str(error))
    context = {
        "address": addresses.confirmed_address(user),
        "tokens": ApiToken.objects.filter(user=user),
        "form": form,
        "key": key,
        "language": dict(settings.LANGUAGES)[language_of(user)],
        "kept": keeps_mail(),
    }
    return render(request, "accounts/account.html", context)


@require_POST
@login_required
def revoke_token(request: HttpRequest, pk: int) -> HttpResponse:
    token = get_object_or_404(ApiToken, pk=pk, user=request.user)
    token.delete()
    messages.success(request, gettext("The token %(name)s is revoked.") % {"name": token.name})
    return redirect("account")


@login_required
def change_password(request: HttpRequest) -> HttpResponse:
    form = forms.PasswordChangeForm(request, posted(request))
    if not form.is_valid():
        text = gettext("Your other devices will be logged out. API tokens keep working.")
        return form_page(
            request, form, gettext("Change your password"), text, gettext("Change the password")
        )
    update_session_auth_hash(request, form.save())
    messages.success(request, gettext("Your password is changed."))
    return redirect("account")


@login_required
def change_address(request: HttpRequest) -> HttpResponse:
    form = forms.AddressChangeForm(request, posted(request))
    text = gettext("We mail a link to the new address. Nothing changes until you follow it.")
    mail = tasks.mail_address_change
    return ask_for_link(
        request, form, mail, gettext("Set your e-mail address"), text, request.user.pk
    )


@login_required
def confirm_address(request: HttpRequest, token: str) -> HttpResponse:
    address = links.changed_address(user_of(request), token)
    # Mail scanners open links, so opening one must change nothing.
    if request.method != "POST":
        return form_page(
            request,
            None,
            gettext("Confirm your address"),
            gettext("Use %(address)s?") % {"address": address},
            gettext("Confirm"),
        )
    addresses.confirm(user_of(request), address)
    messages.success(request, gettext("Your mail now goes to %(address)s.") % {"address": address})
    return redirect("account")


@login_required
def delete_account(request: HttpRequest) -> HttpResponse:
    user, form = user_of(request), forms.PasswordCheckForm(request, posted(request))
    others = User.objects.filter(is_superuser=True, is_active=True).exclude(pk=user.pk)
    if form.is_valid() and user.is_superuser and not others.exists():
        form.add_error(None, gettext("You are the only administrator. Appoint another one first."))
    if not form.is_valid():
        text = gettext(
            "Your watches, alerts, channels and API tokens go with it. This cannot be undone."
        )
        return form_page(
            request, form, gettext("Delete your account"), text, gettext("Delete it"), danger=True
        )
    with transaction.atomic():
        OutboxMail.objects.filter(recipient=addresses.confirmed_address(user)).delete()
        user.delete()
    logout(request)
    messages.success(request, gettext("Your account is deleted."))
    return redirect("login")


@require_safe
@never_cache
@login_required
def outbox(request: HttpRequest) -> HttpResponse:
    page = Paginator(readable_by(user_of(request)), 20).get_page(request.GET.get("page"))
    return render(request, "accounts/outbox.html", {"page": page, "kept": keeps_mail()})
