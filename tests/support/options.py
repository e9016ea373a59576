"""Tests of the commands' options, which say what they test so that none is forgotten."""

import pytest
from click.testing import CliRunner

from portal.cli import ionowatch
from processing.errors import InputError

TESTED = set()


def of(commands, *flags):
    """Runs a test for each of the commands, separated by commas. It must give them these flags."""
    names = commands.split(", ")
    TESTED.update(f"{name} {flag}" for name in names for flag in flags)
    cases = [(name, flags) for name in names]
    return pytest.mark.parametrize("run", cases, ids=names, indirect=True)


class Runner:
    """Runs one command in this process. `usual` are arguments that every run is to have."""

    def __init__(self, command, flags, usual=()):
        self.command, self.usual, self.unused = command, usual, set(flags)

    def attempt(self, *arguments, usual=True, **options):
        """The exit status, the output, and the messages."""
        words = [str(each) for each in (*(self.usual if usual else ()), *arguments)]
        self.unused -= set(words)
        options = {"standalone_mode": False, **options}
        done = CliRunner().invoke(ionowatch, [*self.command.split(), *words], **options)
        if isinstance(done.exception, InputError):
            return 1, done.stdout, f"{done.stderr}{done.exception}"
        if done.exception:
            raise done.exception
        return done.return_value or 0, done.stdout, done.stderr

    def __call__(self, *arguments, **options):
        status, output, messages = self.attempt(*arguments, **options)
        assert status == 0, messages
        return output
