"""Changes the verdict and alert rules one token at a time, and lists what no test notices.

    .venv/bin/pip install --no-deps --target /tmp/mutants cosmic-ray parso
    PYTHONPATH=/tmp/mutants .venv/bin/python -m benchmarks.mutants [--again EARLIER.txt] [PATH...]

The changes are cosmic-ray's. Its own runner starts Python for each; this one collects the tests
once, and puts each mutant into a forked copy of that process.
"""

import argparse
import ast
import gc
import importlib
import os
import signal
import sys
from collections import Counter
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from pathlib import Path
from types import FunctionType, ModuleType

import pytest
from _pytest.runner import runtestprotocol

_VERDICTS = "tests/processing/verdicts/test_"
_JUDGING = f"{_VERDICTS}limits.py", f"{_VERDICTS}judging.py"
_KINDS = f"{_VERDICTS}kind_limits.py", *_JUDGING
_WATCHES = "tests/alerts/watches/test_"
_LOOKUP = ("tests/alerts/lookup/test_limits.py",)
# Each file of rules, with the quick tests that must notice a change in it.
RULES = {
    "processing/levels.py": ("tests/processing/test_levels.py", *_JUDGING),
    "processing/maps/felt.py": ("tests/processing/maps/test_felt",),
    "processing/verdicts/ranges.py": _KINDS,
    **{
        f"processing/verdicts/{name}.py": _JUDGING
        for name in ("judging", "uses", "advice", "evidence", "filters", "memory")
    },
    **{
        str(path): _KINDS
        for path in sorted(Path("processing/verdicts/kinds").glob("[!_]*.py"))
        if path.stem != "ripple"  # it claims nothing
    },
    "portal/evidence/bursts.py": _LOOKUP,
    "portal/products/freshness.py": (*_LOOKUP, "tests/portal/products/test_freshness.py::test_how"),
    "alerts/lookup/holding.py": _LOOKUP,
    "alerts/lookup/reach.py": _LOOKUP,
    "alerts/watches/tracking.py": (f"{_WATCHES}tracking",),
    "alerts/watches/bulletins.py": (f"{_WATCHES}feed_limits.py",),
}
# Measuring and drawing are checked against the simulator and real data, which takes too long here.
_NOT_RULES = {"measure", "_group_delay_m", "sights_from", "ground_grid", "note_delivery"}
_NOT_RULES |= {"_start_of_first_delivery", "follow_product", "follow_uses", "_rings"}
_OPERATORS = (
    *("NumberReplacer", "ReplaceTrueWithFalse", "ReplaceFalseWithTrue"),
    *("ReplaceAndWithOr", "ReplaceOrWithAnd"),
    *(f"ReplaceUnaryOperator_Delete_{name}" for name in ("Not", "Invert", "USub")),
    *(
        f"Replace{family}Operator_{old}_{new}"
        for family, pairs in (
            ("Comparison", (("Lt", "LtE"), ("Gt", "GtE"), ("Eq", "NotEq"))),
            ("Binary", (("Add", "Sub"), ("Mul", "Div"), ("BitAnd", "BitOr"))),
        )
        for pair in pairs
        for old, new in (pair, pair[::-1])
    ),
)
_OURS = ("processing", "portal", "alerts", "test")
_CODE = FunctionType, property, cached_property, staticmethod, classmethod
_LONGEST_CPU_S = 10


@dataclass(frozen=True)
class Mutant:
    path: str
    number: int
    line: str
    source: str

    def __str__(self) -> str:
        return f"{self.path}:{self.number}: {self.line}"


def mutants(path: str) -> Iterator[Mutant]:
    import parso
    from cosmic_ray.operators.provider import OperatorProvider

    source = Path(path).read_text()
    lines, skipped = source.splitlines(), _no_rules(ast.parse(source))
    operators = [OperatorProvider()[name]() for name in _OPERATORS]
    waiting = [parso.parse(source)]
    while waiting:
        node = waiting.pop()
        waiting += getattr(node, "children", [])[::-1]
        for operator in operators:
            for index, ((number, column), _) in enumerate(operator.mutation_positions(node)):
                if number in skipped or (number, column) in skipped:
                    continue
                changed = _changed(node, operator, index)
                # Operators drop the space before a token, and with it any comment or line break.
                first, last = node.start_pos, node.end_pos
                before = "\n".join([*lines[: first[0] - 1], lines[first[0] - 1][: first[1]]])
                after = "\n".join([lines[last[0] - 1][last[1] :], *lines[last[0] :]])
                text = before + changed + after
                yield Mutant(path, number, " ".join(text.splitlines()[number - 1].split()), text)


def _changed(node, operator, index: int) -> str:
    """The code of a copy of the node, with one change."""
    own = deepcopy(node, {id(node.parent): node.parent})
    own.get_first_leaf().prefix = ""
    return operator.mutate(own, index).get_code().strip()


