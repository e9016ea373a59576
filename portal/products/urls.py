from django.urls import path

from portal.products import views
from portal.products.api import Boundaries, Field, Hours, Profiles
from portal.products.points_api import Points

pages = [
    path("map/", views.map_page, name="map"),
    path("map/timeline/", views.timeline, name="map-timeline"),
    path("map/frame/", views.frame, name="map-frame"),
    path("map/profiles.svg", views.profiles, name="map-profiles"),
    path("map/polar.svg", views.polar, name="map-polar"),
]
api = [
    path("rteci/", Points.as_view(), name="rteci"),
    path("profiles/", Profiles.as_view(), name="profiles"),
    path("boundaries/", Boundaries.as_view(), name="boundaries"),
    path("field/", Field.as_view(), name="field"),
    path("hours/", Hours.as_view(), name="hours"),
]
