from portal.core import rows
from portal.core.jobs import STAGE_FILES, job
from portal.ingest import reading
from portal.ingest.models import DataFile


def _give_up(error: str, file_id: int) -> None:
    reading.fail(f"Set aside after several tries: {error}", file_id)


@job("ingest.read_file", stage=STAGE_FILES, on_set_aside=_give_up)
def read_file(file_id: int) -> None:
    if file := rows.with_parent(DataFile, "network", "WHERE id = %s", [file_id]):
        reading.read(file)