def _no_rules(tree: ast.Module) -> set[int | tuple[int, int]]:
    """Lines of decorators, model fields and `_NOT_RULES`, and each place within a type."""
    found: set[int | tuple[int, int]] = set()
    for node in ast.walk(tree):
        whole = list(getattr(node, "decorator_list", []))
        if isinstance(node, ast.FunctionDef) and node.name in _NOT_RULES:
            whole.append(node)
        if isinstance(node, ast.ClassDef) and node.bases:
            whole += [each for each in node.body if not isinstance(each, ast.FunctionDef)]
        for each in whole:
            found.update(range(each.lineno, each.end_lineno + 1))
        if kind := getattr(node, "annotation", None) or getattr(node, "returns", None):
            found.update((kind.lineno, at) for at in range(kind.col_offset, kind.end_col_offset))
    return found


def swap_in(module: ModuleType, source: str) -> None:
    """Runs the source in the module, so that whoever has imported from it sees the change too."""
    names, before = vars(module), dict(vars(module))
    exec(compile(source, module.__file__, "exec"), names)
    holders = [vars(m) for name, m in list(sys.modules.items()) if name.startswith(_OURS)]
    holders.append(sys.modules["processing.verdicts.kinds"].KINDS)
    replaced = {}
    for name, old in before.items():
        if (new := names[name]) is old:
            continue
        if isinstance(old, type):
            names[name] = old  # it has subclasses and instances
            for member, value in vars(new).items():
                is_code = isinstance(value, _CODE)
                if is_code and not issubclass(old, Enum):
                    setattr(old, member, value)
        else:
            replaced[id(old)] = name, new
    for holder in holders:
        for key, value in list(holder.items()):
            name, new = replaced.get(id(value), ("", None))
            # Equal numbers may be one object, so those must also have one name.
            if name and holder is not names and (key == name or not isinstance(value, int | float)):
                holder[key] = new


class Runner:
    """A pytest plugin that takes the place of its loop over the tests."""

    def __init__(self, paths: list[str], again: set[str] | None) -> None:
        self.paths, self.again = paths, again

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        from django.conf import settings
        from django.db import connections

        # With a test still to come, pytest keeps the database and the other session fixtures.
        self.next = pytest.Function.from_parent(session, name="next", callobj=lambda: None)
        tests = {
            path: [item for item in session.items if item.nodeid.startswith(RULES[path])]
            for path in self.paths
        }
        every = list(dict.fromkeys(item for items in tests.values() for item in items))
        assert (failed := self._first_failure(every)) is None, f"{every[failed]} fails as it is"
        if settings.configured:
            connections.close_all()  # each copy opens its own
        gc.freeze()
        total = Counter[bool]()
        for path, items in tests.items():
            module = importlib.import_module(path.removesuffix(".py").replace("/", "."))
            assert not self._is_noticed(module, Path(path).read_text(), items), path
            own = Counter[bool]()
            for mutant in mutants(path):
                if self.again is None or f"{path} {mutant.line}" in self.again:
                    own[noticed := self._is_noticed(module, mutant.source, items)] += 1
                    if not noticed:
                        print(mutant, flush=True)
            print(f"# {path}: {own[True]} of {own.total()} noticed", flush=True)
            total += own
        print(f"# In all: {total[True]} of {total.total()} noticed")
        return True

    def _first_failure(self, items: list[pytest.Item]) -> int | None:
        for index, item in enumerate(items):
            if any(each.failed for each in runtestprotocol(item, False, self.next)):
                return index
        return None

    def _is_noticed(self, module: ModuleType, source: str, items: list[pytest.Item]) -> bool:
        """The test that notices moves to the front, since it is likely to notice the next too."""
        if not (child := os.fork()):
            status = 1
            try:
                signal.setitimer(signal.ITIMER_VIRTUAL, _LONGEST_CPU_S)
                swap_in(module, source)
                index = self._first_failure(items)
                status = 0 if index is None else min(index + 1, 255)
            finally:
                os._exit(status)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if 1 < status < 255:
            items.insert(0, items.pop(status - 1))
        return status != 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="*", help="only the rules whose files begin so")
    parser.add_argument("--again", type=Path, help="only what an earlier run's output lists")
    given = parser.parse_args()
    paths = [path for path in RULES if path.startswith(tuple(given.paths) or "")]
    again = None
    if given.again:
        rows = (row.split(":", 2) for row in given.again.read_text().splitlines())
        again = {row[0] + row[2] for row in rows if row[0] in RULES}
    starts = {start.partition("::")[0] for path in paths for start in RULES[path]}
    files = sorted({str(file) for start in starts for file in Path().glob(f"{start}*")})
    # Shrinking a failure would take far longer than finding it.
    options = "-q", "-s", "--tb=no", "--assert=plain", "--hypothesis-profile=first-failure"
    from hypothesis import Phase, settings

    importlib.import_module("tests.conftest")
    importlib.import_module("processing.verdicts.kinds")
    settings.register_profile("first-failure", settings.default, phases=[Phase.generate])
    return pytest.main([*options, "-p", "no:cacheprovider", *files], [Runner(paths, again)])


if __name__ == "__main__":
    sys.exit(main())
