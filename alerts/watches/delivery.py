"""Getting alerts through their channels: at least once, in order, and with back-off."""

import logging
import random
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from alerts.accounts.models import OutboxMail
from alerts.watches import wording
from alerts.watches.channels import transport
from alerts.watches.channels.base import TIMEOUT_S, DeliveryError, GoneError
from alerts.watches.models import Alert, Channel, Delivery
from alerts.watches.tracking import Kind
from portal.core import rows
from portal.core.languages import speaking_to

logger = logging.getLogger(__name__)

GIVE_UP_AFTER = timedelta(hours=24)
_FIRST_WAIT_S = 10
_LONGEST_WAIT_S = 1800
_TURN_S = 10  # then other users' channels get the worker

_WAITING = "channel_id = %(channel)s AND status = %(pending)s"
_NEXT = f"""
    WHERE {_WAITING}
        AND EXISTS (SELECT FROM watches_delivery WHERE {_WAITING} AND due_at <= %(now)s)
    ORDER BY (SELECT kind <> %(test)s FROM watches_alert WHERE id = alert_id), id LIMIT 1
"""


class _OutOfTime(BaseException):
    """Not an `Exception`, so that no library on the way up takes it for a reason to retry."""


@contextmanager
def _time_limit(limit_s: float) -> Iterator[None]:
    """A socket's timeout starts anew with each byte, so it does not stop a trickling reply."""

    def stop(*_: object) -> None:
        raise _OutOfTime

    # Only the main thread gets signals. It is where workers run their jobs.
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, limit_s)
    try:
        yield
    except _OutOfTime:
        raise DeliveryError(
            _("it gave no answer in %(limit_s)g s") % {"limit_s": limit_s}
        ) from None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def pending() -> QuerySet[Delivery]:
    return Delivery.objects.filter(status=Delivery.Status.PENDING)


def switch_off(channel: Channel, because: str) -> None:
    """Nothing more goes through a channel, not even what is waiting."""
    channel.enabled, channel.disabled_because = False, because
    Channel.objects.filter(pk=channel.pk).update(enabled=False, disabled_because=because)
    pending().filter(channel=channel).update(status=Delivery.Status.FAILED, error=because)


def send_waiting(channel_id: int) -> None:
    """Sends a channel's oldest messages first, so an old all-clear never follows a new warning.

    A new message is due at once, and so brings forward the retry of those before it.
    """
    waiting = pending().filter(channel=channel_id)
    expired = waiting.filter(alert__created_at__lt=timezone.now() - GIVE_UP_AFTER)
    expired.update(status=Delivery.Status.FAILED)
    turn_ends_s = time.monotonic() + _TURN_S
    while time.monotonic() < turn_ends_s and (delivery := _next(channel_id)):
        _attempt(delivery)


def _next(channel_id: int) -> Delivery | None:
    asked = {"channel": channel_id, "now": timezone.now(), "test": Kind.TEST.value}
    for delivery in rows.select(
        Delivery, _NEXT, {**asked, "pending": Delivery.Status.PENDING.value}
    ):
        alert, channel = rows.by_id(Alert, delivery.alert_id), rows.by_id(Channel, channel_id)
        if alert and channel:
            delivery.alert, delivery.channel = alert, channel
            return delivery
    return None


def _attempt(delivery: Delivery) -> None:
    this, channel = Delivery.objects.filter(pk=delivery.pk), delivery.channel
    # The row stays pending while the message is out, so a killed worker's is sent again.
    this.update(attempts=delivery.attempts + 1)
    try:
        with _time_limit(TIMEOUT_S), speaking_to(channel.user):
            send = _keep_in_outbox if settings.REPLAY_CLOCK else transport(channel).send
            send(channel, delivery.alert)
    except GoneError as error:
        switch_off(channel, str(error))
    except DeliveryError as error:
        _fail(delivery, str(error))
    except Exception:
        logger.exception("%s failed", delivery)
        _fail(delivery, gettext_noop("the portal failed to send it"))
    else:
        this.update(status=Delivery.Status.SENT, sent_at=timezone.now(), error="")


def _keep_in_outbox(channel: Channel, alert: Alert) -> None:
    """A replay's message leaves by no channel, since its reader would take it for today's."""
    note = _("This is a replay. The message for the channel “%(channel)s” was not sent.")
    OutboxMail.objects.create(
        reader=channel.user,
        recipient=transport(channel).destination(channel),
        subject=wording.title(alert),
        body=f"{note % {'channel': channel}}\n\n{wording.text(alert)}\n\n{wording.link(alert)}\n",
    )


def _fail(delivery: Delivery, error: str) -> None:
    this = Delivery.objects.filter(pk=delivery.pk)
    if delivery.alert.kind == Kind.TEST:  # its user is waiting to hear how it went
        this.update(status=Delivery.Status.FAILED, error=error[:300])
        return
    this.update(error=error[:300])
    wait_s = min(_FIRST_WAIT_S * 3**delivery.attempts, _LONGEST_WAIT_S) * random.uniform(0.8, 1.2)
    held_up = pending().filter(channel=delivery.channel).exclude(alert__kind=Kind.TEST)
    held_up.update(due_at=timezone.now() + timedelta(seconds=wait_s))
