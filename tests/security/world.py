"""One portal with a row of every kind, and markup wherever a person or a file supplies text.

`sim` is a simulated network that a wall crosses, `real` has sources and streams, and both are run
by `manager`. `stranger` runs `other`. The watches, channels, alerts, token and mail are `user`'s.
"""

from dataclasses import dataclass, field
from datetime import timedelta

from django.contrib.auth.models import Group, User
from django.contrib.auth.tokens import default_token_generator
from django.contrib.gis.geos import Point
from django.core import signing
from django.test import Client
from django.test.client import ClientHandler
from django.utils import timezone
from django.utils.http import urlsafe_base64_encode

from alerts.accounts import links
from alerts.accounts.models import ConfirmedAddress, OutboxMail
from alerts.accounts.tokens import issue_token
from alerts.planner.models import Morning
from alerts.watches import editing
from alerts.watches.channels import mail
from alerts.watches.models import Alert, Bulletin, Channel, Delivery, Watch
from portal.geomagnetic.models import IndexValue
from portal.skill.models import NetworkScore
from processing.geometry.timescale import to_datetime
from tests.support.loading import load, make_network, run_jobs
from tests.support.walls import NOON_GPS_S, WALL_END_GPS_S, wall_simulation

# A spreadsheet formula, the end of a script, an element, both kinds of attribute, and a formula
# that matplotlib cannot parse. It is in capitals, as station codes are.
MARKUP = r"""=</SCRIPT><X-M>"X-M="'X-M='$\NO{$"""
ROLES = ("anonymous", "user", "stranger", "manager", "administrator")
PASSWORD = "correct-horse-17"
NOW = to_datetime(WALL_END_GPS_S) + timedelta(minutes=5)
STATIONS = 7

# Each of these words marks text that only some may see.
USERS_OWN, USERS_MAIL, MANAGERS_OWN, CREDENTIAL = "hushwatch", "hushmail", "hushfeed", "hushlogin"


@dataclass
class World:
    names: dict = field(default_factory=dict)  # what the addresses in the route table stand for
    sessions: dict = field(default_factory=dict)
    keys: dict = field(default_factory=dict)
    # Shared, since each new one lists every static file.
    handler: ClientHandler = field(default_factory=lambda: ClientHandler(enforce_csrf_checks=False))

    def client(self, role):
        client = Client()
        client.handler = self.handler
        if role != "anonymous":
            client.cookies["sessionid"] = self.sessions[role]
        return client


def build():
    world = World()
    users = {role: _account(world, role) for role in ROLES[1:]}
    sim = _simulated_network(world.names)
    real = _real_network(world.names)
    users["manager"].networks.set([sim, real])
    users["stranger"].networks.set([make_network("other", name="Other")])
    _private_rows(world.names, users["user"], sim.baselines.first())
    world.names["bulletin"] = Bulletin.objects.create(network=sim, kind="warning", level=2).pk
    IndexValue.objects.create(index="kp", start=NOW, value=3, status=1, received_at=NOW)
    Group.objects.create(name=MARKUP)
    run_jobs("watches.evaluate_watch")
    return world


def _account(world, role):
    powers = dict.fromkeys(["is_staff", "is_superuser"], role == "administrator")
    user = User.objects.create_user(role, password=PASSWORD, first_name=MARKUP, **powers)
    ConfirmedAddress.objects.create(user=user, address=f"{role}@example.org")
    client = Client()
    client.force_login(user)
    world.sessions[role] = client.cookies["sessionid"].value
    world.keys[role] = issue_token(user, "tests")[1]
    return user


def _with_markup(number, content):
    """A station's file with markup for its marker's name and its other free text."""
    texts = {b"MARKER NAME": f"{MARKUP}{number}", b"OBSERVER / AGENCY": MARKUP}
    texts |= dict.fromkeys([b"REC # / TYPE / VERS", b"ANT # / TYPE"], "<X-M>".rjust(20) * 2)
    lines = [
        texts[label].encode().ljust(60) + label if (label := line[60:].strip()) in texts else line
        for line in content.split(b"\n")
    ]
    return f"{MARKUP.replace('/', '')}{number}.rnx", b"\n".join(lines)


