from django.urls import path

from alerts.lookup import api as routes
from alerts.lookup import views

pages = [
    path("", views.home, name="home"),
    path("lookup/", views.lookup, name="lookup"),
    path("lookup/report/", views.report, name="lookup-report"),
]
api = [
    path("lookup/", routes.Lookup.as_view(), name="lookup"),
    path("lookup/forecast/", routes.Forecast.as_view(), name="lookup-forecast"),
    path("lookup/ground/", routes.GroundMap.as_view(), name="lookup-ground"),
    path("lookup/locks/", routes.LockMap.as_view(), name="lookup-locks"),
    path("lookup/report/", routes.Report.as_view(), name="lookup-report"),
]
