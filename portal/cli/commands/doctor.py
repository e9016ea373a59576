"""`ionowatch doctor`: is this machine, and the portal on it, in order?"""

import json
from dataclasses import asdict
from pathlib import Path

import click

from portal.operations.examination import examine
from portal.services.session import data_dir_option


@click.command("doctor")
@click.option("--json", "as_json", is_flag=True, help="Write the findings as JSON.")
@data_dir_option
def command(as_json: bool, data_dir: Path | None) -> int:
    """Check this machine and its portal, and say what to mend. Exits with 1 if a check fails."""
    findings = []
    for finding in examine(data_dir):
        findings.append(finding)
        if not as_json:
            click.echo(f"{finding.verdict:8}{finding.check:15}{finding.detail}")
    if as_json:
        click.echo(json.dumps([asdict(finding) for finding in findings], indent=2))
    return int(any(finding.verdict == "failed" for finding in findings))
