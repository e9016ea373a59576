"""Whether what a stream delivers becomes values, and if not, why."""

from collections import deque
from dataclasses import dataclass, field

from django.utils.translation import gettext

from portal.harvest.support import lacks_orbit_source
from portal.ingest.models import DataFile
from portal.products.models import StationHour
from portal.streams.ephemerides import is_ephemeris
from portal.streams.framing import is_ublox
from portal.streams.models import Stream
from processing.formats import rtcm, ublox
from processing.geometry.timescale import from_datetime

# A stream that starts late in a window has its first whole one after eight minutes, and managers
# are told within one more.
BARREN_AFTER_S = 530
# What is wrong with the messages themselves is known sooner.
PLAIN_AFTER_S = 120

_OUTAGE_S = 300
_PIECES_JUDGED = 3


@dataclass
class Yield:
    """What a stream has delivered, and when that last gave values. Times are the portal's clock."""

    heard_gps_s: float = 0.0
    useful_gps_s: float = 0.0  # or when it began to deliver
    objection: str = ""  # why its latest messages were refused
    _since_gps_s: float = 0.0
    _measured_gps_s: float = 0.0
    _orbits_gps_s: float = 0.0
    _partial: set[int] = field(default_factory=set)
    # Each piece's file, where its data starts, and when it was stored.
    _pieces: deque[tuple[int, float, float]] = field(
        default_factory=lambda: deque(maxlen=_PIECES_JUDGED)
    )

    def hear(self, frames: list[bytes], now_gps_s: float) -> None:
        """No frames stand for bytes that hold none."""
        if now_gps_s - self.heard_gps_s > _OUTAGE_S:
            self._since_gps_s = self.useful_gps_s = now_gps_s
            self._partial.clear()
        self.heard_gps_s = now_gps_s
        for frame in frames:
            number = 0 if is_ublox(frame) else rtcm.message_type(frame)
            if rtcm.has_whole_ranges(number) or (not number and frame[2:4] == ublox.RAWX):
                self._measured_gps_s = now_gps_s
            elif rtcm.system_of(number):
                self._partial.add(number)
            elif is_ephemeris(frame):
                self._orbits_gps_s = now_gps_s

    def add_piece(self, file: DataFile, start_gps_s: float, now_gps_s: float) -> None:
        self._pieces.append((file.pk, start_gps_s, now_gps_s))

    def judge(self, stream: Stream, now_gps_s: float) -> None:
        """Notes on the stream that it is of use, or why not; nothing while that is open."""
        if now_gps_s - self.heard_gps_s > _OUTAGE_S:
            return
        hours = StationHour.objects.filter(
            station__network=stream.network_id, station__code=stream.station
        )
        newest_first = hours.exclude(data_end=None).order_by("-hour")
        data_end = newest_first.values_list("data_end", flat=True).first()
        files = DataFile.objects.in_bulk([pk for pk, *_ in self._pieces])
        for pk, start_gps_s, stored_gps_s in self._pieces:
            is_read = pk in files and files[pk].status not in ("queued", "failed")
            if is_read and data_end and from_datetime(data_end) > start_gps_s:
                self.useful_gps_s = max(self.useful_gps_s, stored_gps_s)
        has_only_orbits = not (self._measured_gps_s or self._partial or data_end)
        if has_only_orbits:  # as a stream of ephemerides has, whose station never has values
            self.useful_gps_s = max(self.useful_gps_s, self._orbits_gps_s)

        barren_s = self.heard_gps_s - self.useful_gps_s
        measures = self.heard_gps_s - self._measured_gps_s < PLAIN_AFTER_S
        if barren_s > PLAIN_AFTER_S and self.objection:
            stream.note_unusable(self.objection)
        elif barren_s > PLAIN_AFTER_S and self._partial and not measures:
            stream.note_unusable(_partial_cause(self._partial))
        elif barren_s > BARREN_AFTER_S:
            latest = [files[pk] for pk in sorted(files, reverse=True)]
            stream.note_unusable(_piece_cause(stream, latest) if measures else _empty_cause())
        elif self.useful_gps_s > self._since_gps_s:
            stream.note_usable()


def _partial_cause(numbers: set[int]) -> str:
    return gettext(
        "Its messages (%(numbers)s) lack whole ranges, as MSM1 to MSM3, 1001, 1003, 1009 and 1011 "
        "do. Have it send MSM4 to MSM7, or 1004 and 1012."
    ) % {"numbers": ", ".join(map(str, sorted(numbers)))}


def _empty_cause() -> str:
    return gettext(
        "It holds no observations. Have it send RTCM 3 as MSM4 to MSM7, or u-blox's RXM-RAWX."
    )


def _piece_cause(stream: Stream, latest_first: list[DataFile]) -> str:
    if not latest_first:
        return gettext("Its epochs do not advance, so no five-minute window ends.")
    if file := next((file for file in latest_first if file.error), None):
        cause = gettext("Its latest data is not usable: %(error)s.") % {"error": file.error}
        if "orbit" in file.error and lacks_orbit_source(stream.network):
            cause += " " + gettext("The network has no source of orbits: add one under Sources.")
        return cause
    if not (file := next((file for file in latest_first if file.status == "done"), None)):
        return gettext("Its data is stored but not processed: check that the workers are running.")
    cause = gettext(
        "No satellite has enough unbroken phases on two frequencies in a five-minute window."
    )
    return " ".join([cause, *(f"{text[:1].upper()}{text[1:]}." for text in file.all_warnings[:2])])
