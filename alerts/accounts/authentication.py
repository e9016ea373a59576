"""How API requests say who they are."""

from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import authentication, exceptions
from rest_framework.request import Request

from alerts.accounts.models import ApiToken
from alerts.accounts.tokens import use_token


class BasicAuthentication(authentication.BasicAuthentication):
    """HTTP Basic, answering 429 after too many wrong passwords."""

    def authenticate(self, request: Request) -> Any:
        try:
            return super().authenticate(request)
        except ValidationError as error:
            wait_s = (error.params or {})["wait_s"]
            raise exceptions.Throttled(wait_s, gettext("Too many failed logins.")) from None


class TokenAuthentication(authentication.BaseAuthentication):
    """`Authorization: Bearer KEY`, or `Token KEY`."""

    def authenticate(self, request: Request) -> tuple[User, ApiToken] | None:
        scheme, _, key = request.META.get("HTTP_AUTHORIZATION", "").partition(" ")
        if scheme.lower() not in {"bearer", "token"}:
            return None
        if token := use_token(key.strip()):
            return token.user, token
        raise exceptions.AuthenticationFailed(gettext("This token is unknown or revoked."))


class _TokenScheme(OpenApiAuthenticationExtension):
    target_class = TokenAuthentication
    name = "tokenAuth"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "A key from the account page."}


class _BasicScheme(OpenApiAuthenticationExtension):
    target_class = BasicAuthentication
    name = "basicAuth"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "basic"}
