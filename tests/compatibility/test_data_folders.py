"""What a release stored, in its data folder or a backup, opens whole with today's code."""

import re
import shutil
from copy import deepcopy
from types import SimpleNamespace

import pytest

from tests.compatibility.releases import ROOT, run_in, script_result
from tests.support.cli import ionowatch


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    data, backup = folder / "data", folder / "backup.zip"
    then = script_result(release, "portrait.py", "fill", backup, data_dir=data)
    now = script_result(ROOT, "portrait.py", data_dir=data)
    return SimpleNamespace(then=then, now=now, backup=backup, data=data)


def losses(then, now):
    """Every file, table, row and field that is gone or has another value."""
    lost = {
        f"file {key}" for key, digest in then["files"].items() if now["files"].get(key) != digest
    }
    for table, rows in then["tables"].items():
        for key, row in rows.items():
            if (kept := now["tables"].get(table, {}).get(key)) is None:
                lost.add(f"a row of {table}")
            else:
                changed = (
                    name for name in row if name not in kept or repr(kept[name]) != repr(row[name])
                )
                lost.update(f"{table}.{name}" for name in changed)
    return sorted(lost)


def test_the_release_stored_every_kind_of_thing(stored):
    empty = {table for table, rows in stored.then["tables"].items() if not rows}
    assert {table for table in empty if not table.startswith("auth.")} == set()
    assert len({key.partition("/")[0] for key in stored.then["files"]}) >= 4


def test_its_data_folder_opens_whole(stored):
    assert losses(stored.then, stored.now) == []


@pytest.fixture(scope="module")
def restored(stored, tmp_path_factory):
    data = tmp_path_factory.mktemp("restored") / "data"
    run_in(ROOT, "-m", "portal.cli", "restore", stored.backup, data_dir=data)
    return SimpleNamespace(data=data, now=script_result(ROOT, "portrait.py", data_dir=data))


def test_its_backup_restores_whole(stored, restored):
    assert losses(stored.then, restored.now) == []


def test_code_that_drops_a_stored_field_is_noticed(stored, restored, tmp_path):
    for package in ("alerts", "portal", "processing"):
        shutil.copytree(ROOT / package, tmp_path / package)
    models, migrations = (tmp_path / "alerts/watches" / n for n in ("models.py", "migrations"))
    models.write_text(re.sub(r"\n    areas = models\..*", "", models.read_text()))
    (migrations / "9999_drop_areas.py").write_text(
        "from django.db import migrations\n"
        "class Migration(migrations.Migration):\n"
        f"    dependencies = [('watches', {max(migrations.glob('0*.py')).stem!r})]\n"
        "    operations = [migrations.RemoveField('bulletin', 'areas')]\n"
    )
    now = script_result(tmp_path, "portrait.py", data_dir=restored.data)
    assert losses(stored.then, now) == ["watches.Bulletin.areas"]


def test_corrected_methods_reach_its_files(stored):
    before = ionowatch("reprocess", "--check", "--data-dir", stored.data)
    assert before.returncode == 1
    assert "stored: made by earlier methods: 5 files, 8 hours of a station, " in before.stdout
    after = ionowatch("reprocess", "--from-files", "--network", "stored", "--data-dir", stored.data)
    assert (after.returncode, after.stdout) == (0, "stored: up to date\n"), after.stderr


def test_a_removed_field_or_file_is_noticed(stored):
    now = deepcopy(stored.now)
    for row in now["tables"]["watches.Watch"].values():
        del row["name"]
    key, _ = now["files"].popitem()
    assert losses(stored.then, now) == [f"file {key}", "watches.Watch.name"]
