from django.urls import path

from portal.branding import views
from portal.branding.models import Page

pages = [
    *(path(f"{kind}/", views.standing_page, {"kind": kind}, kind) for kind in Page.Kind.values),
    path("branding/", views.edit_look, name="branding"),
    path("branding/texts/", views.edit_texts, name="branding-texts"),
    path("branding/logo.png", views.logo, name="logo"),
    path("branding/icon-<int:size_px>.png", views.icon, name="icon"),
]
