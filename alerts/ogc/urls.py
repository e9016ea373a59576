from django.urls import include, path, re_path

from alerts.ogc import api as routes
from alerts.ogc import rasters

# The standard's paths have no closing slash, and the rest of the API's have one. Both work.
_ONE = r"^collections/(?P<name>[^/]+)"
_ogc = [
    path("", routes.Landing.as_view(), name="ogc"),
    re_path(r"^api/?$", routes.Definition.as_view()),
    re_path(r"^conformance/?$", routes.Conformance.as_view()),
    re_path(r"^collections/?$", routes.Collections.as_view()),
    re_path(rf"{_ONE}/?$", routes.OneCollection.as_view()),
    re_path(rf"{_ONE}/items/?$", routes.Items.as_view()),
    re_path(rf"{_ONE}/items/(?P<identifier>[^/]+)/?$", routes.Item.as_view()),
    path("tiles/<name>/<int:z>/<int:x>/<int:y>.<suffix>", routes.Tile.as_view()),
]
api = [
    path("ogc/", include(_ogc)),
    path("field.tif", rasters.GeoTiff.as_view(), name="field-geotiff"),
    path("field.nc", rasters.NetCdf.as_view(), name="field-netcdf"),
]
