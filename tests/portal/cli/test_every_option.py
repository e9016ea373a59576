"""No option goes without a test."""

from importlib import import_module
from pathlib import Path

import click

from portal.cli import ionowatch
from tests.support.options import TESTED

# Options whose effect a test asserts on its way to something else, by its file.
ELSEWHERE = {
    "portal/cli/test_inspect.py": ["inspect --json --cross-check --cross-check-epochs"],
    "portal/cli/test_map.py": ["map --time --autocorrelation"],
    "portal/cli/test_rteci.py": ["rteci --plot --correlation"],
    "portal/cli/test_rtk_commands.py": [
        "baseline --plot --table",
        "climatology --indices --table",
        "rtk --baseline",
    ],
    "portal/cli/test_simulate.py": ["simulate --start --hours --interval --sites"],
    "portal/cli/test_tec.py": [
        "tec --out --write-ionex --find-ionex --download --cache-dir",
        "swtec --plot --propose",
    ],
    "portal/cli/test_verify.py": ["verify --rows --leave-out"],
    "portal/cli/test_verify_positions.py": ["verify --positions"],
    "portal/harvest/test_backfill.py": ["harvest --from --to", "sources check --time"],
    "portal/operations/test_refusals.py": ["backup --data-dir", "doctor --data-dir"],
    "processing/tec/test_range_check.py": ["inspect --nav"],
    "journeys/test_faults.py": ["doctor --json"],
    "journeys/test_several_machines.py": ["restore --replace --data-dir"],
}


def options_of(command, path=()):
    for each in command.params:
        if isinstance(each, click.Option):
            yield from (" ".join([*path, flag]) for flag in (each.opts[0], *each.secondary_opts))
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from options_of(command.get_command(None, name), (*path, name))


def with_a_test():
    for name in ("file", "portal"):
        import_module(f"tests.portal.cli.test_{name}_options")
    found = {each.strip() for each in TESTED}
    for file, lines in ELSEWHERE.items():
        text = (Path(__file__).parents[2] / file).read_text()
        for command, *flags in (line.split(" --") for line in lines):
            found |= {f"{command} --{flag}" for flag in flags if f"--{flag}" in text}
    return found


def test_every_option_has_a_test():
    assert set(options_of(ionowatch)) == with_a_test()


def test_a_new_option_is_noticed(monkeypatch):
    command = ionowatch.get_command(None, "sources").commands["list"]
    monkeypatch.setattr(command, "params", [*command.params, click.Option(["--mask"])])
    assert set(options_of(ionowatch)) - with_a_test() == {"sources list --mask"}
