"""The OpenAPI schema is sound, no request made from it fails, and no reply is without a bound.

For a longer search, set IONOWATCH_TEST_FUZZ_EXAMPLES to the number of requests for each operation.
"""

import json
import logging
import os
import random
import socket
from collections import Counter
from copy import copy
from datetime import timedelta
from functools import cache
from urllib.parse import parse_qsl, urlsplit

import pytest
import schemathesis
from django.core.handlers.wsgi import WSGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections
from drf_spectacular.drainage import GENERATOR_STATS, reset_generator_stats
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from openapi_spec_validator import validate
from rest_framework import pagination

from portal.products.models import Product
from portal.products.tasks import reprocess
from tests.security.asking import address_of, undone
from tests.security.isolation import RefusedError
from tests.security.routes import CALLS
from tests.security.world import NOW

EXAMPLES = int(os.environ.get("IONOWATCH_TEST_FUZZ_EXAMPLES", 4))


@cache
def _document():
    reset_generator_stats()
    document = SchemaGenerator().get_schema(public=True)
    assert not GENERATOR_STATS, "drf-spectacular has warnings"
    return json.loads(OpenApiJsonRenderer().render(document, renderer_context={}))


def _call_for(world, path, method):
    """The route table's sound request for an operation."""
    wanted = path.split("/")
    for call in CALLS:
        parts = call.address.split("?")[0].split("/")
        if call.method == method.upper() and len(parts) == len(wanted):
            pairs = list(zip(wanted, parts, strict=True))
            if all(name == part or name.startswith("{") for name, part in pairs):
                return call, {n.strip("{}"): address_of(world, p) for n, p in pairs if "{" in n}
    raise AssertionError(f"the route table lacks {method} {path}")


def test_the_schema_is_valid_and_has_every_route(world):
    validate(_document())
    described = {
        str(_call_for(world, path, method)[0])
        for path, methods in _document()["paths"].items()
        for method in methods
    }
    # The OGC routes have a definition of their own, as their standard asks.
    left_out = {str(c) for c in CALLS if c.is_api and "/ogc/" not in c.address} - described
    assert left_out == {
        *("GET /api/v1/?network=sim", "GET /api/v1/docs/?network=sim", "GET /api/v1/schema/"),
        # Second lines for routes that are described.
        *("GET /api/v1/networks/real/health/", "GET /api/v1/watches/{baseline_watch}/"),
    }


def test_the_isolation_notices_a_connection_and_a_job(world, isolated):
    with socket.create_server(("127.0.0.1", 0)) as own, socket.socket() as sock:
        with pytest.raises(RefusedError):
            sock.connect(own.getsockname())
        with pytest.raises(RefusedError):
            socket.getaddrinfo(*own.getsockname())
    with pytest.raises(RefusedError):
        reprocess(0)
    assert len(isolated) == 3
    isolated.clear()


