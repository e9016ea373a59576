"""Issuing API tokens, and finding the one that a request presents."""

import hashlib
import secrets
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from alerts.accounts.models import ApiToken
from alerts.accounts.quotas import require_room
from portal.core import rows

MOST_TOKENS = 20
_USE_NOTED_EVERY = timedelta(minutes=1)


def _sha256(key: str) -> str:
    # A key is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(key.encode()).hexdigest()


@transaction.atomic
def issue_token(user: User, name: str) -> tuple[ApiToken, str]:
    """A new token and its key, which cannot be had again."""
    require_room(user, ApiToken, MOST_TOKENS)
    key = f"iw_{secrets.token_urlsafe(32)}"
    return ApiToken.objects.create(user=user, name=name, prefix=key[:9], sha256=_sha256(key)), key


def use_token(key: str) -> ApiToken | None:
    """The token with this key, if it and its user are still good."""
    token = rows.with_parent(ApiToken, "user", "WHERE sha256 = %s", [_sha256(key)])
    if not token or not token.user.is_active:
        return None
    now = timezone.now()
    if not token.last_used_at or now - token.last_used_at > _USE_NOTED_EVERY:
        ApiToken.objects.filter(pk=token.pk).update(last_used_at=now)
    return token
