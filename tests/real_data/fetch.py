"""Fetches the real test data from the public repositories that `manifest.tsv` names."""

import argparse
import csv
import gzip
import hashlib
import sys
from pathlib import Path
from urllib.parse import quote

import requests

from tests.real_data import data_folder

MANIFEST = Path(__file__).with_name("manifest.tsv")
SERVER = "https://raw.githubusercontent.com"


def entries(manifest: Path = MANIFEST) -> list[dict[str, str]]:
    with manifest.open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def _is_packed_here(entry: dict[str, str]) -> bool:
    """The checksum is of the file as it is published, since gzip's output varies."""
    return entry["file"].endswith(".gz") and not entry["path"].endswith(".gz")


def is_present(entry: dict[str, str], folder: Path) -> bool:
    try:
        content = (folder / entry["file"]).read_bytes()
        published = gzip.decompress(content) if _is_packed_here(entry) else content
    except (OSError, EOFError):
        return False
    return hashlib.sha256(published).hexdigest() == entry["sha256"]


def fetch(entry: dict[str, str], folder: Path, server: str) -> None:
    url = f"{server}/{entry['repository']}/{entry['commit']}/{quote(entry['path'])}"
    reply = requests.get(url, timeout=120)
    reply.raise_for_status()
    if hashlib.sha256(reply.content).hexdigest() != entry["sha256"]:
        raise ValueError(f"{url} does not have the manifest's checksum")
    (path := folder / entry["file"]).parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(reply.content) if _is_packed_here(entry) else reply.content)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="./run fetch-test-data", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=data_folder())
    parser.add_argument("--server", default=SERVER, help="a mirror laid out as %(default)s")
    parser.add_argument("--manifest", type=Path, default=MANIFEST)
    options, failures = parser.parse_args(arguments), 0
    for entry in entries(options.manifest):
        if not is_present(entry, options.folder):
            try:
                fetch(entry, options.folder, options.server.rstrip("/"))
                print(entry["file"])
            except (OSError, ValueError) as error:
                print(f"{entry['file']}: {error}", file=sys.stderr)
                failures += 1
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
