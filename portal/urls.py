"""Joins the `pages` and `api` routes that each app's `urls` module lists."""

from importlib import import_module
from importlib.util import find_spec

from django.apps import apps
from django.contrib import admin
from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from portal.core.api import ApiRoot

_modules = [
    import_module(f"{app.name}.urls")
    for app in apps.get_app_configs()
    if app.name.split(".")[0] in {"portal", "alerts"} and find_spec(f"{app.name}.urls")
]
_api = [route for module in _modules for route in getattr(module, "api", [])]
_lookups = [route for route in _api if str(route.pattern) == "lookup/"]

admin.site.site_header = admin.site.site_title = "Ionowatch administration"

# Routes are tried in turn, and the API, above all its lookup, gets the most requests.
urlpatterns = [
    path("api/v1/", ApiRoot.as_view(routes=[str(route.pattern) for route in _api]), name="api"),
    path("api/v1/schema/", SpectacularAPIView.as_view(), name="schema"),
    path("api/v1/docs/", SpectacularSwaggerSplitView.as_view(), name="api-docs"),
    path("api/v1/", include(([*_lookups, *(r for r in _api if r not in _lookups)], "api"))),
    *(route for module in _modules for route in getattr(module, "pages", [])),
    path("admin/", admin.site.urls),
]
