"""The real station data that tests and benchmarks read. It is fetched, and never committed."""

import os
from pathlib import Path

VARIABLE = "IONOWATCH_TEST_DATA"
ABSENT = f"real station data is absent: run `./run fetch-test-data`, or set {VARIABLE}"


def data_folder() -> Path:
    return Path(os.environ.get(VARIABLE) or Path(__file__).resolve().parents[2] / "test-data")
