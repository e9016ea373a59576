"""The web addresses that chat services hand out, as addresses that Apprise takes."""

import re
from dataclasses import dataclass

_KEY = r"[\w-]+"
_SERVER = r"http(?P<s>s?)://(?P<host>[\w.-]+(:\d+)?)"
_BELOW = r"(?P<path>(/[\w.-]+)*)"
_QUERY = r"(\?.*)?"


@dataclass(frozen=True)
class _Form:
    service: str
    pattern: str
    rewritten: str = r"\g<0>"  # as it is, where the service's plugin has a `parse_native_url`


_FORMS = (
    _Form(
        "Microsoft Teams",
        r"https://[\w.-]+\.(logic\.azure|(power|apps)platform)\.[\w.-]+(:\d+)?"
        rf"(/powerautomate/automations/direct(/cu/\d+)?)?/workflows/{_KEY}"
        rf"/triggers/manual/paths/invoke/?{_QUERY}",
    ),
    _Form(
        "Slack",
        rf"https://hooks\.slack(-gov)?\.com/(services|workflows|triggers)/[\w/-]+{_QUERY}",
    ),
    _Form("Google Chat", rf"https://chat\.googleapis\.com/v1/spaces/{_KEY}/messages{_QUERY}"),
    _Form(
        "Webex",
        rf"https://(api\.ciscospark|webexapis)\.com/v\d+/webhooks/incoming/{_KEY}/?{_QUERY}",
    ),
    _Form("ntfy", rf"https://ntfy\.sh/{_KEY}/?{_QUERY}"),
    _Form(
        "Discord",
        r"https://((ptb|canary)\.)?discord(app)?\.com/api(/v\d+)?/webhooks/"
        rf"(?P<id>\d+)/(?P<key>{_KEY})/?(\?thread_id=(?P<thread>\d+))?",
        r"discord://\g<id>/\g<key>?thread=\g<thread>",
    ),
    _Form(
        "Telegram",
        rf"https://api\.telegram\.org/bot(?P<key>\d+:{_KEY})/sendMessage\?chat_id=(?P<chat>[\w@-]+)",
        r"tgram://\g<key>/\g<chat>",
    ),
    _Form("Bark", r"https://api\.day\.app/(?P<key>\w+)(/.*)?", r"barks://api.day.app/\g<key>"),
    _Form(
        "Rocket.Chat",
        rf"{_SERVER}/hooks/(?P<id>\w+)/(?P<key>\w+)",
        r"rocket\g<s>://\g<id>/\g<key>@\g<host>",
    ),
    _Form(
        "Mattermost",
        rf"{_SERVER}{_BELOW}/hooks/(?P<key>[a-z0-9]{{26}})",
        r"mmost\g<s>://\g<host>\g<path>/\g<key>",
    ),
    _Form(
        "Gotify",
        rf"{_SERVER}{_BELOW}/message\?token=(?P<key>[\w.-]+)",
        r"gotify\g<s>://\g<host>\g<path>/\g<key>",
    ),
)


def translated(address: str) -> tuple[str, str] | None:
    """The service's name and the address for Apprise, if this is one that a service hands out."""
    for form in _FORMS:
        if found := re.fullmatch(form.pattern, address, re.ASCII):
            return form.service, found.expand(form.rewritten).removesuffix("?thread=")
    return None
