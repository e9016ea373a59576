from django.urls import path

from alerts.widget import views

pages = [
    path("widget/", views.widget, name="widget"),
    path("widget/code/", views.code, name="widget-code"),
]
