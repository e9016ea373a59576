"""Was it the equipment or the sky? The report's one sentence."""

from typing import Any

from django.utils.translation import gettext as _

from alerts.lookup.uses import IN_SENTENCES
from alerts.lookup.wording import hours_and_minutes, use_names

Seconds = dict[str, int]  # by level


def period_level(seconds: Seconds) -> str:
    """The worst; but a period with gaps cannot be called quiet."""
    return next(label for label in ("high", "moderate", "unknown", "quiet") if seconds[label])


def plain_summary(seconds: Seconds, by_use: dict[str, Seconds]) -> str:
    """A quiet level clears the sky only for the uses that were quiet too."""
    if period_level(seconds) in {"moderate", "high"}:
        return _disturbed(seconds)
    levels = {use: period_level(each) for use, each in by_use.items()}
    if warned := [use for use, level in levels.items() if level in {"moderate", "high"}]:
        longest_s = max(by_use[use]["moderate"] + by_use[use]["high"] for use in warned)
        return _(
            "It may have been the sky for %(uses)s: the RTECI map gave no warning here, but "
            "other evidence did for up to %(time)s."
        ) % {"uses": use_names(warned), "time": hours_and_minutes(longest_s)}
    if not seconds["quiet"]:
        return _("There is no telling: no station data covers this place in this period.")
    if seconds["unknown"]:
        return _(
            "The sky cannot be ruled out: the ionosphere here was quiet for %(quiet)s, and "
            "nothing is known for %(unknown)s."
        ) % _times(seconds)
    if unknown := [use for use, level in levels.items() if level == "unknown"]:
        return _(
            "The sky cannot be ruled out for %(uses)s: the RTECI map here was quiet throughout, "
            "but other evidence is missing."
        ) % {"uses": use_names(unknown)}
    return _("It was probably not the sky: the ionosphere here was quiet throughout.")


def use_summary(use: str, seconds: Seconds, is_troposphere: bool) -> str:
    level = period_level(seconds)
    if level == "quiet":
        text = _("Conditions for %(use)s here were quiet throughout.")
    elif level == "unknown" and not seconds["quiet"]:
        text = _("There is no telling for %(use)s: no evidence covers this place in this period.")
    elif level == "unknown":
        text = _(
            "The sky cannot be ruled out: conditions for %(use)s here were quiet for %(quiet)s, "
            "and nothing is known for %(unknown)s."
        )
    elif seconds["high"]:
        text = _(
            "It may have been the sky: conditions for %(use)s here were disturbed for %(active)s "
            "(highly for %(high)s)."
        )
    else:
        text = _(
            "It may have been the sky: conditions for %(use)s here were disturbed for %(active)s."
        )
    sentences = [text]
    if is_troposphere:
        sentences.append(_("For most of that time the troposphere was the likelier cause."))
    if level in {"moderate", "high"} and seconds["unknown"]:
        sentences.append(_("Nothing is known for %(unknown)s."))
    return " ".join(sentences) % {"use": IN_SENTENCES[use], **_times(seconds)}


def asked_summary(use: str, own: dict[str, Any]) -> str:
    """Only the use that was asked about is told that the sky is cleared."""
    if own["level"] != "quiet":
        return str(own["summary"])
    text = _("It was probably not the sky: conditions for %(use)s here were quiet throughout.")
    return text % {"use": IN_SENTENCES[use]}


def _disturbed(seconds: Seconds) -> str:
    if seconds["high"]:
        text = _(
            "It may have been the sky: the ionosphere here was disturbed for %(active)s (highly "
            "for %(high)s)."
        )
    else:
        text = _("It may have been the sky: the ionosphere here was disturbed for %(active)s.")
    gaps = [_("Nothing is known for %(unknown)s.")] if seconds["unknown"] else []
    return " ".join([text, *gaps]) % _times(seconds)


def _times(seconds: Seconds) -> dict[str, str]:
    both = seconds | {"active": seconds["moderate"] + seconds["high"]}
    return {name: hours_and_minutes(value) for name, value in both.items()}
