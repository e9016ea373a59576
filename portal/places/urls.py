from django.urls import path

from portal.places.api import Places

api = [path("places/", Places.as_view(), name="places")]
