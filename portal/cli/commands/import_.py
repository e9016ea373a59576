"""`ionowatch import`: files or folders into the portal."""

from collections import Counter
from pathlib import Path

import click

from portal.cli import output
from portal.services.probes import first_line
from portal.services.session import data_dir_option, portal_session
from processing.errors import InputError


@click.command("import")
@click.argument("paths", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--network", metavar="NAME", help="Created if it is new.  [default: by the stations]")
@click.option("--station", default="", metavar="CODE", help="Replaces the files' station name.")
@click.option("--time", "recorded", metavar="TIME", help="For RTCM: roughly when it was recorded.")
@click.option("--simulated", is_flag=True, help="Create the network as one for simulated files.")
@click.option("--backfill", is_flag=True, help="Read the files after all more urgent work.")
@click.option("--no-wait", is_flag=True, help="Return once the files are stored.")
@data_dir_option
def command(
    paths: tuple[Path, ...],
    network: str | None,
    station: str,
    recorded: str | None,
    simulated: bool,
    backfill: bool,
    no_wait: bool,
    data_dir: Path | None,
) -> int:
    """Put files or folders of any supported kind into the portal, running or not.

    It waits for the maps, and exits with 1 if a file failed or the work did not get done.
    """
    from portal.ingest.folders import expand

    files, refused = expand(paths), 0
    with portal_session(data_dir) as session:
        from django.db import InterfaceError, OperationalError

        from portal.core.parameters import parse_time
        from portal.core.storage import StorageUnavailableError
        from portal.ingest.importing import import_file, named_network, network_for_files
        from portal.operations.following import do_further_work, follow

        time_hint = parse_time(recorded) if recorded else None
        is_named = network is not None or simulated
        target = (
            named_network(network, simulated) if is_named else network_for_files(files, station)
        )
        ids = set()
        for path in output.progress(files, len(files), "storing"):
            try:
                ids.add(import_file(target, path, station, time_hint, backfill)[0].pk)
            except InputError as error:
                output.say(str(error))
                refused += 1
            except (StorageUnavailableError, OperationalError, InterfaceError) as error:
                advice = "run this again, which adds only what is missing"
                raise InputError(f"{path}: not stored: {first_line(error)}; {advice}") from error
        if not no_wait:
            for _ in output.progress(follow(ids, output.say), len(ids), "processing"):
                pass
            if not session.workers_running:
                do_further_work()
        return 1 if _report(ids, target.slug) or refused else 0


def _report(ids: set[int], slug: str) -> int:
    """Tells what became of each file that needs a word, and returns how many failed."""
    from portal.ingest.models import DataFile

    counts: Counter[str] = Counter()
    for file in DataFile.objects.filter(pk__in=ids).order_by("id").prefetch_related("datasets"):
        counts[file.status] += 1
        output.warn(file.name, file.all_warnings)
        if file.error:
            named = file.error.startswith(file.name)
            output.say(file.error if named else f"{file.name}: {file.error}")
    told = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
    click.echo(f"Files in the network {slug}: {told or 'none'}")
    return counts[DataFile.Status.FAILED]
