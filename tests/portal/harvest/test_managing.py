"""Pages, the API and the admin obey the same rules."""

import logging
from datetime import date

import hypothesis
import pytest
from django.contrib.auth.models import Permission
from django.forms import model_to_dict
from hypothesis import strategies as st

from portal.harvest import tasks
from portal.harvest.checking import check_source
from portal.harvest.models import Day, Source
from tests.support.archives import WebArchive
from tests.support.harvesting import add_source
from tests.support.loading import make_network, run_jobs

# No test here connects to this host.
PUBLIC = {"url": "https://archive.example/gnss/", "template": "{year}/{doy}/{site}.gz"}
ROUTE = "/api/v1/sources/"


@pytest.fixture(params=["api", "page", "admin"])
def save(request, client, manager, network):
    """Creates or changes a source as the manager. Returns the refusal's text, if any."""
    manager.is_staff = True
    manager.save()
    manager.user_permissions.set(Permission.objects.filter(codename__endswith="_source"))
    client.force_login(manager)

    def save(source=None, **fields):
        if request.param == "api":
            send, key = (client.patch, f"{source.pk}/") if source else (client.post, "")
            reply = send(ROUTE + key, {"network": "north", **fields}, "application/json")
            return reply.text if reply.status_code >= 400 else ""
        shown = model_to_dict(source or Source(network=network))
        login = {f"new_{part}": fields.pop(part, "") for part in ("username", "password")}
        form = {key: value for key, value in (shown | fields | login).items() if value}
        if request.param == "page":
            url = (
                f"/manage/north/sources/{source.pk}/"
                if source
                else "/manage/north/sources/new/?own"
            )
        else:
            url = "/admin/harvest/source/" + (f"{source.pk}/change/" if source else "add/")
        reply = client.post(url, form)
        return "" if reply.status_code == 302 else reply.text

    return save


def test_a_manager_reaches_neither_folders_nor_private_addresses(save, settings, tmp_path):
    assert "Only an administrator" in save(url=str(tmp_path))
    assert "must start with" in save(url=f"file://{tmp_path}", template="{doy}")
    assert "Start with" in save(url="../files", template="{doy}")
    assert "not a public address" in save(**PUBLIC | {"url": "http://127.0.0.1:1/"})
    assert "not a public address" in save(**PUBLIC, login_url="http://localhost:1/")
    assert not Source.objects.exists()

    settings.ALLOW_PRIVATE_ADDRESSES = True
    assert "Only an administrator" in save(url=str(tmp_path))
    assert save(**PUBLIC | {"url": "http://127.0.0.1:1/"}, trusted=True) == ""
    assert not Source.objects.get().is_shared


def test_a_manager_cannot_steer_an_administrators_source(save, network, tmp_path):
    folder = add_source(network, tmp_path, "{doy}/{site}.gz", enabled=False)
    assert "Only an administrator" in save(folder, template="{doy}/*")
    assert "Only an administrator" in save(folder, url=str(tmp_path.parent))
    assert save(folder, priority=5) == ""
    folder.refresh_from_db()
    assert (folder.priority, folder.trusted, folder.url) == (5, True, str(tmp_path))

    server = add_source(network, **PUBLIC, enabled=False)
    assert save(server, template="other/{doy}/{site}.gz") == ""
    server.refresh_from_db()
    assert not server.trusted


def test_a_stored_login_stays_with_its_server(save, client):
    assert save(**PUBLIC, username="surveyor7", password="s3cret") == ""
    source = Source.objects.get()
    for moved in (
        {"url": "https://other.example/gnss/"},
        {"url": "http://archive.example/gnss/"},
        {"url": "https://archive.example:8443/gnss/"},
        {"login_url": "https://other.example/"},
    ):
        assert "not sent to another server" in save(source, **moved)
    assert "together with the user name" in save(source, username="other")
    assert save(source, url="https://archive.example/rinex/") == ""
    source.refresh_from_db()
    assert (source.username, source.password) == ("surveyor7", "s3cret")

    pages = ["/manage/north/sources/", f"/manage/north/sources/{source.pk}/", ROUTE]
    for page in (*pages, "/admin/harvest/source/", f"/admin/harvest/source/{source.pk}/change/"):
        text = client.get(page).text
        assert "archive.example" in text
        assert "s3cret" not in text
        assert "surveyor7" not in text

    assert save(source, url="https://other.example/", password="t0ken") == ""
    source.refresh_from_db()
    assert (source.username, source.password) == ("", "t0ken")


def test_the_guard_holds_again_when_fetching(network, tmp_path):
    with WebArchive() as server:
        for url, words in ((server.url, "not a public address"), (tmp_path, "administrator")):
            source = Source.objects.create(
                network=network, name=words, url=str(url), template="{doy}"
            )
            state, result = check_source(source)
            assert state == "failed"
            assert words in result
    assert server.requests == []


def test_the_operators_earthdata_login_serves_only_the_presets(network, monkeypatch):
    monkeypatch.setenv("IONOWATCH_EARTHDATA_PASSWORD", "s3cret")
    assert (
        add_source(network, "", preset="cddis-daily", enabled=False).location().password == "s3cret"
    )
    own = add_source(network, **PUBLIC, login_url="https://urs.earthdata.nasa.gov", enabled=False)
    assert own.location().password == ""


