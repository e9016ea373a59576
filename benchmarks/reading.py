"""Speed and memory of reading, against the unpacking alone and against other readers.

python -m benchmarks.reading [days] [unpacking] [pygnss-tec] [georinex] [inspect] [high-rate]
"""

import gzip
import io
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import hatanaka

import processing
from benchmarks.measure import cpu_s, real_data, report, used_cpu_s
from processing.combine import cut
from processing.formats.rinex_writer import observation_chunks
from processing.geometry.timescale import DAY_S, HOUR_S
from processing.observations import Observations

_COMPACT_DAYS = {  # the station's file and its orbits
    "BELE": ("equator-2024-01-10/BELE*", "BRDC00IGS*"),
    "ESBC": ("esbjerg-2020-06-25/*MO.crx.gz", "*N.rnx.gz"),
    "NYA1": ("svalbard-2024-05-03/*MO.crx.gz", "*N.rnx.gz"),
    "BRUX": ("tec-2020-01-01/BRUX*", "brdc*"),
    "ALGO": ("canada-2020-10-29/ALGO*", "brdc*"),
    "BAIE": ("canada-2020-10-29/BAIE*", "brdc*"),
    "BAKE": ("canada-2020-10-29/BAKE*", "brdc*"),
    "DELF": ("netherlands-2021-01-01/delf*", "cbw*"),
    "BREW": ("churchill-2015-05-01/brew*", "igs*"),
    "CHUR": ("churchill-2015-05-01/chur*", "igs*"),
    "CRAR": ("churchill-2015-05-01/crar*", "igs*"),
}
_QUARTER_HOUR_AT_1_HZ = "formats/obs/GRAS00FRA_R_20223151700_15M_01S_MO.crx.gz"
_START_GPS_S = 1_388_880_000.0
_ROUNDS = 5
# A child's own high-water mark: `getrusage` would report its parent's.
_PRINT_PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


