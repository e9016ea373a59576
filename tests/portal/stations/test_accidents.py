"""The default network, thresholds in the wrong unit, and files that name no network."""

import gzip
import io
import zipfile
from contextlib import nullcontext
from importlib import import_module

import pytest
from click.testing import CliRunner
from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.forms import model_to_dict
from hypothesis import given
from hypothesis import strategies as st

from portal.cli.commands import networks
from portal.ingest.importing import network_for_files
from portal.ingest.routing import naming_of
from portal.stations.models import NETWORK_SETTINGS, Network
from portal.stations.selection import requested_network
from processing.errors import InputError
from processing.simulation import Simulation
from processing.site import Site
from tests.support.loading import make_network

pytestmark = pytest.mark.django_db
JSON = "application/json"


def with_stations(slug, *codes):
    network = make_network(slug)
    for code in codes:
        network.stations.create(code=code)
    return network


@pytest.fixture
def command(monkeypatch):
    monkeypatch.setattr(networks, "portal_session", lambda *_, **__: nullcontext())
    return lambda line: CliRunner().invoke(networks.command, line, catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def files():
    simulation = Simulation([Site.at("BAKE", 64.318, -96.002, 5)], systems="G")
    return [data for _, data in simulation.files(1.4e9, 1.4e9 + 60)]


def test_the_operator_chooses_the_default(rf, admin_client, client, command, django_user_model):
    def shown():
        return requested_network(rf.get("/")).slug

    with_stations("north", "BAKE")
    alps = with_stations("alps", "ZIMM")
    assert shown() == "north"
    # Before there was a default, the first by name was shown.
    make_network("aaa")
    import_module("portal.stations.migrations.0002_default_network").keep_the_front_page(apps, None)
    assert shown() == "alps"

    admin_client.post("/manage/", {"default": "aaa"})
    assert shown() == "aaa"
    admin_client.put(
        "/api/v1/networks/aaa/", "slug=aaa&name=A", "application/x-www-form-urlencoded"
    )
    assert shown() == "aaa"
    admin_client.patch("/api/v1/networks/alps/", {"is_default": True}, JSON)
    assert shown() == "alps"
    command("set north --default")
    assert command("list").count("(default)") == 1
    assert shown() == "north"

    make_network("storm", simulated=True)
    with pytest.raises(InputError, match="simulated"):
        command("set storm --default")
    client.force_login(manager := django_user_model.objects.create_user("manager"))
    alps.managers.add(manager)
    assert client.patch("/api/v1/networks/alps/", {"is_default": True}, JSON).status_code == 403
    assert client.post("/manage/", {"default": "alps"}).status_code == 403
    assert shown() == "north"


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ({"moderate_tecu_s": 0.3, "high_tecu_s": 0.9}, "divide by 60: 0.005 TECU/s"),
        ({"moderate_tecu_s": 0.3}, "divide by 60: 0.005 TECU/s"),
        ({"high_tecu_s": 0.9}, "divide by 60: 0.015 TECU/s"),
    ],
)
def test_thresholds_in_tecu_a_minute_are_refused(admin_client, command, typed, hint):
    network = make_network("north")
    form = model_to_dict(network, [*NETWORK_SETTINGS, "slug"]) | typed
    form = {name: value for name, value in form.items() if value is not None}
    for reply in (
        admin_client.post("/manage/north/settings/", form),
        admin_client.post(f"/admin/stations/network/{network.pk}/change/", form),
        admin_client.patch("/api/v1/networks/north/", typed, JSON),
        admin_client.post("/api/v1/networks/", form | {"slug": "new"}, JSON),
    ):
        assert hint in reply.text
    flags = " ".join(f"--{name.partition('_')[0]} {value}" for name, value in typed.items())
    with pytest.raises(InputError, match=hint):
        command(f"set north {flags}")
    assert Network.objects.get().rteci_settings() == Network().rteci_settings()


def test_a_stored_senseless_threshold_is_named_but_blocks_nothing(admin_client):
    make_network("north", high_tecu_s=0.9)
    assert admin_client.patch("/api/v1/networks/north/", {"name": "N"}, JSON).status_code == 200
    assert "divide by 60" in admin_client.get("/manage/north/settings/").text


def test_an_upload_follows_its_stations_or_asks(admin_client, files, tmp_path):
    navigation, bake = files
    alps, north = with_stations("alps", "ZIMM"), with_stations("north", "BAKE")

    def send(name, data, **fields):
        file = SimpleUploadedFile(name, data)
        reply = admin_client.post("/api/v1/uploads/", {"file": file, **fields}).json()
        assert "detail" in reply or reply["size_bytes"] == len(data)
        return reply.get("detail") or reply["network"]

    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("nav.rnx", navigation)
        archive.writestr("obs.rnx", bake)
    assert send("zimm.gz", gzip.compress(bake)) == send("day.zip", packed.getvalue()) == "north"
    assert send("ZIMM283M.17_.ismr", b"1,2") == send("a", bake, station="zimm") == "alps"
    assert send("nav.rnx", navigation) == "alps"
    assert "no network has ALGO yet" in send("a", bake.replace(b"BAKE", b"ALGO"))
    assert "name the one that the file is for: alps, north" in send("a.ubx", b"\xb5b")
    admin_client.post("/upload/", {"file": SimpleUploadedFile("by-form", bake)})
    assert north.files.filter(name="by-form").exists()

    (path := tmp_path / "obs.rnx").write_bytes(bake)
    assert network_for_files([path]) == north
    alps.stations.create(code="BAKE")
    assert "several networks have BAKE" in send("a", bake)
    with pytest.raises(InputError, match="alps and north"):
        network_for_files([path])


@given(
    st.sampled_from([b"", b"\x1f\x8b", b"\x1f\x9d", b"PK\x03\x04", b"BZh"]), st.binary(), st.text()
)
def test_no_file_upsets_the_look_at_its_header(start, rest, name):
    naming_of(file := io.BytesIO(start + rest), name)
    assert file.tell() == 0


def test_the_page_asks_where_a_stranger_belongs(page, live_server, admin_client, files):
    with_stations("alps", "ZIMM")
    north = with_stations("north", "BAKE")
    cookie = admin_client.cookies["sessionid"].value
    page.context.add_cookies([{"name": "sessionid", "value": cookie, "url": live_server.url}])
    page.goto(f"{live_server.url}/upload/")
    chosen = {"bake.rnx": files[1], "algo.rnx": files[1].replace(b"BAKE", b"ALGO")}
    given = [{"name": name, "mimeType": "text/plain", "buffer": b} for name, b in chosen.items()]
    page.set_input_files("#file", given)
    page.click("#upload button")
    page.get_by_role("button", name="North").click()
    page.locator(".state-queued").nth(1).wait_for()
    assert north.files.count() == 2
    assert "status of 400" in page.problems.pop()  # the question
