"""Addresses that ask for the same plan again."""

from django.utils.http import urlencode

from alerts.accounts.links import site_link
from alerts.lookup.places import ALL_SYSTEMS
from alerts.lookup.questions import Question
from alerts.planner.plans import WorkingDay


def query_of(question: Question, day: WorkingDay, network: str | None = None) -> str:
    """Without a time, so that it stays current."""
    usual = vars(WorkingDay())
    query = {
        "lat": f"{question.lat_deg:.5f}",
        "lon": f"{question.lon_deg:.5f}",
        "use": question.use,
        "base_km": question.base_km,
        "systems": None if question.systems == ALL_SYSTEMS else question.systems,
        "network": network or None,
        **{name: value for name, value in vars(day).items() if value != usual[name]},
    }
    return urlencode({name: value for name, value in query.items() if value is not None})


def page_link(question: Question, day: WorkingDay, network: str | None = None) -> str:
    return f"{site_link('plan')}?{query_of(question, day, network)}"
