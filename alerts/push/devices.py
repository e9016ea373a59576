"""The places of a device. Each is an ordinary watch, so it is tracked and told as any other."""

from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.utils.translation import get_language, gettext_noop
from django.utils.translation import gettext as _

from alerts.accounts.limits import Limit, LimitReachedError
from alerts.push import keys
from alerts.push.models import Device
from alerts.push.subscriptions import Subscription, check_endpoint
from alerts.watches.editing import delete_watch
from alerts.watches.models import Channel, Watch, WatchState
from portal.core.locks import lock_until_commit
from portal.places.search import name_of
from processing.errors import InputError
from processing.levels import Level

KIND = "webpush"  # not among the kinds that an account can choose
MOST_PLACES = 10
PLACE_DECIMALS = 4  # 11 m

# One address may be a whole office, or many of a mobile network's customers.
_SIGN_UPS = Limit("push-client", gettext_noop("new warnings"), 30, timedelta(hours=1))
_DAYS_SIGN_UPS = Limit("push-client-day", gettext_noop("new warnings"), 100, timedelta(days=1))
_DEAD_AFTER, _DEAD_AFTER_FAILURES = timedelta(days=30), 100


class TooManyError(InputError):
    """A limit that passes with time."""


def find(subscription: Subscription) -> Device | None:
    """The address alone is not enough: its push service knows that too."""
    device = Device.objects.filter(endpoint=subscription.endpoint).first()
    return device if device and constant_time_compare(device.auth, subscription.auth) else None


def watches_of(device: Device) -> QuerySet[Watch]:
    return Watch.objects.filter(channels=device.channel_id)


def spend_sign_up(client: str) -> None:
    try:
        for limit in (_SIGN_UPS, _DAYS_SIGN_UPS):
            limit.spend(client)
    except LimitReachedError as error:
        message = _("Too many new warnings from your network. Try again in %(minutes)d min.")
        raise TooManyError(message % {"minutes": error.wait_s // 60 + 1}) from None


@transaction.atomic
def start(
    subscription: Subscription, lat_deg: float, lon_deg: float, use: str, set_up: dict[str, Any]
) -> Watch:
    """Watches a place for a use. Asked again, it only changes the set-up."""
    check_endpoint(subscription.endpoint)
    owner = keys.sender().owner
    _lock()
    if not owner.is_active:
        raise _no_room()
    device = find(subscription) or _new_device(subscription)
    set_language(device)
    which = {"lat": round(lat_deg, PLACE_DECIMALS), "lon": round(lon_deg, PLACE_DECIMALS)}
    same = watches_of(device).filter(use=use, **which).select_for_update(of=["self"], no_key=True)
    if watch := same.first():
        if Watch.objects.filter(pk=watch.pk).exclude(**set_up).update(**set_up):
            state = WatchState.objects.filter(watch=watch)
            state.update(level=Level.UNKNOWN, calm_since=None, clear_at=None, satellites=[])
        return watch
    if watches_of(device).count() >= MOST_PLACES:
        message = _("A device can have %(most)d warnings. Stop one first.")
        raise InputError(message % {"most": MOST_PLACES})
    name = name_of(lat_deg, lon_deg)[:100]
    watch = Watch.objects.create(user=owner, name=name, use=use, **which, **set_up)
    watch.channels.add(device.channel_id)
    return watch


def _lock() -> None:
    """Changes are few and short, so one lock keeps every count true."""
    lock_until_commit("push devices", 0)


def _no_room() -> InputError:
    return InputError(_("This portal takes no more devices for warnings without an account."))


def _require_unused(endpoint: str, besides_id: int = 0) -> None:
    if Device.objects.filter(endpoint=endpoint).exclude(pk=besides_id).exists():
        raise InputError(_("This push address is already in use with other keys."))


def _new_device(subscription: Subscription) -> Device:
    _require_unused(subscription.endpoint)
    if Device.objects.count() >= settings.PUSH_DEVICES:
        raise _no_room()
    channel = Channel.objects.create(user=keys.sender().owner, kind=KIND, name="Web Push")
    return Device.objects.create(channel=channel, **vars(subscription))


def set_language(device: Device) -> None:
    """Its messages follow the language that the portal was last used in."""
    if device.language != (language := get_language() or settings.LANGUAGE_CODE):
        Device.objects.filter(pk=device.pk).update(language=language)


@transaction.atomic
def stop(device: Device, watch_id: int) -> None:
    """Nothing is kept of a device that has no place left."""
    _lock()
    for watch in watches_of(device).filter(pk=watch_id):
        delete_watch(watch)
    if not watches_of(device).exists():
        drop(device)


@transaction.atomic
def renew(device: Device, subscription: Subscription) -> None:
    """The browser was given another address. Its places, and open warnings, stay."""
    check_endpoint(subscription.endpoint)
    _lock()
    _require_unused(subscription.endpoint, device.pk)
    Device.objects.filter(pk=device.pk).update(**vars(subscription))


@transaction.atomic
def drop(device: Device) -> None:
    _lock()
    for watch in watches_of(device):
        delete_watch(watch)
    Channel.objects.filter(pk=device.channel_id).delete()


def drop_dead() -> None:
    """Those whose service has refused every message for weeks, without saying that it is gone."""
    long_ago = timezone.now() - _DEAD_AFTER
    for device in Device.objects.filter(
        failures__gte=_DEAD_AFTER_FAILURES, reached_at__lt=long_ago
    ):
        drop(device)
