"""The daily message with a watched place's plan. It travels as an alert does."""

import json
from datetime import date, datetime, timedelta

from django.core.serializers.json import DjangoJSONEncoder
from django.db import transaction
from django.utils.translation import gettext as _

from alerts.lookup.questions import Question
from alerts.lookup.uses import USE_NAMES
from alerts.planner import wording
from alerts.planner.links import page_link
from alerts.planner.models import Morning
from alerts.planner.plans import WorkingDay, plan_for
from alerts.watches.evaluation import running_watches
from alerts.watches.models import Alert, Delivery, Watch
from alerts.watches.wording import PLAN
from portal.core import clock
from portal.core.languages import speaking_to
from portal.places.search import time_zone_at
from portal.stations.models import Network
from processing.levels import Level

_LATEST = timedelta(hours=4)  # after a longer outage the day's message is skipped


def _due_on(morning: Morning, now: datetime) -> date | None:
    watch = morning.watch
    if watch.lat is None or watch.lon is None:
        return None
    local = now.astimezone(time_zone_at(watch.lat, watch.lon)).replace(tzinfo=None)
    since = local - timedelta(hours=morning.hour)
    is_due = timedelta(hours=since.hour) < _LATEST and since.date() != morning.sent_on
    return since.date() if is_due else None


def due() -> list[int]:
    """The watches whose message is due. Simulated data sends none."""
    if not Network.objects.filter(simulated=False).exists():
        return []
    mornings, now = Morning.objects.filter(watch__in=running_watches()), clock.now()
    return [each.pk for each in mornings.select_related("watch") if _due_on(each, now)]


@transaction.atomic
def send(watch_id: int) -> None:
    """At most once a day, however often it runs."""
    mornings = Morning.objects.select_for_update().filter(pk=watch_id, watch__in=running_watches())
    now = clock.now()
    if not (morning := mornings.first()) or not (day := _due_on(morning, now)):
        return
    with speaking_to(morning.watch.user):
        alert = _alert(morning.watch, working_day(morning), now)
    channels = morning.watch.channels.filter(enabled=True)
    Delivery.objects.bulk_create(Delivery(alert=alert, channel=each) for each in channels)
    morning.sent_on = day
    morning.save(update_fields=["sent_on"])


def working_day(morning: Morning) -> WorkingDay:
    return WorkingDay(morning.work_from, morning.work_until, morning.work_hours)


def _alert(watch: Watch, hours: WorkingDay, now: datetime) -> Alert:
    assert watch.lat is not None
    assert watch.lon is not None
    question = Question(
        list(Network.objects.filter(simulated=False)),
        now,
        None,
        watch.systems,
        watch.lat,
        watch.lon,
        use=watch.use or None,
        base_km=watch.base_km,
        correction_age_s=watch.correction_age_s,
    )
    plan = plan_for(question, hours)
    names = {"name": watch.name, "use": USE_NAMES.get(watch.use, "GNSS")}
    if plan["reason"]:
        title, lines = _("%(name)s: No plan for %(use)s today") % names, [plan["summary"]]
    else:
        title = _("%(name)s: Best hours for %(use)s") % names
        lines = [each["summary"] for each in plan["days"]]
        lines += [wording.clock_note(plan["time_zone"]), plan["basis"]["summary"]]
    level = Level[plan["level_now"].upper()]
    if level > Level.QUIET:
        lines.insert(0, _("There is trouble now."))
    told = {"title": title, "text": "\n".join(lines), "url": page_link(question, hours)}
    return Alert.objects.create(
        user_id=watch.user_id,
        watch=watch,
        kind=PLAN,
        level=level.value,
        warning_open=bool(hasattr(watch, "state") and watch.state.warned),
        name=watch.name,
        lat=watch.lat,
        lon=watch.lon,
        use=watch.use,
        network=plan["network"] or "",
        data_end=plan["data_end"],
        verdict=told | {"days": json.loads(json.dumps(plan["days"], cls=DjangoJSONEncoder))},
    )
