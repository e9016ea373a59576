from django.db import transaction

from alerts.push import devices
from alerts.watches import tasks as watch_tasks
from alerts.watches.models import Alert, Delivery, Watch
from alerts.watches.tracking import Kind
from portal.core.jobs import STAGE_MESSAGES, job


@job("push.welcome", stage=STAGE_MESSAGES)
def welcome(watch_id: int) -> None:
    """A first message shows that messages arrive: the warning if one is due, else a greeting."""
    watch_tasks.evaluate_watch(watch_id)
    with transaction.atomic():
        watch = Watch.objects.select_for_update(no_key=True).filter(pk=watch_id).first()
        if watch and not watch.alerts.exists():
            alert = Alert.objects.create(
                user_id=watch.user_id,
                watch=watch,
                kind=Kind.TEST,
                name=watch.name,
                lat=watch.lat,
                lon=watch.lon,
                use=watch.use,
            )
            Delivery.objects.create(alert=alert, channel=watch.channels.get())
    watch_tasks.dispatch()


@job("push.tidy", every_s=6 * 3600)
def tidy() -> None:
    devices.drop_dead()
