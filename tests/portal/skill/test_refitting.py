from dataclasses import asdict
from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone

from portal.core.models import Job, Queue
from portal.products.building import build_hour
from portal.products.calibration import SHIPPED, parameters_of, scales_of
from portal.products.points import replace_points
from portal.skill import refitting, tasks
from portal.skill.models import ScoredHour
from portal.stations.models import Station
from processing.geometry.timescale import from_datetime
from processing.maps.gridded import GriddedModel
from processing.maps.parameters import Scales
from tests.portal.skill.test_skill import loaded, reply, score
from tests.support.outcomes import outcomes
from tests.support.patchy import CODES, STRIPES, patchy_hour
from tests.support.storms import HOUR, START

pytestmark = pytest.mark.django_db


def test_a_network_adopts_a_calibration_while_its_archive_bears_it_out(client):
    network = loaded(("CHUR", "FLIN"), hours=1)
    product = network.products.get(rolling=False)
    tasks.score_hour(product.pk)
    job = Job.objects.get(name="skill.refit", queue=Queue.BULK)
    assert job.due_at > timezone.now() + timedelta(hours=23)
    (kept,) = refitting._stored(network, "nowcast", Scales())
    assert np.median(kept.rteci_tecu_s / kept.observed_tecu_s) == pytest.approx(1, abs=0.6)
    score()
    assert reply(client)["own_calibration"] is False

    archive = outcomes([0.25] * 5)
    for day in range(5):
        product.pk, product.start = None, START - timedelta(days=day + 1)
        product.save()
        packed = refitting.pack(
            {"nowcast": [archive.select(archive.day == day)], "forecast": []}, {}
        )
        ScoredHour.objects.create(product=product, counts=[], correlations=b"", outcomes=packed)
    ScoredHour.objects.filter(product__start=START).update(outcomes=None)  # as the release left it
    tasks.refit(network.pk)
    own = parameters_of(network)
    assert own["nowcast"].calibration.active.shift == pytest.approx(0.25, abs=0.08)
    assert own["forecast"] == SHIPPED["forecast"]
    assert reply(client)["own_calibration"] is True

    build_hour(network, START)
    stored = network.products.get(rolling=False, start=START).parts.get(name="model.nowcast")
    model = GriddedModel.from_bytes(bytes(stored.content))
    assert asdict(model.calibration) == asdict(own["nowcast"].calibration)

    network.high_tecu_s *= 2
    assert parameters_of(network) == SHIPPED
    network.refresh_from_db()
    network.products.filter(start__lt=START).delete()
    tasks.refit(network.pk)
    assert parameters_of(network) == SHIPPED


def test_a_network_fits_its_kernels_to_its_own_points_and_uses_them(client, monkeypatch):
    monkeypatch.setattr(refitting, "_TRIALS_AN_HOUR", 4)
    network = loaded(("CHUR", "FLIN"), hours=1)
    product = network.products.get(rolling=False)
    score()
    shipped = bytes(product.parts.get(name="model.nowcast").content)
    stations = [Station.objects.create(network=network, code=code) for code in CODES]
    for day in range(1, 6):
        product.pk, product.start, product.moderate_points = None, START - timedelta(days=day), 1
        product.save()
        ScoredHour.objects.create(product=product, counts=[], correlations=b"")
        table = patchy_hour(from_datetime(product.start), STRIPES)
        for station in stations:
            own = table.select(table.station == station.code)
            replace_points(station, product.start, product.start + HOUR, own)

    tasks.refit(network.pk)
    (shown,) = reply(client)["own_scales"]  # these hours have no past to forecast from
    assert shown["method"] == "nowcast"
    assert shown["east"] < 0.6 < shown["north"]
    assert f"{shown['east']:.2f}" in client.get("/skill/").text
    # What was answered with the shipped kernels says nothing of the new ones' calibration.
    own = scales_of(network)["nowcast"]
    assert not refitting._stored(network, "nowcast", own)

    build_hour(network, START)
    product = network.products.get(rolling=False, start=START)
    rebuilt = bytes(product.parts.get(name="model.nowcast").content)
    before, after = (GriddedModel.from_bytes(each) for each in (shipped, rebuilt))
    assert after.rays.kernel == own.applied_to(SHIPPED["nowcast"]).rays != before.rays.kernel
    assert (after.nodes != before.nodes).any()
    tasks.score_hour(product.pk)
    assert refitting._stored(network, "nowcast", own)

    network.products.filter(start__lt=START).delete()
    tasks.refit(network.pk)
    assert reply(client)["own_scales"] == []