def test_a_refused_login_shows_in_no_log(network, caplog):
    caplog.set_level(logging.DEBUG)
    with WebArchive() as server:
        server.fault = "login"
        source = add_source(network, server.url, "{doy}/{hour}", username="user", password="s3cret")
        tasks.harvest_newest(network.pk)
    source.refresh_from_db()
    assert source.last_error == "127.0.0.1: the login was refused"
    assert source.is_resting
    assert "s3cret" not in caplog.text


def test_only_its_managers_see_or_change_a_source(client, manager):
    source = add_source(make_network("south"), **PUBLIC, enabled=False)
    page, route = "/manage/south/sources/", f"{ROUTE}{source.pk}/"
    assert client.get(page).status_code == 302
    assert client.get(ROUTE).status_code == 401

    client.force_login(manager)
    assert client.get(ROUTE).json()["results"] == []
    span = {"network": "south", "first": "2020-10-29", "last": "2020-10-29"}
    refused = [
        *(client.get(url) for url in (page, f"{page}{source.pk}/", route, f"{ROUTE}x/")),
        client.get(f"/manage/north/sources/{source.pk}/"),
        client.post(f"/manage/north/sources/{source.pk}/action/", {"action": "delete"}),
        client.post(f"{page}{source.pk}/action/", {"action": "enable"}),
        client.post(ROUTE, {"network": "south", **PUBLIC}),
        client.post(f"{route}check/"),
        client.post(f"{ROUTE}backfill/", span),
        client.delete(route),
    ]
    assert {reply.status_code for reply in refused} == {403, 404}
    assert not Source.objects.get().enabled


def test_the_page_adds_a_known_archive(client, manager):
    client.force_login(manager)
    page, form = "/manage/north/sources/", {"priority": 100, "enabled": True}
    assert "valid choice" in client.post(f"{page}new/", form | {"preset": "none"}).text
    assert "Nothing is fetched for this network yet" in client.get(page).text
    text = client.post(f"{page}new/", form | {"preset": "ga-hourly"}, follow=True).text
    assert "Geoscience Australia, hourly" in text
    assert "No source fetches orbits" in text
    assert "gssc.esa.int" in text
    assert Source.objects.count() == 1
    text = client.post(page, {"action": "add-support"}, follow=True).text
    assert "BKG, IGS merged navigation" in text
    assert "Fetch support files" not in text
    span = {"first": "2020-10-29", "last": "2020-10-30"}
    assert "2 days are still to be fetched" in client.post(page, span, follow=True).text
    assert "Nothing was requested" in client.post(page, span | {"last": ""}, follow=True).text


def test_the_api_adds_checks_and_fills_in(client, manager):
    client.force_login(manager)
    span = {"network": "north", "first": "2020-10-29", "last": "2020-10-31"}
    assert "no enabled source" in client.post(f"{ROUTE}backfill/", span).text
    body = {
        "network": "north",
        "preset": "bkg-daily",
        "stations": "bake00can;\r\nalgo",
        "enabled": True,
    }
    assert "The preset sets this" in client.post(ROUTE, body | PUBLIC).text
    source = client.post(ROUTE, body).json()
    assert (source["name"], source["stations"], source["state"]) == (
        "bkg-daily",
        "BAKE00CAN, ALGO",
        "waiting",
    )
    assert client.post(ROUTE, body).json()["name"] == "bkg-daily-2"
    route = f"{ROUTE}{source['id']}/"
    assert client.put(route, source, "application/json").json() == source

    assert client.post(f"{route}check/").json()["check_state"] == "pending"
    run_jobs("harvest.check")
    assert "has no file such as IGS/obs/" in client.get(route).json()["check_result"]

    assert client.post(f"{ROUTE}backfill/", span).json()["days"] == 3
    assert Day.objects.filter(date=date(2020, 10, 30), due_at__isnull=False).count() == 2
    assert client.post(f"{ROUTE}backfill/", span | {"first": "0001-01-01"}).status_code == 400

    client.post(ROUTE, {"network": "north", "preset": "gfz-kp", "enabled": False})
    hosts = client.post(f"{ROUTE}support/", {"network": "north"}).json()["hosts"]
    assert "igs.bkg.bund.de" in hosts
    assert Source.objects.filter(product="kp").count() == 1  # it was switched off on purpose
    assert client.post(f"{ROUTE}support/", {"network": "north"}).json()["hosts"] == []


_ODD = st.sampled_from(
    ["[", "]", ":", "@", "/", "%00", "\0", "\ud800", "{", "{doy}", "é", "℀", ".", " "]
)
_TEXT = st.lists(_ODD | st.text(max_size=3), max_size=4).map("".join)
_ADDRESS = st.tuples(st.sampled_from(["", "/", "https://", "ftp://a", "ntrip://a.example"]), _TEXT)


@hypothesis.settings(suppress_health_check=list(hypothesis.HealthCheck), max_examples=40)
@hypothesis.given(
    st.sampled_from([ROUTE, "/api/v1/streams/"]),
    st.fixed_dictionaries(
        {"url": _ADDRESS.map("".join), "template": _TEXT.map("{{doy}}{}".format)},
        optional={
            "login_url": _ADDRESS.map("".join),
            "keep_days": st.integers(),
            **dict.fromkeys(("name", "stations", "station", "password"), _TEXT),
        },
    ),
)
def test_odd_input_is_saved_or_refused(admin_client, network, route, body):
    reply = admin_client.post(route, {"network": "north", **body}, "application/json")
    assert reply.status_code in (201, 400)
