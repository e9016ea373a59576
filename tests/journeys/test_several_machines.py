"""Roles that share nothing but outside services, and backups that move between such portals."""

import hashlib
import sys
import zipfile
import zlib
from contextlib import ExitStack, contextmanager, suppress

import psycopg
import pytest
import requests
from django.contrib.auth.models import User
from django.core.management import call_command
from django.utils import timezone

from alerts.accounts.tokens import issue_token
from portal.core import clock, storage
from portal.core.models import Job, Queue
from portal.core.runner import running_jobs, unfinished_jobs
from portal.ingest.models import DataFile
from portal.operations import dumps
from portal.products.tasks import reprocess
from portal.services.backing import backing_services
from tests.compatibility.stored import RELEASES, unpack_release
from tests.support.caster import Caster
from tests.support.cli import ionowatch
from tests.support.database import other_database
from tests.support.loading import make_network
from tests.support.outside import OutsideServices, running
from tests.support.portal import free_port, private_database_url, request, upload, wait_for
from tests.support.storms import HOUR, START, as_if_real, load_spine, snapshot, storm_files

pytestmark = pytest.mark.django_db


@pytest.fixture(scope="module")
def outside():
    with OutsideServices() as services:
        services.start()
        yield services


def test_separate_roles(outside, tmp_path):
    variables = {**outside.variables("cluster"), "SECRET_KEY": "the same on every machine" * 2}
    url = f"http://127.0.0.1:{(port := free_port())}"

    def role(machine, *arguments):
        command = [sys.executable, "-m", "portal.cli", *arguments]
        return running([*command, "--data-dir", tmp_path / machine], env=variables)

    def is_up():
        with suppress(requests.ConnectionError):
            return request("GET", f"{url}/health").ok

    def health():
        return request("GET", f"{url}/health?strict").json()

    def lookup():
        query = {"lat": 58.76, "lon": -94.09, "time": (START + 0.9 * HOUR).isoformat()}
        reply = request("GET", f"{url}/api/v1/lookup/", params=query)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def send(network, files):
        for file in files:
            assert upload(url, token, *file, network=network.slug).status_code == 201

    history = as_if_real([file for part in storm_files(hours=1) for file in part])
    load_spine(reference := make_network(), *history)
    expected = snapshot(reference)

    with ExitStack() as stack:
        # They start together on an empty database.
        stack.enter_context(role("web", "web", f"--port={port}", "--processes=1"))
        stack.enter_context(role("beat", "beat"))
        stack.enter_context(role("streams", "streams"))
        with role("reader", "worker", "--queues=live,default", "--concurrency=1"):
            wait_for(is_up, 240, "the web role")
            stack.enter_context(other_database(variables["DATABASE_URL"]))
            token, old = issue_token(User.objects.get(), "test")[1], make_network("old")
            send(old, history)
            wait_for(lambda: not old.files.filter(status="queued").exists())
        assert not old.products.exists()

        # History is bulk work, so another machine computes what the first one has read.
        stack.enter_context(role("computer", "worker", "--concurrency=1"))
        wait_for(lambda: not unfinished_jobs().filter(name__startswith="products.").exists())
        assert snapshot(old) == expected
        assert set(DataFile.objects.values_list("key", flat=True)) < set(outside.objects("cluster"))
        assert not list(tmp_path.glob("*/files"))
        told = lookup()
        assert told["level"] in ("moderate", "high")

        with outside.s3_outage():
            reprocess.request(old.pk)
            refused = upload(url, token, "late.rnx", history[-1][1] + b"\n", network="old")
            assert (refused.status_code, refused.headers["Retry-After"]) == (503, "60")
            wait_for(lambda: not health()["checks"]["storage"], what="the outage to show")
            assert lookup()["level"] == told["level"]
        wait_for(lambda: not unfinished_jobs().filter(name__startswith="products.").exists())
        assert snapshot(old) == expected
        assert not Job.objects.filter(set_aside=True).exists()

        with endless_back_fill(old, variables["DATABASE_URL"]) as stuck:
            new = make_network("new")
            recent = storm_files(clock.hour_of(clock.now()) - HOUR, hours=1)
            send(new, as_if_real([file for part in recent for file in part]))
            wait_for(new.products.filter(rolling=True, stations=2).exists, what="the live map")
            assert running_jobs().filter(pk=stuck.pk).exists()
        wait_for(lambda: not Job.objects.filter(pk=stuck.pk).exists())

        with Caster() as caster:
            # Through the web role, which encrypts the login with the cluster's own key.
            stream = {"network": "new", "name": "Base", "url": caster.url, "enabled": True}
            stream |= {"username": "user", "password": "s3cret"}
            headers = {"Authorization": f"Bearer {token}"}
            reply = request("POST", f"{url}/api/v1/streams/", json=stream, headers=headers)
            assert reply.status_code == 201, reply.text
            assert wait_for(lambda: caster.requests)[0].startswith("GET /BASE ")
        # The clean-up, if the outage met it, would rest for a minute.
        Job.objects.filter(name="administration.tidy").update(due_at=timezone.now())
        wait_for(lambda: health()["status"] == "ok", what="the last jobs that the outage held up")

        # A machine that was not told of the bucket.
        astray = {**variables, "IONOWATCH_S3_BUCKET": ""}
        done = ionowatch("doctor", "--data-dir", tmp_path / "astray", env=astray)
        assert done.returncode == 1
        assert "every role needs the same folder" in done.stdout