@pytest.fixture
def application():
    """The portal's WSGI application, kept from closing the connection that holds the world."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield WSGIHandler()
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def _aim(world, case, call, path_values, chance):
    """Random names find no row, so most requests take some of their values from a sound one."""
    if chance.random() < 0.9:
        case.path_parameters = path_values
    sound = dict(parse_qsl(urlsplit(address_of(world, call.address)).query))
    query = case.query if isinstance(case.query, dict) else {}
    sound |= {name: f"{NOW:%Y-%m-%d}T12:00" for name in ("time", "start") if name in query}
    case.query = query | {name: value for name, value in sound.items() if chance.random() < 0.8}
    if isinstance(case.body, dict):
        for name, value in call.body.items():
            if name != "file" and chance.random() < 0.7:
                case.body[name] = world.names["code"] if value == "{code}" else value


@pytest.mark.parametrize("role", ["anonymous", "administrator"])
def test_no_request_gives_a_server_error(world, isolated, application, caplog, role):
    schema = schemathesis.openapi.from_dict(_document())
    schema.app = application
    schema.config.generation.update(with_security_parameters=False)
    headers = {"Authorization": f"Bearer {world.keys[role]}"} if role != "anonymous" else {}
    statuses, faults, chance = Counter(), {}, random.Random(role)
    caplog.set_level(logging.ERROR)

    def fuzz(operation):
        call, path_values = _call_for(world, operation.path, operation.method)
        if role not in call.allowed and not headers and EXAMPLES < 10:
            return  # nothing gets past a refusal, and the route table has tried those
        modes = schemathesis.GenerationMode
        cases = st.one_of([operation.as_strategy(generation_mode=mode) for mode in modes])

        @settings(
            max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
        )
        @given(cases)
        def send(case):
            _aim(world, case, call, path_values, chance)
            with undone():
                reply = case.call(headers=headers)
            statuses[reply.status_code] += 1
            if reply.status_code >= 500:
                cause = caplog.records[-1].exc_info[1] if caplog.records else None
                faults[f"{operation.label}: {cause!r}"[:200]] = (case.query, case.body)

        send()

    for found in schema.get_all_operations():
        fuzz(found.ok())
    print(f"{role}: {statuses.total()} requests, {sorted(statuses.items())}")
    assert not faults, "\n".join(f"{fault} {sent!a:.300}" for fault, sent in faults.items())
    assert statuses[200] > statuses.total() / 5, "too few requests reached the data"
    assert not headers or (statuses[201] and statuses[202] and not statuses[401])


# Replies that have neither pages nor a span, and what limits each.
_FIXED = {
    "one row": [
        *("networks/{slug}", "networks/{slug}/rtk", "stations/{id}", "uploads/{id}"),
        *("triangles/{id}", "baselines/{id}", "sources/{id}", "streams/{id}", "tokens/{id}"),
        *("watches/{id}", "watches/{id}/morning", "channels/{id}", "alerts/{id}", "skill"),
        *("skill/positions", "lookup/plan/skill"),
        *("networks/{slug}/reprocess", "networks/{slug}/thresholds"),
    ],
    "the satellites in view": ["lookup", "lookup/forecast"],
    "a grid, for an hour or a day": [
        *("profiles", "boundaries", "field", "lookup/ground", "tec/map", "tec/ionex")
    ],
    "three days of hours": ["lookup/plan"],
    "its own limit on matches": ["places"],
    "the stations' newest data": ["lookup/locks", "structures", "structures/scintillation"],
    "one station's day": ["tec/file", "rotec/table"],
    "what the network's managers entered, and for them alone": [
        *("networks/{slug}/managers", "networks/{slug}/stations/export")
    ],
}


def _rows(reply):
    content = reply.json()
    return next(content[name] for name in ("results", "features", "stations") if name in content)


def test_every_reply_is_bounded(world, monkeypatch):
    sizes = []
    for kind in (pagination.PageNumberPagination, pagination.CursorPagination):
        monkeypatch.setattr(
            kind,
            "get_page_size",
            lambda *given, own=kind.get_page_size: sizes.append(own(*given)) or sizes[-1],
        )
    unpaged = set()
    for path, methods in _document()["paths"].items():
        if "get" not in methods or path == "/api/v1/hours/":
            continue
        call, _ = _call_for(world, path, "get")
        client, address = world.client(max(call.allowed)), address_of(world, call.address)
        address += "&" if "?" in address else "?"
        parameters = {each["name"] for each in methods["get"].get("parameters", [])}
        if "page_size" in parameters:
            assert len(_rows(client.get(f"{address}page_size=1"))) <= 1, path
            sizes.clear()
            reply = client.get(f"{address}page_size=1000000")
            assert reply.status_code == 400 or 0 < max(sizes) <= 1000, path
        elif "start" in parameters:
            assert client.get(f"{address}start=1981-01-01&end=2100-01-01").status_code == 400, path
        else:
            unpaged.add(path.removeprefix("/api/v1/").rstrip("/"))
    assert unpaged == {path for paths in _FIXED.values() for path in paths}


def test_the_list_of_hours_is_bounded(world):
    first = Product.objects.filter(rolling=False).earliest("start")
    hours = [copy(first) for _ in range(800)]
    for back, hour in enumerate(hours, 1):
        hour.pk, hour.start = None, hour.start - timedelta(hours=back)
    Product.objects.bulk_create(hours)
    reply = world.client("anonymous").get("/api/v1/hours/?network=sim&start=1981-01-01")
    assert len(reply.json()["hours"]) == 744
