from django.urls import path

from alerts.planner import api as routes
from alerts.planner import views

pages = [
    path("lookup/plan/", views.plan, name="plan"),
    path("lookup/plan/calendar.ics", views.calendar_feed, name="plan-calendar"),
    path("lookup/plan/mornings/", views.mornings, name="plan-mornings"),
]
api = [
    path("lookup/plan/", routes.Plan.as_view(), name="lookup-plan"),
    path("lookup/plan/skill/", routes.Skill.as_view(), name="lookup-plan-skill"),
    path("watches/<int:pk>/morning/", routes.MorningMessage.as_view(), name="watch-morning"),
]