def alone(statement: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a statement in a new interpreter."""
    before_s = used_cpu_s()
    code = f"import processing; {statement}; {_PRINT_PEAK}"
    peak_kb = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout
    return used_cpu_s() - before_s, int(peak_kb) * 1024 / 1e6


def _in_turn(works: dict[str, Callable[[], object]]) -> list[dict[str, float]]:
    """The CPU seconds of each work in each round. In turns, a busy machine slows all alike."""
    for work in works.values():
        work()  # imports, and the orbits' grid
    return [{name: cpu_s(work, 1) for name, work in works.items()} for _ in range(_ROUNDS)]


def _ratio(rounds: list[dict[str, float]], name: str) -> float:
    return min(costs[name] for costs in rounds) / min(costs["unpack"] for costs in rounds)


def _day(code: str) -> tuple[Path, list[Path]]:
    station = next(real_data().glob(_COMPACT_DAYS[code][0]))
    return station, sorted(station.parent.glob(_COMPACT_DAYS[code][1]))


def station_days() -> None:
    for code in _COMPACT_DAYS:
        station, navigation = _day(code)
        orbits = processing.load_orbits(navigation)
        rounds = _in_turn(
            {
                "unpack": partial(hatanaka.decompress, station),
                "rteci": partial(processing.rteci, station, orbits),
                "first": partial(processing.rteci, station, orbits.contents),
            }
        )
        report(f"{code}: unpacking alone", min(costs["unpack"] for costs in rounds), "s")
        report("  to RTECI, orbits loaded", _ratio(rounds, "rteci"), "x unpacking", at_most=1.5)
        worst = max(costs["rteci"] / costs["unpack"] for costs in rounds)
        report("  the same in the worst round", worst, "x unpacking", at_most=1.5)
        report("  as the day's first station", _ratio(rounds, "first"), "x unpacking", at_most=1.5)


def unpacking() -> None:
    station, [navigation] = _day("BELE")
    orbits, obs = processing.load_orbits(navigation), processing.read(station)
    assert isinstance(obs, Observations)
    noon_gps_s = _START_GPS_S + 12 * HOUR_S
    text = b"".join(observation_chunks(cut(obs, noon_gps_s, noon_gps_s + HOUR_S)))
    hour, plain = hatanaka.compress(text), gzip.compress(hatanaka.decompress(station), 6)
    rounds = _in_turn(
        {
            "unpack": lambda: hatanaka.decompress(station),
            "read": lambda: processing.read(station),
            "plain": lambda: processing.rteci(plain, orbits),
            "nav": lambda: processing.load_orbits(navigation),
            "hour": lambda: processing.rteci(hour, orbits),
        }
    )
    report("BELE: reading every signal", _ratio(rounds, "read"), "x unpacking")
    report("BELE: to RTECI from plain RINEX, gzipped", _ratio(rounds, "plain"), "x unpacking")
    report("Merged navigation file", _ratio(rounds, "nav"), "x unpacking", at_most=1)
    report("BELE: one hour to RTECI", 1000 * min(costs["hour"] for costs in rounds), "ms")
    peak_mb = alone(f"processing.rteci({str(station)!r}, {str(navigation)!r})")[1]
    report("BELE: peak memory, with orbits and the interpreter", peak_mb, "MB", at_most=250)


def against_pygnss_tec() -> None:
    try:
        import gnss_tec
    except ImportError:
        print(
            "pygnss-tec: skipped, since it is no dependency; get it with `pip install pygnss-tec`"
        )
        return

    station, [navigation] = _day("BELE")
    # Its nearest to RTECI is levelled TEC with pierce points, which it makes for GPS and BeiDou.
    config = gnss_tec.TECConfig(constellations="GC", min_elevation=15, min_snr=0, rx_bias=None)

    def their_tec() -> None:
        assert len(gnss_tec.calc_tec_from_rinex(station, navigation, config=config).collect())

    rounds = _in_turn(
        {
            "unpack": lambda: hatanaka.decompress(station),
            "pygnss-tec, every signal": lambda: gnss_tec.read_rinex_obs(station)[1].collect(),
            "ours, every signal": lambda: processing.read(station),
            "pygnss-tec, both files to TEC": their_tec,
            "ours, both files to RTECI": lambda: processing.rteci(station, navigation),
        }
    )
    for name in list(rounds[0])[1:]:
        report(f"BELE: {name}", _ratio(rounds, name), "x unpacking")


def against_georinex() -> None:
    import georinex

    station, _ = _day("BELE")
    text = hatanaka.decompress(station)
    signals = ["C1C", "L1C", "C2W", "L2W"]
    with warnings.catch_warnings(action="ignore"):
        theirs_s = cpu_s(
            lambda: georinex.load(io.StringIO(text.decode()), use="G", meas=signals), 1
        )
    unpack_s = cpu_s(lambda: hatanaka.decompress(station))
    report("georinex: four GPS signals of BELE, from the text", theirs_s, "s")
    ratio = theirs_s / cpu_s(lambda: processing.read(text))
    report("Ours, with every signal of every system, from the text", ratio, "x faster", None, 50)
    ratio = (theirs_s + unpack_s) / cpu_s(lambda: processing.read(station))
    report("The same, with the unpacking added to both", ratio, "x faster")


def inspect() -> None:
    command = [sys.executable, "-m", "portal.cli", "inspect", "--json"]
    for name in ("delf0010.21o", "sample.crx.gz"):
        path = real_data() / "formats" / "obs" / name
        run = partial(subprocess.run, [*command, str(path)], check=True, capture_output=True)
        report(f"ionowatch inspect {name}, from start to exit", cpu_s(run), "s", at_most=1)


def write_joined(path: Path, pieces: Iterable[Observations]) -> float:
    """Writes pieces as one gzipped file, and returns the megabytes of its text."""
    with gzip.open(path, "wb", compresslevel=1) as file:
        for index, piece in enumerate(pieces):
            header, *body = observation_chunks(piece)
            file.writelines(body if index else [header, *body])
        return file.tell() / 1e6


def high_rate() -> None:
    from processing.simulation import THESIS_SITES, Simulation

    simulation = Simulation(THESIS_SITES[:1], interval_s=1)
    starts = [_START_GPS_S + hour * HOUR_S for hour in range(24)]
    hours = [simulation.observations(THESIS_SITES[0], start, start + HOUR_S) for start in starts]
    real = processing.read(real_data() / _QUARTER_HOUR_AT_1_HZ)
    assert isinstance(real, Observations)
    with tempfile.TemporaryDirectory() as folder:
        day, quarter, navigation = (Path(folder) / name for name in ("day", "quarter", "nav"))
        navigation.write_bytes(next(iter(simulation.files(starts[0], starts[0] + DAY_S)))[1])
        report("Simulated day at 1 Hz: text", write_joined(day, hours), "MB")
        write_joined(quarter, hours[:6])
        start_s = alone("processing.read")[0]
        day_s, peak_mb = alone(f"processing.read({str(day)!r})")
        quarter_s = alone(f"processing.read({str(quarter)!r})")[0]
        report("  reading", day_s - start_s, "s")
        growth = (day_s - start_s) / (quarter_s - start_s) / 4
        report("  time per epoch, 24 hours against 6 (1 is linear)", growth, "x", at_most=1.3)
        report("  peak memory, reading", peak_mb, "MB", at_most=1000)
        peak_mb = alone(f"processing.rteci({str(day)!r}, {str(navigation)!r})")[1]
        report("  peak memory, to RTECI", peak_mb, "MB", at_most=1000)

        shifted = (replace(real, time_gps_s=real.time_gps_s + k * 900) for k in range(96))
        report("GRAS at 1 Hz, repeated to fill a day: text", write_joined(day, shifted), "MB")
        day_s, peak_mb = alone(f"processing.read({str(day)!r})")
        report("  reading", day_s - start_s, "s")
        report("  peak memory, reading every signal", peak_mb, "MB", at_most=1000)


PARTS = {
    "days": station_days,
    "unpacking": unpacking,
    "pygnss-tec": against_pygnss_tec,
    "georinex": against_georinex,
    "inspect": inspect,
    "high-rate": high_rate,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"no benchmark {min(unknown)!r}: choose from {', '.join(PARTS)}")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