def _simulated_network(names):
    network = make_network("sim", name=MARKUP, description=MARKUP, simulated=True)
    orbits, *observed = wall_simulation(STATIONS).files(NOON_GPS_S - 3600, WALL_END_GPS_S)
    files = [_with_markup(number, content) for number, (_, content) in enumerate(observed[:-1])]
    # The centre and three corners make a triangle; the rest would only add time.
    files = [files[0], files[1], files[3], files[5]]
    damaged = (f"damaged {files[0][0]}", files[0][1].replace(b"3.05 ", b"<X-M>")[:900])
    rows = load(network, orbits, *files, damaged, run=False)
    run_jobs("ingest.", "products.", "tec.", "rtk.", "skill.", "lookup.", delayed=True)
    network.stations.update(name=MARKUP)
    figures = {"correlation_time_s": 60, "correlation_distance_km": 9, "amplitude_tecu": 0.1}
    assert NetworkScore.objects.filter(network=network).update(by_level={"quiet": figures})
    stations = list(network.stations.all())
    assert [station.code for station in stations] == [f"{MARKUP}{n}" for n in "0135"]
    spare = network.stations.create(code="SPARE", position=Point(4.52, 50.51, srid=4326))
    names |= {"station": stations[0].pk, "code": stations[0].code, "spare": spare.pk}
    names |= {f"corner{n}": stations[n].pk for n in (1, 2, 3)}
    names |= {"baseline": network.baselines.first().pk, "triangle": network.triangles.first().pk}
    names |= {"file": rows[1].pk}
    return network


def _real_network(names):
    network = make_network("real", name="A real network")
    network.stations.create(code=MARKUP, name=MARKUP, position=Point(-90, 60, srid=4326))
    feed = {"name": f"{MANAGERS_OWN}{MARKUP}", "enabled": True, "failures": 1}
    feed |= {"username": f"{CREDENTIAL}-name", "password": f"{CREDENTIAL}-word"}
    feed |= {"last_error": MARKUP, "last_error_at": timezone.now()}
    source = network.sources.create(
        url=f"https://{MANAGERS_OWN}.invalid/",
        template="{year}/{doy}/{site}.rnx",
        check_state="failed",
        check_result=MARKUP,
        checked_at=timezone.now(),
        **feed,
    )
    stream = network.streams.create(url=f"ntrip://{MANAGERS_OWN}.invalid/M", station=MARKUP, **feed)
    names |= {"source": source.pk, "stream": stream.pk}
    return network


def _private_rows(names, user, baseline):
    name = f"{USERS_OWN}{MARKUP}"
    channel = Channel(user=user, kind="webhook", name=name, address=f"https://{USERS_OWN}.invalid/")
    editing.add_channel(channel)
    place = Watch(user=user, name=name, lat=50.5, lon=4.5)
    on_baseline = Watch(user=user, name=name, baseline=baseline)
    for watch in (place, on_baseline):
        editing.save_watch(watch, [channel])
    Morning.objects.create(watch=place, hour=5)
    alert = Alert.objects.create(
        user=user, watch=place, kind="warning", level=2, name=name, lat=50.5, lon=4.5, data_end=NOW
    )
    Delivery.objects.create(alert=alert, channel=channel, attempts=1, error=MARKUP)
    text = f"{USERS_MAIL}{MARKUP}"
    OutboxMail.objects.create(reader=user, recipient="user@example.org", subject=text, body=text)
    names |= {
        "watch": place.pk,
        "baseline_watch": on_baseline.pk,
        "channel": channel.pk,
        "alert": alert.pk,
        "token": issue_token(user, f"{USERS_MAIL}{MARKUP}")[0].pk,
        "user": urlsafe_base64_encode(str(user.pk).encode()),
        "reset_link": default_token_generator.make_token(user),
        "sign_up_link": signing.dumps("new@example.org", salt=links._SIGN_UP_SALT),
        "address_link": signing.dumps("moved@example.org", salt=links._change_salt(user)),
        "stop_link": signing.Signer(salt=mail._UNSUBSCRIBE_SALT).sign(str(channel.pk)),
    }
