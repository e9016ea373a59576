"""The portal's long-running roles. Each expects Django to be set up, and runs until stopped."""

import gc
import os
import socket
import time
import warnings
from collections.abc import Sequence
from typing import Any

from portal.services.errors import ServiceError

QUEUES = ("live", "default", "bulk")

# Each process holds its own connections, which a large machine must not multiply without end.
_MOST_PROCESSES = 8


def default_processes() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(2, min(cores or 1, _MOST_PROCESSES))


def address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def local_host(host: str) -> str:
    """The address at which this machine reaches a server that listens on `host`."""
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)


def local_url(host: str, port: int) -> str:
    return f"http://{address(local_host(host), port)}/"


def assume_site(host: str, port: int) -> None:
    """Until the operator names the site, it is wherever the server listens."""
    if os.environ.get("IONOWATCH_SITE_URL"):
        return
    os.environ["IONOWATCH_SITE_URL"] = local_url(host, port)
    if local_host(host) != host:
        os.environ.setdefault("IONOWATCH_ALLOWED_HOSTS", "*")


def require_free_port(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.socket(family) as trial:
            trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            trial.bind((host, port))
    except OSError as error:
        raise ServiceError(
            f"cannot listen on {address(host, port)}: {error.strerror}; "
            "choose another --port or --host"
        ) from error


def run_web(host: str, port: int, processes: int) -> None:
    from django.db import connections
    from django.urls import get_resolver
    from gunicorn.app.base import BaseApplication
    from gunicorn.workers.gthread import ThreadWorker

    from portal.wsgi import application

    class Worker(ThreadWorker):
        def accept(self, listener: Any) -> None:
            # A proxy opens its connections at once and keeps them. The first process to wake would
            # take them all, and the other cores would stay idle.
            if self.nr_conns >= 2:
                time.sleep(0.0005)
            super().accept(listener)

    options = {
        "bind": address(host, port),
        "workers": processes,
        # With threads a slow upload neither blocks other requests nor counts as a hung worker.
        "worker_class": Worker,
        "threads": 4,
        "timeout": 120,
        "graceful_timeout": 5,
        "keepalive": 5,
        "loglevel": "warning",
        "control_socket_disable": True,
        # The workers' heartbeat files must outlast a full or slow disk.
        "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
    }

    class Server(BaseApplication):
        def load_config(self) -> None:
            for name in options.keys() & self.cfg.settings.keys():
                self.cfg.set(name, options[name])

        def load(self) -> Any:
            return application

    # Views are imported once, before the fork, and their memory is then shared.
    get_resolver().url_patterns  # noqa: B018
    connections.close_all()
    gc.freeze()
    Server().run()


def run_worker(queues: Sequence[str], concurrency: int) -> None:
    if "bulk" in queues and len(set(queues)) > 1:
        from portal.core.tasks import limit_bulk_work

        # However long the back-fill's jobs, uploads and messages find this extra process free.
        limit_bulk_work(concurrency)
        concurrency += 1
    if "default" in queues:
        from django.urls import get_resolver

        # Messages hold links, so each process would import every view for its first alert.
        get_resolver().url_patterns  # noqa: B018
    name = f"{'+'.join(queues)}-{os.getpid()}@%h"
    arguments = [f"--queues={','.join(queues)}", f"--concurrency={concurrency}"]
    arguments += [f"--hostname={name}", "--without-mingle", "--without-gossip"]
    _run_celery("worker", *arguments, "--without-heartbeat")


def run_beat() -> None:
    # This scheduler keeps no file, which a kill or a full disk could damage.
    _run_celery("beat", "--scheduler=celery.beat:Scheduler")


def _run_celery(*arguments: str) -> None:
    from celery.platforms import SecurityWarning
    from django.db import connections

    from portal.celery import app

    # Django's checks would import every view, which most roles do not need.
    os.environ["CELERY_SKIP_CHECKS"] = "1"
    # Running as root is the operator's choice, and no message is ever unpickled.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    connections.close_all()
    gc.freeze()  # or each full collection would walk through every module
    level = os.environ.get("IONOWATCH_LOG_LEVEL") or "WARNING"
    app.start(["--quiet", *arguments, f"--loglevel={level}"])
