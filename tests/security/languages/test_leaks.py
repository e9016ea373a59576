"""Every page, plot and message of the world, read in a language that shows up any English."""

from dataclasses import replace
from xml.etree import ElementTree

import pytest
from django.contrib.auth.models import User
from django.core import mail
from matplotlib.figure import Figure
from matplotlib.text import Text

from alerts.accounts import links
from alerts.lookup.uses import USE_NAMES
from alerts.watches import delivery, feeds, wording
from alerts.watches.models import Alert, Bulletin, Channel, Delivery
from alerts.watches.tracking import Kind
from portal.core import languages
from portal.places.search import name_of
from portal.stations.models import Network
from portal.tec import station_plots, swtec_views
from processing.baselines.plots import PLOTS as BASELINE_PLOTS
from processing.levels import Level
from tests.security.asking import ask
from tests.security.calls import ANYONE, DAY, HERE, SIM, Call
from tests.security.replies import READERS, media_type
from tests.security.routes import CALLS
from tests.security.world import MARKUP, NOW, ROLES
from tests.support import pseudo

_HEADERS = {"Accept-Language": pseudo.CODE}
_TYPED = {*ROLES, *READERS, MARKUP, "A real network", "Other", "sim", "real", "other", "tests"}
_TYPED |= {"New", "Renamed", "Yard", "Tablet", "damaged", "soon"}
_TYPED |= {"warning"}  # the kind of the world's alert, which no real alert has
_ALSO = [
    *(f"/?{HERE[1:]}&use={use}" for use in USE_NAMES),
    f"/lookup/{HERE}&time=2024-01-10T12:10",
    f"/lookup/{SIM}&lat=-50&lon=100",
    "/lookup/?lat=95&lon=4",
    f"/rtk/{SIM}&time=soon",
    "/no-such-page/",
    *(f"/stations/{{station}}/{name}.svg" for name in station_plots.PLOTS),
    *(f"/tec/swtec/{{triangle}}/{name}.svg?other={{triangle}}" for name in swtec_views._PLOTS),
    *(f"/rtk/baselines/{{baseline}}/{name}.svg?{DAY}" for name in BASELINE_PLOTS),
]


@pytest.fixture
def leaks(world, monkeypatch):
    """Call it with a place and its texts. In the end it fails on all the English that it got."""
    pseudo.install(monkeypatch)
    found = {}

    def read(where, texts, data=()):
        for text in filter(None, texts):
            if words := pseudo.english_in(text, {*_TYPED, *data}):
                found.setdefault(text, f"{where}: {words[:4]} in {text[:100]!r}")

    read.found = found
    return read


def _none(leaks):
    if leaks.found:
        pytest.fail("\n".join(["English is left in:", *leaks.found.values()]), pytrace=False)


@pytest.fixture
def plotted(monkeypatch):
    """The texts of the last figure, which is not drawn."""
    texts = []

    def note(figure, image, **_):
        ticks = [t for axes in figure.axes for t in axes.get_xticklabels() + axes.get_yticklabels()]
        offsets = [axes.xaxis.get_major_formatter().get_offset() for axes in figure.axes]
        written = [text.get_text() for text in figure.findobj(Text) + ticks] + offsets
        texts[:] = [text for text in written if "mathdefault" not in text]
        image.write(b"<svg></svg>")

    monkeypatch.setattr(Figure, "savefig", note)
    return texts


def _prose(document):
    tags = {"title", "subtitle", "summary", "note", "event", "headline", "description"}
    tags |= {"instruction", "areaDesc"}
    return [e.text for e in ElementTree.fromstring(document).iter() if e.tag.split("}")[1] in tags]


