"""Chooses and opens the data folder, keeping demonstrations apart from an operator's data."""

import hashlib
import os
import pwd
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from portal import environment
from portal.services import locks
from portal.services.children import wait_until
from portal.services.errors import ServiceError

REPLAY_CLOCK_FILE = "replay-clock"

_LARGEST_LOG_BYTES = 10_000_000


def portal_lock(folder: Path) -> Path:
    """The lock that `demo` or `serve` holds on its folder."""
    return folder / "run/portal.lock"


def has_database(folder: Path) -> bool:
    _require_ownership(folder)
    return (folder / "database/cluster").is_dir()


def named_folder(data_dir: Path | None) -> Path:
    """The folder that `--data-dir` names, else the environment, else the default."""
    return Path(data_dir).expanduser().resolve() if data_dir else environment.data_dir()


def demo_folder(data_dir: Path | None, paths: Sequence[Path]) -> Path:
    """Where a demonstration lives.

    The simulated storm always has a subfolder. So has each set of real files, unless the user
    named the folder that they are to go into.
    """
    folder = named_folder(data_dir)
    if not paths:
        return folder / "demo-storm"
    if data_dir or os.environ.get(environment.DATA_DIR_VARIABLE):
        return folder
    return folder / f"demo-{_digest(paths)}"


def replay_folder(data_dir: Path | None, paths: Sequence[Path]) -> Path:
    """Always a subfolder, and one that no other command joins unasked."""
    return named_folder(data_dir) / f"replay-{_digest(paths)}"


def _digest(paths: Sequence[Path]) -> str:
    names = b"\0".join(sorted(bytes(path.resolve()) for path in paths))
    return hashlib.sha256(names).hexdigest()[:8]


def running_portals(folder: Path) -> list[Path]:
    """Those of the folder and its demonstrations on which a portal is running, the folder first."""
    places = (folder, *sorted(folder.glob("demo-*")))
    return [place for place in places if locks.is_held(portal_lock(place))]


def folder_in_use(data_dir: Path | None) -> Path:
    """The folder for a command that joins a portal: the named one, or a demonstration in it."""
    folder = named_folder(data_dir)
    _require_ownership(folder)
    running = running_portals(folder)
    if not running or running[0] == folder:
        return folder
    print(f"ionowatch: using the demonstration running in {running[0]}", file=sys.stderr)
    return running[0]


def open_folder(folder: Path) -> None:
    """Makes it the data folder of this process and its children, creating it if need be."""
    if folder.exists() and not folder.is_dir():
        raise ServiceError(f"{folder}: the data folder is not a folder")
    _require_ownership(folder)
    os.environ[environment.DATA_DIR_VARIABLE] = str(folder)
    if (folder / REPLAY_CLOCK_FILE).exists():
        _keep_apart()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    (folder / "run").mkdir(mode=0o700, exist_ok=True)


def make_replay() -> None:
    """Marks the open folder as a replay's for good, which the settings then see."""
    (environment.data_dir() / REPLAY_CLOCK_FILE).touch()
    _keep_apart()


def _keep_apart() -> None:
    """A replay must not reach the database, workers or files of the operator's real portal."""
    for name in ("DATABASE_URL", "BROKER_URL", "IONOWATCH_S3_BUCKET"):
        os.environ.pop(name, None)


@contextmanager
def claim(refusal: str) -> Iterator[None]:
    """Takes the open folder for one portal. `refusal` is what the next to try will be told."""
    path = portal_lock(environment.data_dir())
    # Another command may hold the lock for an instant, to see whether it is free.
    lock = wait_until(lambda: locks.acquire(path, wait=False), timeout_s=1.0)
    if lock is None:
        raise ServiceError(f"{environment.data_dir()}: {path.read_text().strip()}")
    try:
        path.write_text(f"{refusal} (process {os.getpid()})\n")
        yield
    finally:
        os.close(lock)


def _require_ownership(folder: Path) -> None:
    """Files that another user (root above all) left here would lock the portal out later."""
    try:
        owner = (folder / "run").stat().st_uid
    except (FileNotFoundError, NotADirectoryError):
        return
    if owner != os.geteuid():
        name = f"#{owner}"
        with suppress(KeyError):
            name = pwd.getpwuid(owner).pw_name
        raise ServiceError(f"{folder}: belongs to another user; run this with `sudo -u {name}`")


def link_sockets() -> None:
    """Makes the short link through which clients reach the sockets of a deep folder."""
    link, folder = environment.socket_dir(), environment.data_dir()
    if link == folder:
        return
    link.parent.mkdir(mode=0o700, exist_ok=True)
    found = link.parent.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.geteuid() or found.st_mode & 0o077:
        raise ServiceError(
            f"{link.parent}: must be a folder closed to other users; remove it, or choose a "
            "data folder with a short, plain path"
        )
    with suppress(FileExistsError):
        link.symlink_to(folder)


def log_file(name: str) -> Path:
    """The log of a private service. One that has grown large is set aside first."""
    path = environment.data_dir() / "logs" / f"{name}.log"
    path.parent.mkdir(mode=0o700, exist_ok=True)
    if path.exists() and path.stat().st_size > _LARGEST_LOG_BYTES:
        path.replace(f"{path}.old")
    return path
