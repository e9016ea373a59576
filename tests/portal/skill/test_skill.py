import numpy as np
import pytest
from django.utils import timezone

from portal.core.models import Job, Queue
from portal.products.correlations import load_correlations
from portal.products.points import load_table
from portal.products.signals import product_built
from portal.skill import scoring
from portal.skill.choice import best_method, default_method
from portal.skill.models import NetworkScore, ScoredHour
from processing.geometry.timescale import from_datetime
from processing.levels import THESIS_EXPECTATIONS, Level
from processing.maps.cases import hours_of, leave_one_out
from processing.maps.scores import Counts, Tally
from tests.support.browser import PHONE, log_in
from tests.support.fields import rows
from tests.support.loading import make_network, run_jobs
from tests.support.storms import HOUR, START, as_if_real, load_spine, storm_files

pytestmark = pytest.mark.django_db
ADOPTION = "/api/v1/networks/test/expectations/"
KP = b'[{"time_tag":"2024-03-10T00:00:00","Kp":5.33,"a_running":56,"station_count":8}]'


def score():
    run_jobs("skill.", delayed=True)


def loaded(codes=("CHUR", "FLIN", "DUBO", "NLIB"), hours=3):
    orbits, observations = storm_files(hours=hours, codes=codes)
    load_spine(network := make_network(), *as_if_real([*orbits, *observations]))
    return network


def reply(client):
    return client.get("/api/v1/skill/").json()


def test_the_running_score_follows_the_products(client, monkeypatch):
    network = loaded()
    waiting = Job.objects.filter(name="skill.score_hour")
    assert waiting.filter(queue=Queue.BULK, due_at__gt=timezone.now()).count() == 3
    assert reply(client)["methods"] == []
    score()
    table = load_table(network, START, START + 3 * HOUR)
    hours = [leave_one_out(table, hour) for hour in hours_of(table)]
    direct = Tally.from_lists([Tally.of(cases).to_list() for cases in hours]).by_rteci["nowcast"]
    first = reply(client)
    nowcast = first["methods"][1]
    assert (first["hours"], first["simulated"], nowcast["cases"]) == (3, False, direct.cases)
    assert nowcast["hss"] == round(direct.skill().hss, 4) > 0.7

    for product in network.products.all():
        product_built.send(type(product), product=product, live=False)
    score()
    assert reply(client)["methods"] == first["methods"]

    network.products.filter(start=START).delete()
    score()
    assert reply(client)["methods"][1]["cases"] == direct.cases - len(hours[0])

    monkeypatch.setattr(scoring, "SCORED_HOURS", 1)
    scoring.summarise(network)
    scoring.score_hour(network.products.get(start=START + HOUR))
    assert ScoredHour.objects.get().product.start == START + 2 * HOUR
    assert reply(client)["methods"][1]["cases"] == len(hours[2])

    network.products.all().delete()
    score()
    assert reply(client)["hours"] == 0


def test_a_manager_adopts_the_networks_own_table(client, django_user_model):
    network = loaded()
    manager, other = (django_user_model.objects.create_user(name) for name in ("boss", "other"))
    network.managers.add(manager)
    make_network("theirs").managers.add(other)
    assert client.post(ADOPTION).status_code in {401, 403}
    client.force_login(other)
    assert client.post(ADOPTION).status_code == 403
    assert client.post("/skill/test/expectations/").status_code == 403
    client.force_login(manager)
    assert "no table of its own yet" in client.post(ADOPTION).json()["detail"]

    score()
    assert reply(client)["expectations"]["by_kp"] == []
    load_spine(network, ("kp.json", KP), shared=True)
    score()
    measured = load_correlations(network, START, START + 3 * HOUR)
    (stormy,) = reply(client)["expectations"]["by_kp"]
    with_kp = measured.amplitude_tecu[measured.time_gps_s >= from_datetime(START + HOUR)]
    assert stormy["kp_class"] == "Kp 5-6"
    assert stormy["amplitude_tecu"] == pytest.approx(with_kp.mean(), rel=0.01)

    assert client.post(ADOPTION).json()["expectations"]["adopted"]
    network.refresh_from_db()
    quiet_s = np.median(measured.correlation_time_s[measured.mean_rteci_tecu_s <= 0.005])
    assert network.expectations()[Level.QUIET].correlation_time_s == pytest.approx(quiet_s, abs=1)
    assert not client.delete(ADOPTION).json()["expectations"]["adopted"]
    network.refresh_from_db()
    assert network.expectations() == THESIS_EXPECTATIONS


def test_large_networks_take_turns():
    start = from_datetime(START)
    codes = np.array([f"S{k:03d}" for k in range(500)])
    table = rows(0, 0, np.full((300, 1), start), 0.001, codes)
    assert len(scoring.stations_in_turn(table, start)) == 2
    seen = set()
    for hour in start + 3600 * np.arange(42):
        seen.update(turn := scoring.stations_in_turn(rows(0, 0, hour, 0.001, codes), hour))
        assert len(turn) == 12
    assert seen == set(codes)


def test_boundaries_become_the_default_only_with_a_clear_lead_on_enough_cases():
    def best(cases, **wrong):
        tables = {
            m: [[cases - n, n, 0, 0], [n, cases - n, 0, 0], [0] * 4] for m, n in wrong.items()
        }
        return best_method(Tally({}, {}, {m: Counts(np.array(t)) for m, t in tables.items()}))

    assert best(1000, boundaries=100, nowcast=200) == "boundaries"
    assert best(1000, boundaries=100, nowcast=105) == "nowcast"
    assert best(100, boundaries=10, nowcast=20) == "nowcast"
    assert best(0, boundaries=0, nowcast=0) == "nowcast"


def test_a_portal_with_nothing_to_compare_says_so(client):
    assert "No score yet" in client.get("/skill/").text
    assert reply(client)["network"] is None
    network = loaded(("CHUR",), hours=1)
    assert default_method(network) == "nowcast"
    score()
    assert "cannot be tested" in client.get("/skill/").text
    assert reply(client)["methods"][1]["hss"] is None
    assert client.get("/api/v1/skill/?network=none").status_code == 404
    NetworkScore.objects.update(best_method="boundaries")
    assert default_method(network) == reply(client)["default_method"] == "boundaries"


@pytest.mark.django_db(transaction=True)
def test_the_page_on_a_phone(live_server, page, admin_user):
    network = loaded()
    score()
    page.set_viewport_size(PHONE)
    page.goto(f"{live_server.url}/skill/")
    assert "% of the time" in page.inner_text(".headline")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    hidden = page.locator(".scroll").evaluate_all(
        "all => all.map(e => e.scrollWidth - e.clientWidth)"
    )
    assert len(hidden) >= 4
    assert not any(hidden)
    assert not page.get_by_role("button", name="Quote these").count()

    log_in(page, live_server.url, "password")
    page.goto(f"{live_server.url}/skill/")
    page.get_by_role("button", name="Quote these").click()
    assert "own figures" in page.inner_text(".notice")
    network.refresh_from_db()
    assert network.expectations() != THESIS_EXPECTATIONS
    assert not page.get_by_role("button", name="Quote these").count()
    page.get_by_role("button", name="Go back").click()
    assert "published figures again" in page.inner_text(".notice")