@contextmanager
def endless_back_fill(network, database_url):
    """Yields a running bulk job that cannot end before the block does, with more behind it."""
    with psycopg.connect(database_url) as database:
        for station in network.stations.all():
            lock = [zlib.crc32(b"station") >> 1, station.pk]
            database.execute("SELECT pg_advisory_xact_lock(%s::int, %s::int)", lock)
        reprocess.request(network.pk)
        yield wait_for(
            running_jobs().filter(name="products.update_station", queue=Queue.BULK).first
        )


def test_clean_up_in_a_bucket_takes_only_what_is_ours_and_unused(outside, settings, monkeypatch):
    settings.STORAGES = {**settings.STORAGES, "default": outside.storage("tidy")}
    orbits, observations = storm_files(hours=1)
    load_spine(make_network(simulated=True), *orbits, *observations)
    large = bytes(9 << 20)  # sent in parts
    unused = storage.store_blob("files", large)
    outside.s3.Object("tidy", "files/00/the operator's own").put(Body=b"kept")
    before = outside.objects("tidy")
    assert before[unused] == storage.read_blob(unused) == large
    assert storage.delete_unused_blobs() == 0  # its row may be on its way

    monkeypatch.setattr(storage, "_UNUSED_AFTER", -HOUR)
    assert storage.delete_unused_blobs() >= 1
    assert set(outside.objects("tidy")) == {*storage.used_keys(), "files/00/the operator's own"}
    with pytest.raises(FileNotFoundError):
        storage.read_blob(unused)


@pytest.mark.parametrize(
    ("option", "cause"),
    [("secret_key", "403|SignatureDoesNotMatch"), ("bucket_name", "NoSuchBucket")],
)
def test_a_wrong_login_or_bucket_is_an_outage_and_no_lost_file(outside, settings, option, cause):
    bucket = outside.storage(option.replace("_", "-"))
    settings.STORAGES = {**settings.STORAGES, "default": bucket}
    key = storage.store_blob("files", b"kept")
    wrong = {**bucket, "OPTIONS": bucket["OPTIONS"] | {option: "mistyped"}}
    settings.STORAGES = {**settings.STORAGES, "default": wrong}
    for work in (
        lambda: storage.read_blob(key),
        lambda: storage.store_blob("files", b"new"),
        storage.delete_unused_blobs,
    ):
        with pytest.raises(storage.StorageUnavailableError, match=cause):
            work()


