"""Editing a source or a stream, on a page or in the admin."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.harvest.feeds import Feed
from portal.stations.models import Network

HEALTH_FIELDS = (
    "last_success_at",
    "last_file_at",
    "last_error",
    "last_error_at",
    "failures",
    "retry_at",
    "unusable_cause",
    "unusable_since",
)


class FeedForm(forms.ModelForm):
    """A stored login is never shown, so blank fields keep it."""

    new_username = forms.CharField(
        label=gettext_lazy("User name"),
        required=False,
        max_length=200,
        widget=forms.TextInput({"autocomplete": "off", "autocapitalize": "none"}),
    )
    new_password = forms.CharField(
        label=gettext_lazy("Password"),
        required=False,
        max_length=4000,
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )
    remove_login = forms.BooleanField(label=gettext_lazy("Remove the stored login"), required=False)

    by_administrator = False

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.label_suffix = ""
        if self.instance.has_login:
            self.fields["new_password"].help_text = _(
                "A login is stored. Leave both blank to keep it."
            )
        else:
            self.fields["remove_login"].widget = forms.HiddenInput()

    def clean(self) -> None:
        super().clean()
        blank = "" if self.cleaned_data.get("remove_login") else None
        username, password = (
            self.cleaned_data.get(f"new_{part}") for part in ("username", "password")
        )
        self.instance.set_login(username or blank, password or blank)
        self.instance.by_administrator = self.by_administrator

    def _post_clean(self) -> None:
        # With a field refused, the model would judge a mix of new and old values.
        if not self.errors:
            super()._post_clean()  # type: ignore[misc]


def edit_page(
    request: HttpRequest, form: FeedForm, template: str, back: str, **context: Any
) -> HttpResponse:
    """Shows a form, or saves it and returns to the page named `back`."""
    network = form.instance.network
    form.by_administrator = request.user.is_superuser
    if form.is_valid():
        feed = form.save()
        if feed.enabled:
            told = _("Saved %(name)s.")
        else:
            told = _("Saved %(name)s. It is not enabled, so nothing is fetched from it yet.")
        messages.success(request, told % {"name": feed.name})
        return redirect(back, network.slug)
    return render(request, template, {"network": network, "form": form, **context})


def apply_action(request: HttpRequest, feed: Feed) -> None:
    """The buttons that sources and streams both have."""
    action = request.POST.get("action")
    if action == "delete":
        feed.delete()
        messages.success(
            request, _("Deleted %(name)s. The data that it brought is kept.") % {"name": feed.name}
        )
    elif action in ("enable", "disable"):
        feed.switch(action == "enable")
        told = _("%(name)s is enabled.") if action == "enable" else _("%(name)s is disabled.")
        messages.success(request, told % {"name": feed.name})


class FeedAdmin(admin.ModelAdmin):
    """Staff who are not administrators get the rules and the networks of a manager."""

    list_filter = ["network", "enabled"]
    search_fields = ["name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        networks = Network.objects.managed_by(request.user)
        return super().get_queryset(request).filter(network__in=networks)

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        # Which rows a filter leaves would tell a stored login, letter by letter.
        is_login = lookup.startswith(("username", "password"))
        return not is_login and super().lookup_allowed(lookup, value, request)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["network", "trusted", *HEALTH_FIELDS] if obj else []

    def get_form(self, request: HttpRequest, *args: Any, **options: Any) -> Any:
        form: Any = super().get_form(request, *args, **options)  # a class made for this request
        form.by_administrator = request.user.is_superuser
        if "network" in form.base_fields:
            form.base_fields["network"].queryset = Network.objects.managed_by(request.user)
        return form
