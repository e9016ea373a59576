"""The one place where passwords are checked: the login page, the admin site and HTTP Basic."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.contrib.auth.backends import ModelBackend
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.utils.translation import gettext_noop

from alerts.accounts.addresses import owner_of
from alerts.accounts.limits import Limit, LimitReachedError, client_of

_PERIOD = timedelta(minutes=15)
# The tight limit is for one account from one client, so a stranger cannot lock its owner out.
_BY_PAIR = Limit("login-pair", gettext_noop("failed logins"), 5, _PERIOD)
_BY_ACCOUNT = Limit("login-account", gettext_noop("failed logins"), 50, _PERIOD)
_BY_CLIENT = Limit("login-client", gettext_noop("failed logins"), 100, _PERIOD)

THROTTLED = "throttled"


class ThrottledBackend(ModelBackend):
    """Takes a user name or a confirmed address. Past a limit even the right password fails.

    It then raises a `ValidationError`, which every login form shows as its own.
    """

    def authenticate(
        self,
        request: HttpRequest | None,
        username: str | None = None,
        password: str | None = None,
        **_: Any,
    ) -> User | None:
        if username is None or password is None or "\0" in username:
            return None
        # Counted by the name as typed, so that the limit does not tell which accounts exist.
        name, client = username.lower(), client_of(request)
        counted = [(_BY_PAIR, (name, client)), (_BY_ACCOUNT, name), (_BY_CLIENT, client)]
        try:
            for limit, subject in counted:
                limit.check(subject)
        except LimitReachedError as error:
            raise ValidationError(str(error), THROTTLED, {"wait_s": error.wait_s}) from None
        owner = owner_of(username) if "@" in username else None
        if user := super().authenticate(request, owner.username if owner else username, password):
            _BY_PAIR.forget((name, client))
            return user
        for limit, subject in counted:
            with suppress(LimitReachedError):
                limit.spend(subject)
        return None


def forgive(request: HttpRequest, user: User) -> None:
    """Lets in someone who has just proved that the account is theirs."""
    for name in {user.username.lower(), user.email.lower()}:
        _BY_PAIR.forget((name, client_of(request)))
        _BY_ACCOUNT.forget(name)
