"""The Celery application: workers run jobs, and beat wakes them in case a message was lost."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")

# Jobs that wait for a time, rather than for a message, start this much later at most.
WAKE_EVERY_S = {"live": 1, "default": 1, "bulk": 5}

app = Celery("ionowatch")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.conf.beat_schedule = {
    f"wake-{queue}": {
        "task": "portal.core.tasks.run_jobs",
        "schedule": every_s,
        "args": [queue],
        "options": {"queue": queue, "expires": 12 * every_s},
    }
    for queue, every_s in WAKE_EVERY_S.items()
}