@pytest.mark.parametrize("side", ["public", "private"])
def test_no_page_leaks_english(world, leaks, plotted, settings, isolated, side):
    settings.CAP_LANGUAGES = [pseudo.CODE]
    calls = [*CALLS, *(Call(address, "GET", ANYONE) for address in _ALSO)]
    calls += [replace(call, body={}) for call in CALLS if call.method == "POST" and call.body]
    towns = [name_of(50.5, 4.5).split()[-1], "Europe/Brussels", "Etc/GMT-7"]
    for call in calls:
        if call.is_api or not call.allowed or (call.allowed == ANYONE) != (side == "public"):
            continue
        mail.outbox.clear()
        reply = ask(
            world, min(call.allowed - {"administrator"} or call.allowed), call, headers=_HEADERS
        )
        kind = media_type(reply)
        if kind == "text/html":
            leaks(call, pseudo.texts_of(reply.text), towns)
        elif kind.endswith("xml"):
            leaks(call, plotted if "svg" in kind else _prose(reply.content))
        leaks(call, map(str, getattr(reply.wsgi_request, "_messages", [])))
        leaks(call, [text for sent in mail.outbox for text in (sent.subject, sent.body)])
    _none(leaks)


def _every(model, **given):
    for kind in set(Kind) - {Kind.PLAN}:  # which stores its words
        has_level = kind not in {Kind.COVERAGE_LOST, Kind.TEST}
        for level in set(Level) - {Level.UNKNOWN} if has_level else [Level.UNKNOWN]:
            for use in ("", *USE_NAMES):
                yield model(
                    kind=kind, level=level, use=use, warning_open=True, data_end=NOW, **given
                )


def test_no_warning_leaks_english(leaks, settings, tmp_path):
    settings.CAP_LANGUAGES = [pseudo.CODE]
    areas = {"high": [[[4, 50], [5, 50], [5, 51], [4, 50]]]}
    for network in Network.objects.filter(slug__in=["sim", "real"]):
        for bulletin in _every(Bulletin, network=network, areas=areas if network.simulated else {}):
            leaks("CAP", _prose(feeds.cap_message(bulletin)))
    with languages.speaking(pseudo.CODE):
        for alert in _every(Alert, name="Yard", satellites=["G01"]):
            leaks("alert", [wording.title(alert), wording.text(alert)])
    _none(leaks)


def test_a_mail_is_in_the_language_of_its_reader(world, leaks):
    user = User.objects.get(username="user")
    channel = Channel.objects.create(user=user, kind="email")

    def sent():
        alert = Alert.objects.create(user=user, kind="warning", level=2, name="Yard", lat=1, lon=2)
        Delivery.objects.create(alert=alert, channel=channel)
        delivery.send_waiting(channel.pk)
        return mail.outbox[-1]

    assert sent().subject == "Yard: RTK fixes may fail (high)"
    languages.remember(user, pseudo.CODE)
    leaks("warning", [(warning := sent()).subject, warning.body])
    with languages.speaking(pseudo.CODE):
        links.send_sign_up("user@example.org")
        links.send_reset("user@example.org")
    leaks("account", [text for each in mail.outbox[-2:] for text in (each.subject, each.body)])
    _none(leaks)


def test_cap_says_the_same_in_each_of_the_operator_s_languages(world, leaks, settings):
    settings.CAP_LANGUAGES = ["en", pseudo.CODE]
    reply = world.client("anonymous").get("/alerts/feeds/sim/cap.xml", headers=_HEADERS)
    alert = ElementTree.fromstring(reply.content)
    assert [each.tag.split("}")[1] for each in alert][-3:] == ["note", "info", "info"]
    english, other = ({e.tag.split("}")[1]: e.text for e in info.iter()} for info in alert[-2:])
    assert list(english) == list(other)
    assert (english["language"], other["language"]) == ("en-GB", pseudo.CODE)
    assert english["event"] == "Ionospheric disturbance of GNSS"
    differing = {tag for tag in english if english[tag] != other[tag]} - {"language"}
    assert differing == {"event", "headline", "description", "instruction", "areaDesc"}
    assert pseudo.disguise("Machine-translated") in other["description"]
    assert "Machine-translated" not in english["description"]
