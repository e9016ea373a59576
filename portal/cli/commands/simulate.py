"""`ionowatch simulate`: RINEX files of a network under a known ionosphere."""

from datetime import UTC, datetime
from pathlib import Path

import click

from portal.cli import options, output
from processing.errors import InputError
from processing.geometry.timescale import DAY_S, HOUR_S, from_datetime, to_iso
from processing.simulation import (
    THESIS_SITES,
    Background,
    Bubble,
    Effect,
    Oval,
    Receiver,
    Simulation,
    TroposphericCell,
    Wall,
    Wave,
    dense_sites,
    scattered_sites,
)
from processing.site import Site
from processing.tec.signals import check_systems

_MOST_EPOCHS = 2 * DAY_S  # in one file, which is built in memory
_EFFECTS = ("oval", "wave", "wall", "bubble", "cell", "none")


@click.command("simulate")
@click.argument("out_folder", type=click.Path(path_type=Path, file_okay=False))
@click.option("--start", help="GPS time such as 2024-05-10T18:00.  [default: so as to end now]")
@click.option("--hours", default=3.0, show_default=True, help="Length of the span.")
@click.option("--interval", default=30.0, show_default=True, help="Seconds between epochs.")
@click.option(
    "--piece",
    "piece_min",
    default=1440,
    type=click.IntRange(min=1),
    show_default=True,
    help="Cut files at multiples of this many minutes.",
)
@click.option(
    "--sites",
    multiple=True,
    default=["canada"],
    show_default=True,
    help="canada, dense[:COUNT], scattered[:COUNT] or CODE=LAT,LON[,HEIGHT]. May be repeated.",
)
@click.option(
    "--effect",
    "effects",
    multiple=True,
    default=["oval"],
    type=click.Choice(_EFFECTS, case_sensitive=False),
    show_default=True,
    help="What disturbs the calm background. May be repeated.",
)
@click.option("--systems", default="GREC", show_default=True, help="Constellations to track.")
@click.option("--slips", default=0.1, show_default=True, help="Cycle slips per satellite and hour.")
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same files.")
def command(
    out_folder: Path,
    start: str | None,
    hours: float,
    interval: float,
    piece_min: int,
    sites: tuple[str, ...],
    effects: tuple[str, ...],
    systems: str,
    slips: float,
    seed: int,
) -> None:
    """Write simulated RINEX 3 observation and navigation files, and print their paths.

    A wall, a bubble or a tropospheric cell is over the first site in the middle of the span.
    """
    if not 0 < hours <= 24 * 31:
        raise InputError(f"--hours {hours:g}: choose more than 0 and at most 744")
    start_gps_s = _start_gps_s(start, hours)
    end_gps_s = start_gps_s + hours * HOUR_S
    stations = [site for text in sites for site in _sites(text, seed)]
    disturbances = _effects(stations[0], (start_gps_s + end_gps_s) / 2, seed)
    simulation = Simulation(
        stations,
        (Background(), *(disturbances[name] for name in effects if name != "none")),
        seed,
        check_systems(systems),
        interval,
        Receiver(slips_per_hour=slips),
    )
    if min(piece_min * 60, hours * HOUR_S) / interval > _MOST_EPOCHS:
        raise InputError(f"a file may hold {_MOST_EPOCHS:,} epochs: give a shorter --piece")
    if -start_gps_s % interval >= hours * HOUR_S:
        raise InputError(f"no epoch falls in this span at --interval {interval:g}")
    out_folder.mkdir(parents=True, exist_ok=True)
    for name, data in simulation.files(start_gps_s, end_gps_s, piece_min * 60):
        (out_folder / name).write_bytes(data)
        click.echo(out_folder / name)
    output.say(f"simulated {to_iso(start_gps_s)} to {to_iso(end_gps_s)}, GPS time")


def _start_gps_s(text: str | None, hours: float) -> float:
    if text is None:
        return from_datetime(datetime.now(UTC)) // 300 * 300 - hours * HOUR_S
    try:
        start = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise InputError(f"--start {text!r}: give a time such as 2024-05-10T18:00") from None
    if not 1981 <= start.year < 2100:
        raise InputError(f"--start {text!r}: choose a year from 1981 to 2099")
    return from_datetime(start)


def _sites(text: str, seed: int) -> tuple[Site, ...]:
    code, placed, position = text.partition("=")
    if placed and code.strip():
        return (Site(code.strip().upper(), options.parse_position(position)),)
    kind, counted, count = text.strip().lower().partition(":")
    if kind == "canada" and not counted:
        return THESIS_SITES
    if kind == "dense" and (count.isdecimal() or not counted):
        return dense_sites(int(count or 7))
    if kind == "scattered" and (count.isdecimal() or not counted):
        return scattered_sites(int(count or 50), seed=seed)
    raise InputError(f"--sites {text!r}: give canada, dense:COUNT, scattered:COUNT or CODE=LAT,LON")


def _effects(site: Site, middle_gps_s: float, seed: int) -> dict[str, Effect]:
    assert site.geodetic is not None
    lat_deg, lon_deg, _ = site.geodetic
    return {
        "oval": Oval(seed=seed),
        "wave": Wave(lat_deg, lon_deg),
        "wall": Wall(lat_deg, lon_deg, middle_gps_s),
        "bubble": Bubble(lat_deg, lon_deg, middle_gps_s, depth_tecu=Background().night_tecu),
        "cell": TroposphericCell(lat_deg, lon_deg, middle_gps_s),
    }
