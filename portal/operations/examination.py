"""What `ionowatch doctor` finds: the machine first, and the portal if that is in order."""

import os
from collections.abc import Iterator
from pathlib import Path

from portal import environment
from portal.operations.findings import Finding, machine_findings
from portal.services import folder
from portal.services.errors import ServiceError
from portal.services.session import portal_session


def examine(data_dir: Path | None) -> Iterator[Finding]:
    chosen = folder.folder_in_use(data_dir)
    os.environ[environment.DATA_DIR_VARIABLE] = str(chosen)
    machine = list(machine_findings())
    yield from machine
    if any(finding.verdict == "failed" for finding in machine):
        return
    if environment.uses_private_database() and not folder.has_database(chosen):
        yield Finding("portal", "ok", "none here yet: `ionowatch serve` makes one")
        return
    try:
        with portal_session(chosen, migrated=False) as session:
            from portal.operations.diagnosis import portal_findings

            yield from portal_findings(session)
    except ServiceError as error:
        yield Finding("services", "failed", str(error))
