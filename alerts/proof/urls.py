from django.urls import path

from alerts.proof import views
from alerts.proof.api import PositionSkill

pages = [
    path("skill/positions/", views.scores, name="position-skill"),
    path("lookup/report/log/", views.take_log, name="position-log"),
]
api = [path("skill/positions/", PositionSkill.as_view(), name="position-skill")]
