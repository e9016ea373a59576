"""An installed copy is a whole product: nothing in it needs the checkout."""

import ast
import importlib.metadata
import re
import shutil
import site
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from processing.geometry.timescale import from_datetime
from processing.simulation import Simulation, dense_sites
from tests.support.portal import Portal
from tests.support.storms import START

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("ionowatch", "processing", "portal", "alerts")
ASSETS = ("templates", "static")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of what git keeps of the product, changes not yet committed included."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    folder = tmp_path_factory.mktemp("source")
    kept = *PACKAGES, *ASSETS, "pyproject.toml", "README.md", "LICENSE", ".gitignore"
    for name in run("git", "ls-files", "-coz", "--exclude-standard", *kept, cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = "-c", "user.name=Test", "-c", "user.email=test@example.org"
    for step in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]):
        run("git", *step, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """Built by way of the source archive, as it would be for a release."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_file(source, wheel):
    def files(folders):
        paths = (path for name in folders for path in (source / name).rglob("*") if path.is_file())
        return {str(path.relative_to(source)) for path in paths}

    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == files(PACKAGES) | {f"portal/{name}" for name in files(ASSETS)}
    assert {"portal/harvest/networks.toml", "processing/maps/parameters.json"} < held


def install(given, home):
    """Makes an environment, and returns the product's files in it."""
    venv.create(home, symlinks=True)
    python = home / "bin/python"
    # It borrows the dependencies. The .pth files among them, such as the checkout's, are not read.
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    options = "install", "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"
    run(python, "-m", "pip", *options, "--no-compile", given)
    paths = [path for name in PACKAGES for path in (packages / name).rglob("*") if path.is_file()]
    files = {path.relative_to(packages): path.read_bytes() for path in paths}
    assert run(python, "-c", "import portal; print(portal.__file__)").startswith(str(home))
    return files | {"command": (home / "bin/ionowatch").read_text().replace(str(home), "")}


def test_an_installed_copy_shows_the_demonstration(source, wheel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    from_git = install(f"git+{source.as_uri()}", home := tmp_path / "from-git")
    # The two are the same to the byte, so one demonstration serves for both.
    assert install(wheel, tmp_path / "by-wheel") == from_git

    with Portal(tmp_path / "data", "demo", program=[home / "bin/ionowatch"]) as portal:
        portal.wait_for(lambda: portal.get("/api/v1/hours/").json()["hours"], 240, "the first map")
        assert portal.get("/api/v1/field/").json()["simulated"] is True
        for path in ("/", "/lookup/?lat=56.9&lon=-102"):
            page = portal.get(path)
            assert page.status_code == 200
            assert "simulated" in page.text.lower()
            assets = set(re.findall(r'"(/static/[^"]+)"', page.text))
            assert any(asset.startswith("/static/core/") for asset in assets)
            assert {portal.get(asset).status_code for asset in assets} == {200}


ONLY_THESE = """
import sys
allowed = {*sys.argv.pop(1).split(), *sys.stdlib_module_names}
class Lacking:
    def find_spec(self, name, path=None, target=None):
        if name.partition(".")[0] not in allowed and not name.startswith("_sysconfigdata"):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
sys.meta_path.insert(0, Lacking())
from portal.cli import main
main()
"""


def test_the_small_install_of_the_manual_works_on_files(tmp_path):
    manual = (ROOT / "docs/library.md").read_text()
    waiting, installed = re.search(r"^pip install (\w.*)", manual, re.M)[1].split(), set()
    while waiting:
        installed.add(name := canonicalize_name(waiting.pop()))
        needs = map(Requirement, importlib.metadata.requires(name) or [])
        waiting += [n.name for n in needs if not n.marker or n.marker.evaluate({"extra": ""})]
    providers = importlib.metadata.packages_distributions()
    modules = [m for m, of in providers.items() if installed & {*map(canonicalize_name, of)}]
    small = sys.executable, "-c", ONLY_THESE, " ".join([*modules, *PACKAGES])

    start_gps_s = from_datetime(START)
    for name, content in Simulation(dense_sites(2)).files(start_gps_s, start_gps_s + 7200):
        (tmp_path / name).write_bytes(content)
    observed = sorted(tmp_path.glob("*_MO*"))
    nav = [part for path in tmp_path.glob("*N.rnx*") for part in ("--nav", path)]
    assert "D000" in run(*small, "inspect", observed[0])
    for command in ("rteci", "tec", "rotec", "baseline", "verify"):
        given = observed[0], observed[len(observed) // 2]
        assert run(*small, command, *given, *nav, cwd=tmp_path), command
    refused = subprocess.run([*small, "networks", "list"], capture_output=True, text=True)
    assert refused.returncode == 1
    assert re.fullmatch(r"ionowatch: this needs the Python package \w+: .*\n", refused.stderr)


def imported_modules():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_all_that_the_source_imports_is_declared():
    declared = {canonicalize_name(Requirement(line).name) for line in PROJECT["dependencies"]}
    providers = importlib.metadata.packages_distributions()
    standard = sys.stdlib_module_names | {"compression"}  # from Python 3.14
    outside = set(imported_modules()) - standard - set(PACKAGES)
    missing = {m for m in outside if not declared & {*map(canonicalize_name, providers.get(m, []))}}
    assert not missing


@pytest.mark.parametrize(
    ("pins", "extra"), [("requirements.txt", []), ("requirements-dev.txt", ["dev"])]
)
def test_the_pins_are_complete(pins, extra):
    """`./run` installs them with --no-deps, so nothing else would notice a gap."""

    def wanted(lines, extras=()):
        for each in map(Requirement, lines):
            if not each.marker or any(each.marker.evaluate({"extra": e}) for e in ["", *extras]):
                yield each

    lines = (ROOT / pins).read_text().splitlines()
    pinned = {canonicalize_name(p.name): next(iter(p.specifier)).version for p in wanted(lines)}
    optional = (line for name in extra for line in PROJECT["optional-dependencies"][name])
    waiting, seen = list(wanted([*PROJECT["dependencies"], *optional])), set()
    while waiting:
        need = waiting.pop()
        name = canonicalize_name(need.name)
        assert name in pinned
        assert need.specifier.contains(pinned[name], prereleases=True), need
        if (name, *need.extras) not in seen:
            seen.add((name, *need.extras))
            waiting += wanted(importlib.metadata.requires(name) or [], need.extras)
