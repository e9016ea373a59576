"""`ionowatch reprocess`: lets today's methods and settings reach stored data."""

from pathlib import Path

import click

from portal.services.session import data_dir_option, portal_session


@click.command("reprocess")
@click.option("--network", metavar="NAME", help="All networks if left out.")
@click.option("--from-files", is_flag=True, help="Read the stored files again first.")
@click.option("--check", is_flag=True, help="Only say what earlier methods made; exit 1 if any.")
@data_dir_option
def command(network: str | None, from_files: bool, check: bool, data_dir: Path | None) -> int:
    """Compute stored results again. A running portal does it as bulk work; else this does."""
    with portal_session(data_dir) as session:
        from portal.administration import reprocessing
        from portal.harvest.naming import named_networks
        from portal.operations.following import do_further_work

        networks = named_networks(network)
        if not check:
            for each in networks:
                reprocessing.start(each, from_files)
            if session.workers_running:
                click.echo("Queued. `ionowatch reprocess --check` shows what is left.")
                return 0
            do_further_work(without_waiting=True)
        left = {each.slug: reprocessing.out_of_date(each) for each in networks}
        for slug, kinds in left.items():
            told = ", ".join(f"{kind['count']} {kind['name']}" for kind in kinds)
            click.echo(f"{slug}: {f'made by earlier methods: {told}' if told else 'up to date'}")
        return int(check and any(left.values()))
