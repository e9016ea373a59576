"""The checks of `ionowatch doctor` that look inside a portal. Django must be set up."""

import math
import secrets
from collections.abc import Iterator

from django.conf import settings
from django.core import checks
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection

from portal.core import clock
from portal.core.encryption import survey
from portal.core.runner import job_counts
from portal.ingest.models import DataFile
from portal.operations import status
from portal.operations.findings import Finding
from portal.products.situation import product_at
from portal.services.bootstrap import pending_migrations
from portal.services.probes import first_line
from portal.services.session import Session
from portal.stations.models import Network


def portal_findings(session: Session) -> Iterator[Finding]:
    yield _database()
    yield Finding("broker", "ok", "answers")
    yield (storage := _storage())
    yield from _settings()
    if count := pending_migrations():
        yield Finding("migrations", "warning", f"{count} will be applied at the next start")
        return
    yield _workers(session)
    if storage.verdict == "ok":
        yield from _shared_files()
    yield from _logins()
    yield from _thresholds()
    yield from _backlog()
    yield from _data_ages()


def _database() -> Finding:
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT current_setting('server_version'), "
            "(SELECT default_version FROM pg_available_extensions WHERE name = 'postgis')"
        )
        server, postgis = cursor.fetchone()
    if not postgis:
        return Finding("database", "failed", "PostGIS is not installed on the server")
    return Finding("database", "ok", f"PostgreSQL {server.split()[0]}, PostGIS {postgis}")


def _storage() -> Finding:
    text = secrets.token_hex()
    try:
        key = default_storage.save(f"doctor-{text}", ContentFile(text.encode()))
        with default_storage.open(key) as file:
            intact = file.read() == text.encode()
        default_storage.delete(key)
    except Exception as error:  # each storage backend has exceptions of its own
        return Finding("file storage", "failed", first_line(error))
    if not intact:
        return Finding("file storage", "failed", "a file came back changed")
    return Finding("file storage", "ok", "writes, reads and deletes")


def _settings() -> Iterator[Finding]:
    behind_tls = settings.SITE_URL.startswith("https://")
    problems = checks.run_checks(include_deployment_checks=behind_tls)
    for problem in problems:
        yield Finding("settings", "failed" if problem.is_serious() else "warning", problem.msg)
    if not problems:
        advice = "" if behind_tls else "; set IONOWATCH_SITE_URL to https://… before going public"
        yield Finding("settings", "ok", f"Django's checks pass{advice}")


def _workers(session: Session) -> Finding:
    if not session.workers_running:
        return Finding("workers", "warning", "none is running: start `ionowatch serve`")
    if not status.workers_keep_up():
        advice = "are beat, and a worker for each of the queues live and default, running?"
        return Finding("workers", "warning", f"work is overdue or has not begun: {advice}")
    return Finding("workers", "ok", f"{sum(job_counts(set_aside=False).values())} jobs due")


def _shared_files() -> Iterator[Finding]:
    """Finds a role that was given another folder or bucket than the rest."""
    newest = DataFile.objects.exclude(status=DataFile.Status.FAILED).first()
    if newest and not default_storage.exists(newest.key):
        advice = "every role needs the same folder or IONOWATCH_S3_BUCKET"
        yield Finding("file storage", "failed", f"does not hold {newest.name}: {advice}")


def _logins() -> Iterator[Finding]:
    if locked := survey().locked:
        advice = "every role needs the same SECRET_KEY and login keys; or enter the login again"
        yield Finding("logins", "failed", f"no key opens that of {', '.join(locked)}: {advice}")


def _thresholds() -> Iterator[Finding]:
    for network in Network.objects.all():
        for fault in network.threshold_faults():
            yield Finding("thresholds", "warning", f"{network.slug}: {fault}")


def _backlog() -> Iterator[Finding]:
    if cause := status.storage_outage():
        yield Finding("jobs", "warning", cause)
    if count := sum(job_counts(set_aside=True).values()):
        yield Finding("jobs", "warning", f"{count} set aside: see /admin/core/job/")
    files = status.unfinished_file_counts()
    if files["failed"] or files["waiting"]:
        detail = f"{files['failed']} failed, {files['waiting']} waiting for orbits or a position"
        yield Finding("files", "warning", f"{detail}: see /admin/ingest/datafile/")


def _data_ages() -> Iterator[Finding]:
    for network, age_s in status.data_ages_s().items():
        name = network.slug + network.simulated * " (simulated)"
        age = "no map yet" if math.isinf(age_s) else f"{age_s / 3600:.1f} h old"
        if product_at(network, clock.now()) is None:
            yield Finding("data", "warning", f"{name}: {age}, so the level now is unknown")
        else:
            yield Finding("data", "ok", f"{name}: {age}")
