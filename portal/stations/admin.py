from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from portal.stations.forms import StationForm
from portal.stations.models import Network, Station


@admin.register(Network)
class NetworkAdmin(admin.ModelAdmin):
    list_display = [
        "name",
        "slug",
        "is_default",
        "simulated",
        "moderate_tecu_s",
        "high_tecu_s",
        "mask_deg",
    ]
    prepopulated_fields = {"slug": ["name"]}
    filter_horizontal = ["managers"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        may_choose = getattr(request.user, "is_superuser", False)
        return (["simulated"] if obj else []) + ([] if may_choose else ["is_default"])

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if obj.needs_reprocessing():
            text = "Stored products have the old settings. Reprocess at /manage/."
            self.message_user(request, text, "warning")


@admin.register(Station)
class StationAdmin(admin.ModelAdmin):
    form: type[forms.ModelForm] = StationForm
    fields = ["network", *StationForm.Meta.fields]
    list_display = ["code", "name", "network", "place", "surveyed", "excluded"]
    list_filter = ["network", "excluded"]
    search_fields = ["code", "name"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["network", "code"] if obj else []

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        # The value would go to GDAL as it was typed; see SILENCED_SYSTEM_CHECKS.
        return not lookup.startswith("position") and super().lookup_allowed(lookup, value, request)

    def place(self, station: Station) -> str:
        return f"{station.position.y:.3f}, {station.position.x:.3f}" if station.position else "–"
