from django.urls import path

from portal.structures import api as routes
from portal.structures import views

pages = [path("manage/<slug:slug>/thresholds/", views.thresholds_page, name="manage-thresholds")]
api = [
    path("structures/", routes.Movers.as_view(), name="structures"),
    path("structures/scintillation/", routes.ScintillationMap.as_view(), name="scintillation"),
    path("networks/<slug:slug>/thresholds/", routes.Thresholds.as_view()),
]
