"""Keeps one stream connected, in a thread that never touches the database."""

import logging
import random
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from portal.harvest.archives.base import UnavailableError
from portal.harvest.hosts import back_off_s
from portal.streams.framing import Framer
from portal.streams.ntrip import Connection, Mount, Place
from processing.errors import InputError

logger = logging.getLogger(__name__)

SILENCE_S = 90.0  # a dead link often stays open
POSITION_AFTER_S = 10.0

_READ_WAIT_S = 1
_POSITION_EVERY_S = 10
_FIRST_WAIT_S, _LONGEST_WAIT_S = 1.0, 60
_STEADY_AFTER_S = 60


class Client(threading.Thread):
    """Calls `on_frames` with what arrives, and `on_failure` with a cause and the coming wait.

    Bytes that complete no frame come as an empty list. The mount's own place is always told to the
    caster; `station_place` only to one that sends nothing without it.
    """

    def __init__(
        self,
        mount: Mount,
        on_frames: Callable[[list[bytes]], None],
        on_failure: Callable[[str, float], None],
    ) -> None:
        super().__init__(daemon=True)
        self._mount, self._on_frames, self._on_failure = mount, on_frames, on_failure
        self._stopping = threading.Event()
        self.station_place: Place | None = None
        self.sends_position = False
        self._is_reticent = False

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        failures = 0
        while not self._stopping.is_set():
            started_s = time.monotonic()
            try:
                self._listen()
            except Exception as error:  # whatever it is, the stream must come back
                if not isinstance(error, InputError):
                    logger.exception("The stream %s failed", self._mount.url)
                failures = 0 if time.monotonic() - started_s > _STEADY_AFTER_S else failures
                # Spread, so that a caster that restarts is not met by all its streams at once.
                wait_s = back_off_s(error, failures, _FIRST_WAIT_S, _LONGEST_WAIT_S)
                wait_s *= random.uniform(1, 1.3)
                failures += 1
                known = isinstance(error, InputError)
                self._on_failure(str(error) if known else "the client failed: see the log", wait_s)
                self._stopping.wait(wait_s)

    def _listen(self) -> None:
        place = self._mount.place or (self.station_place if self._is_reticent else None)
        framer, heard_s, has_noise, position_due_s = Framer(), time.monotonic(), False, 0.0
        takes_position, has_data = not self._mount.url.startswith("tcp:"), False
        with Connection(replace(self._mount, place=place)) as connection:
            # Until data comes unasked: some casters drop a client that tells no position.
            self._is_reticent, self.sends_position = True, False
            while not self._stopping.is_set():
                if not has_data and time.monotonic() - heard_s > POSITION_AFTER_S:
                    place = place or self.station_place
                if place and takes_position and time.monotonic() >= position_due_s:
                    self.sends_position = True
                    connection.send_position(place)
                    position_due_s = time.monotonic() + _POSITION_EVERY_S
                data = connection.read(_READ_WAIT_S)
                if frames := framer.feed(data):
                    heard_s, has_noise, has_data = time.monotonic(), False, True
                    self._is_reticent = self.sends_position
                    self._on_frames(frames)
                    continue
                if data.strip():
                    has_noise = True
                    self._on_frames([])
                if time.monotonic() - heard_s > SILENCE_S:
                    cause = "is not RTCM 3" if has_noise else f"sent nothing for {SILENCE_S:.0f} s"
                    if takes_position and not (has_noise or has_data or place):
                        cause += "; if the caster waits for a position (GGA), give the stream one"
                    raise UnavailableError(f"the stream {cause}")
