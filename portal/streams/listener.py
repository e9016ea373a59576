"""The `streams` role: follows the enabled streams, and hands their pieces to the pipeline."""

import logging
import queue
import re
import time
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from django.db import DatabaseError, InterfaceError, OperationalError, connection
from django.utils import timezone
from django.utils.translation import gettext

from portal.core import clock
from portal.core.models import Queue
from portal.core.storage import StorageUnavailableError
from portal.harvest.archives.base import LoginError
from portal.ingest.models import DataFile
from portal.ingest.receiving import receive
from portal.stations.models import Network, Station
from portal.streams.client import Client
from portal.streams.ephemerides import EphemerisPool, is_ephemeris
from portal.streams.framing import is_ublox
from portal.streams.health import Yield
from portal.streams.models import Stream
from portal.streams.ntrip import Mount
from portal.streams.pieces import Cutter, Piece
from processing.errors import InputError
from processing.formats import rtcm
from processing.geometry.timescale import from_datetime, to_datetime

logger = logging.getLogger(__name__)

SYNC_S = 5.0  # how often it looks for edited streams, and notes their health

_LOCK_ID = 0x6E74726970  # "ntrip"
_TICK_S = 1.0
_NOTE_EVERY_S = 30
_JUDGE_EVERY_SYNCS = 2
_NOISE_AFTER_S = 90
_MOST_HELD_BYTES = 256 * 2**20  # while the database or the storage is out of reach


@dataclass
class _Followed:
    stream: Stream
    client: Client | None = None
    cutter: Cutter = field(default_factory=Cutter)
    failure: tuple[str, float] | None = None  # not yet noted
    is_sound: bool = False  # it has brought something of use since its health was last noted
    health: Yield = field(default_factory=Yield)
    judge_due_s: float = 0.0
    framed_gps_s: float = 0.0
    is_virtual: bool = False


