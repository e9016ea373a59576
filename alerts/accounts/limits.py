"""Limits on how often a thing may be done, shared by every process of the portal."""

import ipaddress
import math
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db import connection
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _
from rest_framework.throttling import BaseThrottle

from alerts.accounts.models import Tally
from processing.errors import InputError

_COUNT_SQL = """
    INSERT INTO accounts_tally AS tally (key, count, expires_at) VALUES (%(key)s, 1, %(end)s)
    ON CONFLICT (key) DO UPDATE SET
        count = CASE WHEN tally.expires_at > %(now)s THEN tally.count + 1 ELSE 1 END,
        expires_at = CASE WHEN tally.expires_at > %(now)s THEN tally.expires_at ELSE %(end)s END
    RETURNING count, expires_at
"""


class LimitReachedError(InputError):
    def __init__(self, what: str, wait_s: float) -> None:
        # Translators: `what` is a plural such as "failed logins" or "test messages".
        text = _("Too many %(what)s. Try again in %(minutes)d min.")
        super().__init__(text % {"what": _(what), "minutes": math.ceil(wait_s / 60)})
        self.what, self.wait_s = what, wait_s


@dataclass(frozen=True)
class Limit:
    """At most `most` for each subject, in a period that starts with the first."""

    name: str
    what: str
    most: int
    period: timedelta

    def check(self, subject: object) -> None:
        """Raises `LimitReachedError` if the subject has none left."""
        now = timezone.now()
        full = Tally.objects.filter(count__gte=self.most, expires_at__gt=now)
        if tally := full.filter(key=self._key(subject)).first():
            raise LimitReachedError(self.what, (tally.expires_at - now).total_seconds())

    def spend(self, subject: object) -> None:
        """Counts one, and raises `LimitReachedError` if it is one too many."""
        now = timezone.now()
        with connection.cursor() as cursor:
            values: dict[str, Any] = {
                "key": self._key(subject),
                "now": now,
                "end": now + self.period,
            }
            cursor.execute(_COUNT_SQL, values)
            count, expires_at = cursor.fetchone()
        if count > self.most:
            raise LimitReachedError(self.what, (expires_at - now).total_seconds())

    def forget(self, subject: object) -> None:
        Tally.objects.filter(key=self._key(subject)).delete()

    def _key(self, subject: object) -> str:
        # Hashed, since people type their password into the field for their name.
        return salted_hmac(self.name, ascii(subject), algorithm="sha256").hexdigest()


def client_of(request: Any) -> str:
    """The address that a request came from; for IPv6 its /64, which one subscriber holds whole."""
    address = BaseThrottle().get_ident(request) if request else ""
    try:
        ip = ipaddress.IPv6Address(address)
    except ValueError:
        return address or ""
    return str(ip.ipv4_mapped or ipaddress.ip_network((int(ip), 64), strict=False))
