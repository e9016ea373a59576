"""Messages survive a real worker's death in mid-delivery."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from datetime import timedelta

from django.db import connection
from django.utils import timezone
from standardwebhooks import Webhook

from alerts.watches import delivery, tasks
from alerts.watches.models import Alert, Delivery
from portal import environment
from portal.core.jobs import wake
from portal.core.models import Job, Queue
from portal.core.runner import schedule_periodic_jobs
from processing.levels import Level
from tests.support.portal import wait_for


@contextmanager
def worker(inbox):
    """A real worker on the test's database. It lives in the present, so it gets only deliveries."""
    schedule_periodic_jobs()
    Job.objects.exclude(name="watches.deliver").update(due_at=timezone.now() + timedelta(days=1))
    server = environment.database_url().rpartition("/")[0]
    env = os.environ | {
        "DATABASE_URL": f"{server}/{connection.settings_dict['NAME']}",
        "BROKER_URL": environment.broker_url(),
        "IONOWATCH_SMTP_HOST": "127.0.0.1",
        "IONOWATCH_SMTP_PORT": str(inbox.port),
        "IONOWATCH_ALLOW_PRIVATE_ADDRESSES": "1",
    }
    command = [sys.executable, "-m", "portal.cli", "worker", "--concurrency=1"]
    process = subprocess.Popen(command, env=env, start_new_session=True)
    try:
        yield
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def beat_until(condition):
    wait_for(lambda: wake(Queue.DEFAULT) or condition())


def kill_a_worker_in_mid_delivery(inbox, hook):
    hook.answering.clear()
    with worker(inbox):
        beat_until(lambda: hook.calls)
    assert delivery.pending().filter(channel__kind="webhook").first().attempts == 1
    hook.answering.set()
    with worker(inbox):
        beat_until(lambda: not delivery.pending().exists())


def test_all_messages_arrive_in_order_and_one_twice(transactional_db, user, post, inbox, hook):
    secret = post("channels", kind="webhook", address=hook.url)["secret"]
    ids = []
    for kind, level in (("start", Level.MODERATE), ("escalation", Level.HIGH)):
        alert = Alert.objects.create(user=user, name="Bodø", kind=kind, level=level)
        for channel in user.channels.all():
            Delivery.objects.create(alert=alert, channel=channel)
        ids.append(str(alert.id))
    tasks.dispatch()
    kill_a_worker_in_mid_delivery(inbox, hook)

    bodies = [Webhook(secret).verify(call.body, call.headers) for call in hook.calls]
    assert [body["data"]["id"] for body in bodies] == [ids[0], *ids]
    mailed = [mail["Message-ID"][1:37] for mail in inbox.mails]
    assert list(dict.fromkeys(mailed)) == ids
    assert all(mail["Subject"].strip().startswith("Bodø: ") for mail in inbox.mails)
    assert set(Delivery.objects.values_list("status", flat=True)) == {"sent"}
