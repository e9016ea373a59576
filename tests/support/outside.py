"""PostgreSQL, Valkey and MinIO as an operator would have them: on TCP, and behind passwords."""

import os
import pwd
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path

import boto3
import psycopg
import pytest
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from portal.services.postgres import server_programs
from portal.services.valkey import broker_program
from tests.support.portal import free_port, wait_for

_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
_PASSWORD = "s3cret%2Fword"  # as a URL spells it
_AWS = {
    "AWS_ACCESS_KEY_ID": "portal",
    "AWS_SECRET_ACCESS_KEY": "s3cret/word",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "no_proxy": "127.0.0.1",
}
_MINIO = {
    "MINIO_ROOT_USER": _AWS["AWS_ACCESS_KEY_ID"],
    "MINIO_ROOT_PASSWORD": _AWS["AWS_SECRET_ACCESS_KEY"],
    # It opens no second port, and tells its makers nothing.
    "MINIO_BROWSER": "off",
    "MINIO_CALLHOME_ENABLE": "off",
    "MINIO_UPDATE": "off",
}


def find_minio():
    """Where `./run test` puts it, or on the PATH."""
    return shutil.which("minio", path=Path(sys.prefix, "tools/bin")) or shutil.which("minio")


@contextmanager
def running(command, stop=signal.SIGTERM, **options):
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.send_signal(stop)
            with suppress(subprocess.TimeoutExpired):
                process.wait(60)
            process.kill()


class OutsideServices(ExitStack):
    def start(self):
        self._start_database()
        port = free_port()
        command = [broker_program(), "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
        self.enter_context(running([*command, "--requirepass", "s3cret/word"], **_QUIET))
        self.broker_url = f"redis://:{_PASSWORD}@127.0.0.1:{port}/2"

    @cached_property
    def s3(self):
        """A client of the S3 server, which starts when a test first asks for it."""
        if not find_minio():
            pytest.skip("no S3 server: put MinIO's `minio`, or micromamba, on the PATH")
        self._s3_folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self._s3_url = f"http://127.0.0.1:{free_port()}"
        self._s3_server = self.enter_context(ExitStack())
        session = boto3.Session(*(_MINIO[f"MINIO_ROOT_{n}"] for n in ("USER", "PASSWORD")))
        config = Config("us-east-1", proxies={}, retries={"total_max_attempts": 1})
        self._s3 = session.resource("s3", endpoint_url=self._s3_url, config=config)
        self._start_s3()
        return self._s3

    def _start_s3(self):
        address, folder = self._s3_url.removeprefix("http://"), self._s3_folder
        command = [find_minio(), "server", "--quiet", "--address", address, folder / "buckets"]
        variables = _MINIO | {"HOME": str(folder)}
        server = running(command, signal.SIGKILL, env=variables, **_QUIET)
        process = self._s3_server.enter_context(server)

        def answers():
            assert process.poll() is None, "the S3 server ended"
            with suppress(BotoCoreError, ClientError):
                return self._s3.meta.client.list_buckets()

        wait_for(answers, what="the S3 server")

    @contextmanager
    def s3_outage(self):
        """Kills the S3 server, and starts it again after the block."""
        self._s3_server.close()
        try:
            yield
        finally:
            self._start_s3()

    def _start_database(self):
        folder, programs, self._port = Path(tempfile.mkdtemp()), server_programs(), free_port()
        self.callback(shutil.rmtree, folder)
        options = {"cwd": folder, "env": {"LC_ALL": "C"}, **_QUIET}
        if os.geteuid() == 0:
            options["user"] = pwd.getpwnam("nobody").pw_uid
            os.chown(folder, options["user"], -1)
        login = ["--username=root", "--auth-local=trust", "--auth-host=scram-sha-256"]
        initdb = [programs / "initdb", "--no-sync", "--encoding=UTF8", *login, "cluster"]
        subprocess.run(initdb, check=True, **options)
        server = [programs / "postgres", "-F", "-D", "cluster", "-k", folder, "-h", "127.0.0.1"]
        self.enter_context(running([*server, "-p", str(self._port)], signal.SIGINT, **options))
        self._superuser = {"host": str(folder), "port": self._port, "user": "root"}

        def has_role():
            with suppress(psycopg.OperationalError):
                self._as_superuser("postgres", "CREATE USER portal PASSWORD 's3cret/word'")
                return True

        wait_for(has_role, what="PostgreSQL")

    def _as_superuser(self, database, statement):
        with psycopg.connect(dbname=database, autocommit=True, **self._superuser) as server:
            server.execute(statement)

    def variables(self, name, bucket=True):
        """Makes a database, owned by a user who is no superuser, and a bucket of that name."""
        self._as_superuser("postgres", f"CREATE DATABASE {name} OWNER portal")
        self._as_superuser(name, "CREATE EXTENSION postgis")
        database_url = f"postgresql://portal:{_PASSWORD}@127.0.0.1:{self._port}/{name}"
        found = {"DATABASE_URL": database_url, "BROKER_URL": self.broker_url}
        if bucket:
            self.s3.create_bucket(Bucket=name)
            found |= {"IONOWATCH_S3_BUCKET": name, "IONOWATCH_S3_URL": self._s3_url, **_AWS}
        return {**os.environ, **found}

    def storage(self, name):
        """Makes a bucket, and gives its entry for this process's `STORAGES`."""
        self.s3.create_bucket(Bucket=name)
        options = {"bucket_name": name, "endpoint_url": self._s3_url, "proxies": {}}
        options |= {"access_key": _AWS["AWS_ACCESS_KEY_ID"], "region_name": "us-east-1"}
        options |= {"secret_key": _AWS["AWS_SECRET_ACCESS_KEY"]}
        return {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": options}

    def objects(self, bucket):
        return {
            each.key: each.get()["Body"].read() for each in self.s3.Bucket(bucket).objects.all()
        }
