"""A program written against a release keeps working."""

import griffe
import pytest

from tests.compatibility import surface
from tests.compatibility.releases import ROOT, script_result

# Constants may be corrected, and a name may come from another base class.
_HARMLESS = {griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE, griffe.BreakageKind.CLASS_REMOVED_BASE}


@pytest.fixture(scope="module")
def released(release, tmp_path_factory):
    return script_result(release, "surface.py", data_dir=tmp_path_factory.mktemp("data"))


def breaks(then, now):
    gone = sorted(set(then["offers"]) - set(now["offers"]))
    asked = [each for each in now["demands"] if each not in then["demands"]]
    required = [f"now required: {of} {what}" for of, what in asked if of in then["offers"]]
    return [f"gone: {each}" for each in gone] + required


def test_commands_routes_replies_settings_and_jobs_are_all_kept(released):
    assert {"ionowatch rteci --nav (value)", "setting IONOWATCH_STALE_AFTER_S"} < set(
        released["offers"]
    )
    assert "GET /api/v1/lookup/ 200 application/json .satellites[].p_high" in set(
        released["offers"]
    )
    assert breaks(released, surface.describe()) == []


def test_a_removed_flag_and_a_new_demand_are_noticed(released, monkeypatch):
    from portal.cli.commands.rteci import command

    options = {each.opts[0]: each for each in command.params}
    monkeypatch.setattr(
        command, "params", [p for p in command.params if p is not options["--mask"]]
    )
    monkeypatch.setattr(options["--plot"], "required", True)
    assert breaks(released, surface.describe()) == [
        "gone: ionowatch rteci --mask (value)",
        "now required: ionowatch rteci --plot",
    ]


def library_breaks(old_tree, new_tree):
    old, new = (
        griffe.load(
            "processing", search_paths=[tree], allow_inspection=False, try_relative_path=False
        )
        for tree in (old_tree, new_tree)
    )
    found = griffe.find_breaking_changes(old, new)
    return [f"{each.obj.path}: {each.kind.value}" for each in found if each.kind not in _HARMLESS]


def test_the_library_keeps_every_public_name_and_argument(release):
    assert library_breaks(release, ROOT) == []


def test_a_renamed_argument_is_noticed(tmp_path):
    for tree, argument in (("old", "nav"), ("new", "orbits")):
        (package := tmp_path / tree / "processing").mkdir(parents=True)
        (package / "__init__.py").write_text(f"def rteci(source, {argument}=()): ...")
    assert library_breaks(tmp_path / "old", tmp_path / "new") == [
        "processing.rteci: Parameter was removed"
    ]
