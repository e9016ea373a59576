"""The languages on offer: those shipped, and those in the operator's folder of catalogues."""

from pathlib import Path

from django.conf.locale import LANG_INFO
from django.core.exceptions import ImproperlyConfigured

# Each under its own name, by which its readers look for it.
SHIPPED = {"en": "English", "fr": "Français", "nb": "Norsk", "pt": "Português"}


def languages(folder: str) -> list[tuple[str, str]]:
    names = dict(SHIPPED)
    if folder and not Path(folder).is_dir():
        raise ImproperlyConfigured(f"IONOWATCH_LOCALE_DIR must be a folder, not {folder!r}")
    for catalogue in sorted(Path(folder).glob("*/LC_MESSAGES/django.mo")) if folder else []:
        code = catalogue.parents[1].name.lower().replace("_", "-")
        name = str(LANG_INFO.get(code, {}).get("name_local", code))
        names.setdefault(code, name[0].upper() + name[1:])
    return list(names.items())


def among(offered: list[tuple[str, str]], name: str, codes: list[str]) -> list[str]:
    """The codes of the setting `name`, each once, refusing any that is not on offer."""
    known, codes = dict(offered), [code.lower() for code in codes]
    if strange := [code for code in codes if code not in known]:
        raise ImproperlyConfigured(
            f"IONOWATCH_{name} must name one of {', '.join(known)}, not {strange[0]!r}"
        )
    return list(dict.fromkeys(codes))
