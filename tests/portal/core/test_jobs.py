import errno
import json
import re
from contextlib import suppress
from unittest.mock import Mock

import psycopg
import pytest
from django.db import OperationalError
from django.utils import timezone

from portal.core import jobs, runner
from portal.core.models import Job, Queue
from tests.support.loading import run_pending

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _only_these_jobs(monkeypatch):
    kinds = {}
    monkeypatch.setattr(jobs, "JOB_TYPES", kinds)
    monkeypatch.setattr(runner, "JOB_TYPES", kinds)


def run_without_waiting(times):
    for _ in range(times):
        Job.objects.update(due_at=timezone.now())
        runner.run_next()


def test_requests_merge_and_urgent_ones_run_first():
    done = []
    note = jobs.job("note")(done.append)
    for name, queue in (("old", Queue.BULK), ("twice", Queue.BULK), ("twice", Queue.LIVE)):
        note.request(name, queue=queue)
    note.request("later", delay_s=60)
    assert run_pending() == 2
    assert done == ["twice", "old"]


def test_a_request_during_a_run_is_not_lost():
    runs = []

    @jobs.job("again")
    def again():
        runs.append(1)
        if len(runs) == 1:
            again.request()

    again.request()
    run_pending()
    assert (len(runs), Job.objects.count()) == (2, 0)


def test_a_delayed_request_during_a_run_keeps_its_delay():
    @jobs.job("gather")
    def gather():
        gather.request(delay_s=30)

    gather.request()
    assert [runner.run_next(), runner.run_next()] == [True, False]
    assert 25 < (Job.objects.get().due_at - timezone.now()).total_seconds() <= 30
    gather.request()
    assert runner.run_next()


def test_a_job_that_keeps_failing_is_set_aside():
    told = []
    jobs.job("divide", on_set_aside=lambda *all: told.append(all))(lambda n: 1 / n).request(0)
    run_without_waiting(runner.MAX_TRIES + 2)
    assert Job.objects.get().set_aside
    assert told == [("ZeroDivisionError: division by zero", 0)]


def test_a_full_disk_never_sets_a_job_aside():
    @jobs.job("write")
    def write():
        raise OSError(errno.ENOSPC, "No space left on device")

    write.request()
    run_without_waiting(runner.MAX_TRIES + 2)
    assert not Job.objects.get().set_aside
    assert "No space" in Job.objects.get().error


def test_a_lost_database_gives_the_try_back_once_it_returns(monkeypatch):
    postpone = runner._postpone

    @jobs.job("copy")
    def copy():
        monkeypatch.setattr(runner, "_postpone", Mock(side_effect=OperationalError))
        raise psycopg.errors.AdminShutdown("terminating connection")

    copy.request()
    runner.run_next()
    assert Job.objects.get().tries == 1
    monkeypatch.setattr(runner, "_postpone", postpone)
    assert not runner.run_next()
    assert (Job.objects.get().tries, Job.objects.get().error) == (
        0,
        "Waits for the database: terminating connection",
    )


def test_the_admin_tells_a_running_job_from_an_interrupted_one(admin_client):
    def shown():
        page = admin_client.get("/admin/core/job/").text
        return re.findall(r'class="field-(?:state|error)">([^<]*)', page)

    seen = []

    @jobs.job("look")
    def look():
        seen.extend(shown())
        raise KeyboardInterrupt

    look.request()
    with pytest.raises(KeyboardInterrupt):
        runner.run_next()
    assert (seen, shown()) == (["running", "-"], ["interrupted", "-"])


def test_neither_a_crashing_round_nor_a_failing_farewell_blocks_the_queue():
    jobs.job("round", every_s=60)(pytest.fail)
    runner.schedule_periodic_jobs()
    jobs.job("crash", on_set_aside=lambda _: 1 / 0)(pytest.fail).request()
    Job.objects.update(tries=runner.MAX_TRIES)
    assert [runner.run_next() for _ in range(3)] == [True, True, False]
    assert dict(Job.objects.values_list("name", "set_aside")) == {"round": False, "crash": True}


def test_gathered_requests_merge_and_go_with_their_transaction(django_assert_num_queries):
    note = jobs.job("note")(print)
    with suppress(ZeroDivisionError), jobs.requesting_transaction():
        note.request("undone")
        raise ZeroDivisionError
    with jobs.requesting_transaction(), django_assert_num_queries(0):
        note.request('"twice" é', queue=Queue.BULK)
        note.request('"twice" é', queue=Queue.LIVE, delay_s=60)
        note.request("later", delay_s=60)
    assert Job.objects.count() == 2
    [due] = runner.due_jobs()
    assert (json.loads(due.arguments), due.queue) == (['"twice" é'], Queue.LIVE)
