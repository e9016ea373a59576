"""`ionowatch manage catalogues`: collects the sentences to translate, and compiles translations."""

import contextlib
import shutil
import subprocess
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, call_command
from django.test import override_settings
from django.utils.translation import to_locale

from portal.language_settings import SHIPPED

SHIPPED_FOLDER = settings.PACKAGE_DIR / "locale"


def extract(target: Path) -> None:
    """Writes the template of a catalogue. It reads a copy, as Django writes beside each file."""
    root = settings.PACKAGE_DIR.parent
    sources = [root / name for name in ("alerts", "portal", "processing")]
    sources += [root / "templates"] * (root == settings.ASSETS_DIR)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for path in (path for source in sources for path in source.rglob("*")):
            is_text = path.suffix in {".py", ".html", ".txt", ".js"} and "static" not in path.parts
            if is_text and any(word in path.read_bytes() for word in (b"translat", b"_(")):
                path.relative_to(root).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, path.relative_to(root))
        Path("locale").mkdir()
        with override_settings(LOCALE_PATHS=[]):
            call_command(
                "makemessages",
                all=True,
                keep_pot=True,
                extensions=["py", "html", "txt", "js"],
                add_location="file",
                no_wrap=True,
                verbosity=0,
            )
        shutil.copy("locale/django.pot", target)


def _run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise CommandError(done.stderr.strip())
    return done.stderr.strip()


def _merge(template: Path, catalogue: Path, locale: str) -> None:
    if not catalogue.exists():
        catalogue.parent.mkdir(parents=True, exist_ok=True)
        named = f"--locale={locale}.UTF-8"
        _run("msginit", "--no-translator", "--no-wrap", named, "-i", template, "-o", catalogue)
    exactly = ("--no-fuzzy-matching", "--no-wrap", "--quiet")
    _run("msgmerge", *exactly, "-o", catalogue, catalogue, template)
    _run("msgattrib", "--no-obsolete", "--no-wrap", "-o", catalogue, catalogue)


class Command(BaseCommand):
    help = "Adds new sentences to each language's django.po, and compiles it. Needs GNU gettext."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("languages", nargs="*", help="such as fr; by default, those shipped")
        parser.add_argument("--folder", type=Path, default=SHIPPED_FOLDER, help="of catalogues")
        parser.add_argument("--compile-only", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        if not shutil.which("msgfmt"):
            raise CommandError("GNU gettext's tools are not installed: msgfmt was not found")
        codes = options["languages"] or [code for code in SHIPPED if code != "en"]
        with tempfile.TemporaryDirectory() as folder:
            template = Path(folder, "django.pot")
            if not options["compile_only"]:
                extract(template)
            for locale in map(to_locale, codes):
                catalogue = options["folder"] / locale / "LC_MESSAGES" / "django.po"
                if not options["compile_only"]:
                    _merge(template, catalogue, locale)
                compiled = catalogue.with_suffix(".mo")
                counts = _run("msgfmt", "--check-format", "--statistics", "-o", compiled, catalogue)
                self.stdout.write(f"{catalogue}: {counts}")
