"""Runs every role of a portal on one machine, and keeps them running."""

import os
import socket
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from portal.services import folder, roles
from portal.services.backing import PrivateService, backing_services
from portal.services.bootstrap import ensure_administrator, migrate, set_up_django
from portal.services.children import Child, StopRequest, python_module, stop_all
from portal.services.errors import ServiceError
from portal.services.loading import BAD_INPUT_STATUS
from portal.services.session import SUPERVISED_VARIABLE

# Unfinished tasks are simply done again, and container engines wait ten seconds in all.
_GRACE_S = 6.0
_LOADING_RESTARTS = 3


@dataclass(frozen=True)
class Plan:
    """What to run: `mode` is "demo", "replay" or "serve"."""

    mode: str
    data_dir: Path
    host: str
    port: int
    paths: Sequence[Path] = ()
    preset: str | None = None
    script: str = ""  # a replay's options, as JSON

    @property
    def url(self) -> str:
        return roles.local_url(self.host, self.port)


def run_portal(plan: Plan) -> int:
    """Runs until it is told to stop, and returns the exit status."""
    folder.open_folder(plan.data_dir)
    if plan.mode == "replay":
        folder.make_replay()
    with folder.claim(f"a portal is already running on this folder, at {plan.url}"):
        supervisor = _Supervisor(plan)
        supervisor.end_leftovers()
        roles.require_free_port(plan.host, plan.port)
        roles.assume_site(plan.host, plan.port)
        with backing_services() as services:
            set_up_django()
            migrate()
            if advice := ensure_administrator():
                print(advice, flush=True)
            return supervisor.run(services)


def _role(name: str, *arguments: str) -> Child:
    return Child(name, python_module("portal.cli", *arguments))


class _Supervisor:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._web = _role("web", "web", f"--host={plan.host}", f"--port={plan.port}")
        self._roles = [
            self._web,
            _role("worker", "worker"),
            # However long the back-fill, live data and alerts find this worker free.
            _role("live-worker", "worker", "--queues=live", "--concurrency=1"),
            _role("beat", "beat"),
            _role("streams", "streams"),
        ]
        if plan.mode == "replay":
            self._roles.pop()  # today's streams would be refused by its clock
        arguments = [plan.mode, plan.preset or plan.script, *map(str, plan.paths)]
        self._loader = Child("loading", python_module("portal.services.loading", *arguments))
        self._children = [self._loader, *self._roles]

    def end_leftovers(self) -> None:
        for child in self._children:
            child.end_leftovers()

    def run(self, services: Sequence[PrivateService]) -> int:
        stop = StopRequest()
        os.environ[SUPERVISED_VARIABLE] = "1"
        announced = False
        try:
            for child in self._children:
                child.start()
            while not stop.made:
                if not self._loading_is_sound():
                    return 1
                announced = announced or self._announce()
                for service in services:
                    service.keep_running()
                for role in self._roles:
                    role.keep_running()
                time.sleep(0.2)
            return 0
        finally:
            stop_all(self._children, _GRACE_S)

    def _loading_is_sound(self) -> bool:
        """False once the loader has refused its input, and has itself said why."""
        status = self._loader.exit_status()
        if status and status != BAD_INPUT_STATUS:
            # It may only have lost its database for a moment.
            if self._loader.restarts == _LOADING_RESTARTS:
                raise ServiceError("the first data could not be loaded, for the reason above")
            self._loader.keep_running()
        return status != BAD_INPUT_STATUS

    def _announce(self) -> bool:
        if self._web.exit_status() is not None:
            raise ServiceError("the web server did not start, for the reason above")
        try:
            socket.create_connection(
                (roles.local_host(self._plan.host), self._plan.port), timeout=1
            ).close()
        except OSError:
            return False
        print(f"Ionowatch is running at {self._plan.url}", flush=True)
        print(f"Its data is in {self._plan.data_dir}. Ctrl-C stops it.", file=sys.stderr)
        return True
