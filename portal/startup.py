"""What a portal loads as it starts, while its web server and workers come up."""

import sys
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.utils import timezone

from alerts.accounts.links import site_link
from alerts.watches import rehearsal, wording
from alerts.watches.models import Alert
from portal.demo import replay
from portal.demo.arrivals import Conditions, schedule
from portal.demo.files import show_files
from portal.demo.recording import read_recording
from portal.demo.storm import run_storm
from portal.harvest.presets import apply_preset
from portal.ingest.folders import expand
from portal.ingest.models import DataFile
from processing.errors import InputError
from processing.geometry.timescale import from_datetime
from processing.indices.table import WINDOW_S


def prepare(mode: str, paths: Sequence[Path], preset: str | None) -> None:
    """`mode` is the command: "demo" or "serve". The simulated storm goes on until it is stopped."""
    if preset:
        apply_preset(preset)
    if mode == "demo" and not paths:
        run_storm()
    if paths:
        show_files(expand(paths))


def run_replay(
    paths: Sequence[Path], speed: float, delay: float, start: str | None, **mishaps: Any
) -> None:
    """Plays the files once, and tells of each alert. The arguments are the command's options."""
    recording = read_recording(expand(paths))
    for cause in recording.skipped:
        print(f"ionowatch: {cause}", file=sys.stderr)
    arrivals = schedule(recording.times_gps_s(), Conditions(delay_s=60 * delay, **mishaps))
    first_gps_s = from_datetime(datetime.fromisoformat(start).replace(tzinfo=UTC)) if start else 0
    if not (arrivals := [each for each in arrivals if each.end_gps_s > first_gps_s]):
        raise InputError(
            "nothing to replay: "
            + (f"no data after {start}" if start else "all of it falls in gaps")
        )
    network = replay.new_network(recording.simulated)
    if operator := User.objects.filter(is_superuser=True).order_by("pk").first():
        rehearsal.start_afresh(operator, recording.sites())
    print(
        f"Replaying {len(recording.stations)} stations. Alerts go to {site_link('outbox')}",
        flush=True,
    )
    if recording.simulated:
        print("Simulated data raises no alerts, only its feed's exercise messages.", flush=True)
    told, due_s = timezone.now(), time.monotonic()
    for now in replay.play(network, recording, arrivals, replay.wait_for_workers):
        for alert in Alert.objects.filter(created_at__gt=told).order_by("created_at"):
            print(f"{now:%Y-%m-%d %H:%M} {wording.title(alert)}", flush=True)
            told = alert.created_at
        time.sleep(max(due_s - time.monotonic(), 0))
        due_s = time.monotonic() + WINDOW_S / speed
    files = network.files.filter(status__in=[DataFile.Status.WAITING, DataFile.Status.FAILED])
    if unused := files.first():
        print(f"ionowatch: {files.count()} pieces were not used: {unused.error}", file=sys.stderr)
    print("The replay has ended. Its hours and alerts stay on show.", flush=True)
