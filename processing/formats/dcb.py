"""CODE's tables of differential code biases, such as `P1P22001.DCB`."""

import re
from datetime import datetime, timedelta

from processing.errors import InputError
from processing.formats.bias_lines import finite, read_records
from processing.geometry.timescale import from_datetime
from processing.site import station_code
from processing.tec.biases import BiasRecord, CodeBiases, long_code

_TITLE = re.compile(r"DIFFERENTIAL \(([PC]\d)-([PC]\d)\) CODE BIASES")
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
_SOLUTION_SPAN = timedelta(days=30)


def sniff(head: bytes) -> bool:
    return _TITLE.search(_text(head[:1000])) is not None


def _text(data: bytes) -> str:
    """A table that was copied from a web page has no-break spaces."""
    return re.sub(rb"\xc2?\xa0", b" ", data).decode("latin-1")


def parse(data: bytes, name: str) -> CodeBiases:
    text = _text(data)
    title = _TITLE.search(text)
    if title is None:
        raise InputError(f"{name}: not a table of differential code biases")
    start_gps_s, end_gps_s = map(from_datetime, _period(text[: title.start()], name))
    codes = title.groups()

    def record(line: str) -> BiasRecord | None:
        if not line.strip() or line.startswith(("*", "PRN", "DIFFERENTIAL")):
            return None
        owner = re.match(r"([A-Z])(\d\d)?\s+(?:([A-Za-z0-9]{4,9}) )?", line[:26])
        if owner is None or not (owner[2] or owner[3]):
            raise ValueError("neither a satellite nor a station")
        system, prn, station = owner[1], owner[2] or "", station_code(owner[3] or "")
        value_ns, _rms_ns = map(finite, line[26:].split()[:2])
        code1, code2 = (long_code(system, code) for code in codes)
        return BiasRecord(system + prn, station, code1, code2, start_gps_s, end_gps_s, value_ns)

    first = text.count("\n", 0, title.start()) + 1
    records, warnings = read_records(enumerate(text.splitlines()[first:], first + 1), record, name)
    if not records:
        raise InputError(f"{name}: the table holds no biases")
    label = f"CODE DCB {'-'.join(codes)}"
    return CodeBiases.from_records(records, source=name, format=label, warnings=warnings)


def _period(heading: str, name: str) -> tuple[datetime, datetime]:
    """The time that the solution covers, from its heading or else from CODE's file name."""
    try:
        if day := re.search(r"DAY +(\d{1,3}), *(\d{4})", heading):
            end = datetime(int(day[2]), 1, 1) + timedelta(days=int(day[1]))
            return end - (_SOLUTION_SPAN if "ENDING" in heading else timedelta(days=1)), end
        month = re.search(r"YEAR +(\d{4}), *MONTH +(\d\d?)", heading) or re.search(
            r"(?:YEAR-MONTH +|P[12][PC][12])(\d\d)-?(\d\d)", f"{heading} {name.upper()}"
        )
        if month:
            start = datetime(_full_year(month[1]), int(month[2]), 1)
            return start, (start + timedelta(days=31)).replace(day=1)
        if made := re.search(r"(\d\d)-([A-Z]{3})-(\d\d)", heading):
            end = datetime(_full_year(made[3]), _MONTHS.index(made[2]) // 3 + 1, int(made[1]))
            return end - _SOLUTION_SPAN, end
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{name}: the heading does not say which month the biases are for")


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 80 else 2000)
