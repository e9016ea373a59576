"""What users do to their watches and channels, through pages and the API alike."""

from collections.abc import Iterable
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.utils.translation import gettext_noop

from alerts.accounts.limits import Limit
from alerts.accounts.quotas import require_room
from alerts.watches import delivery, tasks
from alerts.watches.channels import transport
from alerts.watches.models import Alert, Channel, Delivery, Watch, WatchState
from alerts.watches.tracking import Kind
from processing.levels import Level

_TESTS = Limit("channel-test", gettext_noop("test messages"), 30, timedelta(hours=1))


@transaction.atomic
def save_watch(watch: Watch, channels: Iterable[Channel] | None) -> None:
    """Saves a watch that has been validated. With None it keeps its channels."""
    before = Watch.objects.select_for_update(no_key=True).filter(pk=watch.pk).first()
    if before is None:
        require_room(watch.user, Watch, settings.WATCHES_PER_USER)
    watch.save()
    if channels is not None:
        watch.channels.set(channels)
    state = WatchState.objects.filter(watch=watch)
    if before is None or _identity(before) != _identity(watch):
        # In a storm each fresh start sends a message, which must not become a way to flood.
        most = 4 * settings.WATCHES_PER_USER
        Limit("watch-start", gettext_noop("new or moved watches"), most, timedelta(hours=1)).spend(
            watch.user_id
        )
        state.delete()
    elif before.set_up != watch.set_up:
        state.update(level=Level.UNKNOWN, calm_since=None, clear_at=None, satellites=[])
    elif before.level != watch.level:
        state.update(calm_since=None, clear_at=None)
    tasks.evaluate_watch.request(watch.pk)


def _identity(watch: Watch) -> tuple[object, ...]:
    """A change of any of these makes an open warning meaningless."""
    return watch.subject, watch.use, watch.active


@transaction.atomic
def delete_watch(watch: Watch) -> None:
    # Locked first, or a worker could add an alert between the steps of the deletion.
    Watch.objects.select_for_update().filter(pk=watch.pk).first()
    watch.delete()


@transaction.atomic
def add_channel(channel: Channel) -> None:
    require_room(channel.user, Channel, settings.CHANNELS_PER_USER)
    transport(channel).prepare(channel)
    channel.save()


def switch(channel: Channel, enabled: bool) -> None:
    if enabled:
        channel.enabled, channel.disabled_because = True, ""
        channel.save(update_fields=["enabled", "disabled_because"])
    else:
        delivery.switch_off(channel, gettext_noop("you switched it off"))


@transaction.atomic
def send_test(channel: Channel) -> Alert:
    """Goes the way of a real alert, but is tried only once."""
    _TESTS.spend(channel.user_id)
    alert = Alert.objects.create(user=channel.user, kind=Kind.TEST)
    Delivery.objects.create(alert=alert, channel=channel)
    tasks.deliver.request(channel.pk)
    return alert