class Listener:
    """Clients only read and frame. All else happens in the thread that calls `step`."""

    def __init__(self) -> None:
        self._events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._followed: dict[int, _Followed] = {}
        self._pools: dict[int, EphemerisPool] = defaultdict(EphemerisPool)
        self._held: deque[tuple[int, Stream | None, Piece]] = deque()  # network, and whose it is
        self._sync_due_s = self._tick_due_s = self._retry_s = 0.0

    def step(self, wait_s: float = _TICK_S) -> None:
        """Waits for data at most so long, and does whatever is due."""
        self._take_events(wait_s)
        if time.monotonic() >= self._tick_due_s:
            self._tick_due_s = time.monotonic() + _TICK_S
            self._close_overdue()
        if time.monotonic() >= self._retry_s:
            self._write(sync=time.monotonic() >= self._sync_due_s)

    def close(self) -> None:
        """Hands over the windows that are still open, so that a restart loses only its own time."""
        self._take_events(0)
        for pk in list(self._followed):
            self._drop(pk)
        for network_id, pool in self._pools.items():
            self._hold(network_id, None, pool.flush(_now_gps_s()))
        self._write(sync=False)

    def _take_events(self, wait_s: float) -> None:
        try:
            self._events.get(timeout=wait_s)()
            for _ in range(self._events.qsize()):
                self._events.get_nowait()()
        except queue.Empty:
            return

    def _write(self, sync: bool) -> None:
        try:
            while self._held:
                self._deliver(*self._held[0])
                self._held.popleft()
            if sync:
                self._sync_due_s = time.monotonic() + SYNC_S
                self._sync()
        except (OperationalError, InterfaceError, StorageUnavailableError) as error:
            logger.warning("%d pieces of streams wait in memory: %s", len(self._held), error)
            connection.close()
            self._retry_s = time.monotonic() + SYNC_S

    def _sync(self) -> None:
        enabled = {stream.pk: stream for stream in Stream.objects.filter(enabled=True)}
        if enabled and not _is_leader():
            enabled = {}
        for pk, followed in list(self._followed.items()):
            stream, old = enabled.get(pk), followed.stream
            if stream is None or (_mount(stream), stream.station) != (_mount(old), old.station):
                self._drop(pk)
            else:
                followed.stream = stream
                _note_health(followed)
                _review(followed)
        for pk in enabled.keys() - self._followed.keys():
            self._follow(enabled[pk])

    def _follow(self, stream: Stream) -> None:
        followed = self._followed[stream.pk] = _Followed(stream)

        def on_frames(frames: list[bytes]) -> None:
            self._events.put(partial(self._take_frames, followed, frames, _now_gps_s()))

        def on_failure(cause: str, wait_s: float) -> None:
            self._events.put(
                partial(vars(followed).update, failure=(cause, wait_s), is_sound=False)
            )

        try:
            followed.client = Client(stream.mount(), on_frames, on_failure)
        except LoginError as error:
            stream.note_failure(str(error))
            return
        _review(followed)
        followed.client.start()

    def _drop(self, pk: int) -> None:
        followed = self._followed.pop(pk)
        if followed.client:
            followed.client.stop()
        self._pass_on(followed.stream, followed.cutter.flush())

    def _take_frames(self, followed: _Followed, frames: list[bytes], now_gps_s: float) -> None:
        stream, health = followed.stream, followed.health
        health.hear(frames, now_gps_s)
        if not frames:
            if now_gps_s - followed.framed_gps_s > _NOISE_AFTER_S:
                health.objection = gettext("It is neither RTCM 3 nor u-blox's UBX.")
            return
        followed.framed_gps_s, health.objection = now_gps_s, ""
        for frame in frames:
            if not is_ublox(frame) and rtcm.message_type(frame) in (1005, 1006):
                is_asked = followed.client is not None and followed.client.sends_position
                followed.is_virtual = is_asked and rtcm.is_computed_station(frame)
            if is_ephemeris(frame):
                self._pools[stream.network_id].add(frame, now_gps_s)
            elif not followed.is_virtual:
                self._pass_on(stream, followed.cutter.add(frame, now_gps_s))
        followed.is_sound = True
        if followed.is_virtual:
            followed.cutter = Cutter()  # what came before the station said so goes too
            health.objection = gettext(
                "It is a virtual station, whose modelled data would hide disturbances. "
                "Choose a mount point of a real one."
            )
        elif (offset_s := followed.cutter.clock_offset_s) is not None:
            side = "ahead of" if offset_s > 0 else "behind"
            cause = f"its epochs are {abs(offset_s) / 60:.0f} min {side} this server's clock"
            followed.failure, followed.is_sound = (cause, 0), False
            health.objection = f"{cause.capitalize()}."

    def _close_overdue(self) -> None:
        now_gps_s = _now_gps_s()
        for followed in self._followed.values():
            if followed.cutter.is_overdue(now_gps_s):
                self._pass_on(followed.stream, followed.cutter.flush())
        for network_id, pool in self._pools.items():
            self._hold(network_id, None, pool.take(now_gps_s, is_needed=False))

    def _pass_on(self, stream: Stream, piece: Piece | None) -> None:
        if piece is None:
            return
        pool, now_gps_s = self._pools[stream.network_id], _now_gps_s()
        self._hold(stream.network_id, None, pool.take(now_gps_s, is_needed=True))
        if piece.needs_glonass_channels:
            piece = Piece(piece.start_gps_s, pool.glonass_frames(now_gps_s) + piece.data)
        self._hold(stream.network_id, stream, piece)

    def _hold(self, network_id: int, stream: Stream | None, piece: Piece | None) -> None:
        if piece is None:
            return
        self._held.append((network_id, stream, piece))
        while sum(len(held.data) for *_, held in self._held) > _MOST_HELD_BYTES:
            logger.error("A piece of %s is lost: memory is full", self._held.popleft()[1])

    def _deliver(self, network_id: int, stream: Stream | None, piece: Piece) -> None:
        if (network := Network.objects.filter(pk=network_id).first()) is None:
            return
        start, station = to_datetime(piece.start_gps_s), stream.station if stream else ""
        stem = re.sub(r"\W", "_", station) or "ephemerides"
        suffix = "ubx" if is_ublox(piece.data) else "rtcm3"
        try:
            file, _ = receive(
                network,
                f"{stem}_{start:%Y%m%d_%H%M%S}.{suffix}",
                piece.data,
                origin=DataFile.Origin.STREAM,
                queue=Queue.LIVE,
                station=station,
                time_hint=start,
            )
        except OperationalError:
            raise
        except (DatabaseError, InputError):
            logger.exception("A piece of %s was refused", stem)  # and must not block the others
            return
        if stream:
            stream.note(last_file_at=timezone.now())
            if followed := self._followed.get(stream.pk):
                followed.health.add_piece(file, piece.start_gps_s, _now_gps_s())


def _mount(stream: Stream) -> Mount | None:
    return None if stream.is_locked else stream.mount()


def _review(followed: _Followed) -> None:
    """Looks at what has become of the stream's pieces, and at where its station is."""
    if followed.client is None or time.monotonic() < followed.judge_due_s:
        return
    followed.judge_due_s = time.monotonic() + _JUDGE_EVERY_SYNCS * SYNC_S
    stream = followed.stream
    followed.health.judge(stream, _now_gps_s())
    station = Station.objects.filter(network=stream.network_id, code=stream.station).first()
    if station and station.position:
        followed.client.station_place = (
            station.position.y,
            station.position.x,
            station.height_m or 0,
        )


def _note_health(followed: _Followed) -> None:
    stream = followed.stream
    if followed.failure:
        stream.note_failure(*followed.failure)
        followed.failure = None
    noted = stream.last_success_at
    is_news = (
        stream.failures or not noted or (timezone.now() - noted).total_seconds() > _NOTE_EVERY_S
    )
    if followed.is_sound and is_news:
        stream.note_success()
        followed.is_sound = False


def _is_leader() -> bool:
    """Of several `streams` roles one works. The lock goes with its connection, to a standby."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s)", [_LOCK_ID])
        return cursor.fetchone()[0]


def _now_gps_s() -> float:
    return from_datetime(clock.now())
