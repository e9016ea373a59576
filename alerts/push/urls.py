from django.urls import path

from alerts.push import app_views, views

pages = [
    path("manifest.webmanifest", app_views.manifest, name="manifest"),
    path("service-worker.js", app_views.service_worker, name="service-worker"),
    path("offline/", app_views.offline, name="offline"),
    path("alerts/device/", views.device_page, name="push-device"),
    path("push/token/", views.token),
    path("push/key/", views.key),
    path("push/places/", views.places),
    path("push/start/", views.start),
    path("push/stop/", views.stop),
    path("push/renew/", views.renew),
]