def every_table(database_url):
    """A digest of the rows of each table, and where each sequence stands."""
    with other_database(database_url) as database, database.cursor() as cursor:
        found = {}
        for name in dumps.tables():
            cursor.execute(f"SELECT t::text FROM {name} t")
            found[name] = hashlib.sha256(repr(sorted(cursor.fetchall())).encode()).hexdigest()
        cursor.execute("SELECT sequencename, last_value FROM pg_sequences")
        return found | dict(cursor.fetchall())


def every_file(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def test_a_backup_goes_from_a_folder_to_a_bucket_and_back(outside, tmp_path, monkeypatch):
    first, second, third = (tmp_path / name for name in ("first", "second", "third"))
    in_folder, in_bucket = outside.variables("first", bucket=False), outside.variables("second")
    unpack_release(RELEASES[-1], first, in_folder["DATABASE_URL"])
    (first / "admin-password").write_text("first password\n")
    one, two = tmp_path / "one.zip", tmp_path / "two.zip"

    def run(*arguments, status=0, env=None):
        done = ionowatch(*arguments, env=env)
        assert done.returncode == status, done.stderr
        return done.stderr

    with other_database(in_folder["DATABASE_URL"]):
        call_command("migrate", verbosity=0)
    tables, files = every_table(in_folder["DATABASE_URL"]), every_file(first / "files")
    assert min(len(tables), 5 * len(files)) > 50
    run("backup", one, "--data-dir", first, env=in_folder)
    assert one.stat().st_mode & 0o077 == 0
    assert "exists already" in run("backup", one, "--data-dir", first, status=1, env=in_folder)

    run("restore", one, "--data-dir", second, env=in_bucket)
    assert outside.objects("second") == files
    assert "--replace" in run("restore", one, "--data-dir", second, status=1, env=in_bucket)
    run("restore", one, "--replace", "--data-dir", second, env=in_bucket)
    run("backup", two, "--data-dir", second, env=in_bucket)

    # A dump that fails half-way must leave the database as it was.
    with zipfile.ZipFile(two) as whole, zipfile.ZipFile(tmp_path / "cut.zip", "w") as cut:
        cut.writestr("manifest.json", whole.read("manifest.json"))
        cut.writestr("database.dump", whole.read("database.dump")[:-20_000])
    arguments = "restore", cut.filename, "--replace", "--data-dir", second
    assert len(run(*arguments, status=1, env=in_bucket).splitlines()) == 1
    assert every_table(in_bucket["DATABASE_URL"]) == tables

    run("restore", two, "--data-dir", third)
    assert every_file(third / "files") == files
    for secret in ("secret-key", "admin-password"):
        assert (third / secret).read_text() == (first / secret).read_text()
    monkeypatch.setenv("IONOWATCH_DATA_DIR", str(third))
    with backing_services():
        assert every_table(private_database_url(third)) == tables


def test_import_with_no_portal_running(outside, tmp_path):
    variables, given = outside.variables("importing", bucket=False), tmp_path / "given"
    given.mkdir()
    orbits, observations = map(as_if_real, storm_files(hours=1))
    for name, content in [*observations, ("page.rnx", b"<html>Please log in</html>")]:
        (given / name).write_bytes(content)

    def run(*paths):
        return ionowatch("import", *paths, "--data-dir", tmp_path / "data", env=variables)

    done = run(given)
    assert done.returncode == 1
    assert done.stdout == "Files in the network default: 1 failed, 2 waiting\n"
    (line,) = (line for line in done.stderr.splitlines() if "page.rnx" in line)
    assert line.startswith("ionowatch: page.rnx: ")
    assert "HTML page" in line

    (given / "page.rnx").unlink()
    for name, content in [*orbits, ("again.rnx", observations[0][1])]:
        (given / name).write_bytes(content)
    done = run(given)
    assert (done.returncode, done.stdout) == (0, "Files in the network default: 3 done\n")
    load_spine(reference := make_network(), *orbits, *observations)
    expected = snapshot(reference)
    with other_database(variables["DATABASE_URL"]):
        assert snapshot(DataFile.objects.first().network) == expected
        left = {name.split(".")[0] for name in Job.objects.values_list("name", flat=True)}
        assert "skill" in left
        assert left <= {"skill", "tec", "rtk", "proof", "planner"}
