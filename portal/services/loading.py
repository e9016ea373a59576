"""Loads a portal's first data, in a process of its own so that supervision goes on meanwhile."""

import json
import sys
from pathlib import Path

from portal.services.bootstrap import set_up_django
from processing.errors import InputError

BAD_INPUT_STATUS = 65


def load(mode: str, preset: str, *paths: str) -> None:
    """For a replay, `preset` holds its options."""
    set_up_django()
    from portal.startup import prepare, run_replay

    if mode == "replay":
        run_replay([Path(path) for path in paths], **json.loads(preset))
    else:
        prepare(mode, [Path(path) for path in paths], preset or None)


if __name__ == "__main__":
    try:
        load(*sys.argv[1:])
    except InputError as error:
        print(f"ionowatch: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT_STATUS)
