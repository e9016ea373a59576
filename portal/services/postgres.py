"""The private PostgreSQL server: no network port, only a socket in a folder closed to others."""

import os
import pwd
import re
import shutil
import signal
import socket
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from portal import environment
from portal.services.children import Child
from portal.services.errors import ServiceError
from portal.services.folder import log_file

# Where Debian, the PostgreSQL project's RPMs and Homebrew put each major version.
_INSTALLATIONS = ("usr/lib/postgresql/*/bin", "usr/pgsql-*/bin", "opt/homebrew/opt/postgresql*/bin")

_SETTINGS = """
listen_addresses = ''
unix_socket_directories = '..'
unix_socket_permissions = 0700
port = 5432
max_connections = 200
shared_buffers = 256MB
work_mem = 16MB
maintenance_work_mem = 128MB
max_wal_size = 2GB
random_page_cost = 1.1
max_locks_per_transaction = 256  # a query may touch many partitions
max_parallel_workers_per_gather = 0  # the cores belong to the web server and the workers
jit = off  # compiling takes longer than our queries do
logging_collector = off
log_checkpoints = off
timezone = 'UTC'
log_timezone = 'UTC'
"""


def installed_programs(name: str) -> dict[int, Path]:
    """Each installed copy of one of PostgreSQL's programs, by major version."""
    candidates = [path for place in _INSTALLATIONS for path in Path("/").glob(f"{place}/{name}")]
    # Debian's wrapper on the PATH only stands for the copies that were found above.
    if (on_path := shutil.which(name)) and Path(on_path).resolve().name == name:
        candidates.append(Path(on_path).resolve())
    found = {}
    for path in candidates:
        reply = subprocess.run([path, "--version"], capture_output=True, text=True).stdout
        if version := re.search(r"\) (\d+)", reply):
            found[int(version[1])] = path
    return found


def server_programs() -> Path:
    """The folder of the server that suits the data folder: its own version, else the newest."""
    servers = installed_programs("postgres")
    version_file = environment.data_dir() / "database/cluster/PG_VERSION"
    if version_file.exists():
        version = int(version_file.read_text())
        if version not in servers:
            raise ServiceError(
                f"{version_file.parent}: made by PostgreSQL {version}, which is not installed "
                f"(on Debian: postgresql-{version}-postgis-3)"
            )
        return servers[version].parent
    if not servers:
        raise ServiceError(
            "PostgreSQL is not installed: install it with PostGIS (on Debian and Ubuntu: "
            "apt-get install postgresql postgresql-postgis), or set DATABASE_URL"
        )
    return servers[max(servers, key=lambda v: (_has_postgis(servers[v].parent), v))].parent


def _has_postgis(programs: Path) -> bool:
    shares = (Path("/usr/share/postgresql") / programs.parent.name, programs.parent / "share")
    return any((share / "extension/postgis.control").exists() for share in shares)


def _unprivileged_account() -> pwd.struct_passwd | None:
    """Whom the server runs as when we are root, which PostgreSQL refuses to be."""
    if os.geteuid() != 0:
        return None
    try:
        return pwd.getpwnam("postgres")
    except KeyError:
        return pwd.getpwnam("nobody")


class Postgres(Child):
    stop_signal = signal.SIGINT  # PostgreSQL's "fast" shutdown, which does not wait for clients
    orphan_signal = signal.SIGQUIT

    def __init__(self) -> None:
        super().__init__("database")
        self._socket = environment.data_dir() / environment.DATABASE_SOCKET
        self._home = self._socket.parent
        self._account = _unprivileged_account()

    def launch(self) -> None:
        programs = server_programs()
        self._prepare_home()
        if not (self._home / "cluster").exists():
            self._create_cluster(programs)
        self._remove_stale_locks()
        self._run(programs / "postgres", [], "cluster")

    def _prepare_home(self) -> None:
        self._home.mkdir(exist_ok=True)
        self._home.chmod(0o700)
        # A folder that root copied or unpacked has lost its owner.
        if (account := self._account) and self._home.stat().st_uid != account.pw_uid:
            for path in (*self._home.rglob("*"), self._home):
                os.lchown(path, account.pw_uid, account.pw_gid)

    def _create_cluster(self, programs: Path) -> None:
        """Builds it under another name, so that a kill leaves no half-made cluster behind."""
        draft = self._home / "draft"
        shutil.rmtree(draft, ignore_errors=True)
        locale = "C.UTF-8" if os.uname().sysname == "Linux" else "en_US.UTF-8"
        options = ["--auth-local=trust", "--auth-host=reject", "--encoding=UTF8"]
        options += [f"--locale={locale}", f"--username={environment.DATABASE_NAME}"]
        self._run_to_end(programs / "initdb", options)
        with (draft / "postgresql.conf").open("a") as file:
            file.write(_SETTINGS)
        statement = f"CREATE DATABASE {environment.DATABASE_NAME}\n"
        self._run_to_end(programs / "postgres", ["--single", "-c", "exit_on_error=on"], statement)
        draft.rename(self._home / "cluster")

    def _run_to_end(self, program: Path, arguments: Sequence[str], text: str = "") -> None:
        database = ["postgres"] if text else []
        self._run(program, arguments, "draft", *database, stdin=subprocess.PIPE)
        assert self.process
        self.process.communicate(text.encode())
        if self.process.returncode:
            raise ServiceError(f"{self._home}: {program.name} could not create the database")

    def _remove_stale_locks(self) -> None:
        """After a kill, PostgreSQL would take any process with its old id for a live server."""
        with socket.socket(socket.AF_UNIX) as probe:
            path = environment.socket_dir() / environment.DATABASE_SOCKET
            if probe.connect_ex(str(path)) == 0:
                raise ServiceError(f"{self._home}: in use by a server that was started by hand")
        (self._home / "cluster/postmaster.pid").unlink(missing_ok=True)
        Path(f"{self._socket}.lock").unlink(missing_ok=True)

    def _run(
        self, program: Path, arguments: Sequence[str], cluster: str, *last: str, **options: Any
    ) -> None:
        home = os.open(self._home, os.O_RDONLY)
        location = self._home
        if account := self._account:
            options.update(user=account.pw_uid, group=account.pw_gid, extra_groups=[])
            # The account may not pass through the folders above, such as /root. It is handed
            # its own folder ready opened, and nobody's permissions have to be widened.
            if Path("/proc/self/fd").is_dir():
                location = Path(f"/proc/self/fd/{home}")
        command = [str(program), *arguments, "-D", str(location / cluster), *last]
        variables = {"PATH": os.defpath, "LC_ALL": "C", "TZ": "UTC"}
        try:
            with log_file(self.name).open("ab") as log:
                self.spawn(
                    command, [home], cwd="/", env=variables, stdout=log, stderr=log, **options
                )
        finally:
            os.close(home)
