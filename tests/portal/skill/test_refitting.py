from dataclasses import asdict
from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone

from portal.core.models import Job, Queue
from portal.products.building import build_hour
from portal.products.calibration import SHIPPED, parameters_of
from portal.skill import refitting, tasks
from portal.skill.models import ScoredHour
from processing.maps.gridded import GriddedModel
from processing.maps.parameters import Scales
from tests.portal.skill.test_skill import loaded, reply, score
from tests.support.outcomes import outcomes
from tests.support.storms import START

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
        packed = refitting.pack({"nowcast": [archive.select(archive.day == day)], "forecast": []})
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
