"""What a user works with, and the figures of their set-up that a verdict depends on."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.core.parameters import AnyRequest
from processing.errors import InputError
from processing.verdicts.judging import MOST_AGE_S, MOST_BASE_KM

USE_NAMES = {
    "rtk": gettext_lazy("RTK"),
    "ppp": gettext_lazy("PPP"),
    "dgps": gettext_lazy("DGPS"),
    "single": gettext_lazy("Single frequency"),
}
IN_SENTENCES = USE_NAMES | {"single": gettext_lazy("single-frequency positioning")}
LONGEST_BASE_KM = MOST_BASE_KM
OLDEST_CORRECTION_S = MOST_AGE_S


def read_use(request: AnyRequest) -> str | None:
    use = request.GET.get("use", "").strip().lower() or None
    if use and use not in USE_NAMES:
        message = _("%(use)r is not a use: choose from %(uses)s.")
        raise InputError(message % {"use": use[:40], "uses": ", ".join(USE_NAMES)})
    return use


def read_figure(request: AnyRequest, name: str, most: float) -> float | None:
    """A number from zero to `most`, with a point or a comma; None if it was left blank."""
    if not (text := request.GET.get(name, "").strip()):
        return None
    try:
        if 0 <= (value := float(text.replace(",", "."))) <= most:
            return value
    except ValueError:
        pass
    message = _("%(name)s must be a number from 0 to %(most)g, not %(text)r.")
    raise InputError(message % {"name": name, "most": most, "text": text[:40]})
