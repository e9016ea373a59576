from typing import Any

from django import forms
from django.contrib.gis.geos import Point
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.stations.models import Station
from processing.coordinates import parse_place
from processing.errors import InputError
from processing.site import station_code


class StationForm(forms.ModelForm):
    """Takes the position as typed text, since Django's map widget loads from other hosts."""

    lat = forms.CharField(
        label=gettext_lazy("Latitude"),
        required=False,
        help_text=gettext_lazy("Such as 64.318 or 64° 19′ 05″ N."),
    )
    lon = forms.CharField(
        label=gettext_lazy("Longitude"),
        required=False,
        help_text=gettext_lazy("Leave both blank to take them from its files."),
    )

    class Meta:
        model = Station
        fields = ["code", "long_id", "name", "lat", "lon", "height_m", "surveyed", "excluded"]
        labels = {
            "code": gettext_lazy("Code"),
            "name": gettext_lazy("Name"),
            "surveyed": gettext_lazy("Surveyed"),
            "excluded": gettext_lazy("Excluded"),
        }

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if position := self.instance.position:
            self.initial.update(lat=f"{position.y:.9f}", lon=f"{position.x:.9f}")
        if self.instance.pk and "code" in self.fields:
            self.fields["code"].disabled = True

    def clean_long_id(self) -> str:
        return self.cleaned_data["long_id"].upper()

    def clean(self) -> None:
        values = self.cleaned_data
        if not self.instance.pk and (typed := values.get("code", "").upper()):
            self._check_new_code(typed)
        if {"lat", "lon"} & set(self.changed_data):
            self.instance.position = self._position(values.get("lat", ""), values.get("lon", ""))
        if values.get("surveyed") and not self.instance.position:
            self.add_error("surveyed", _("A surveyed station needs its position."))
        super().clean()

    def _check_new_code(self, typed: str) -> None:
        code = station_code(typed)
        if len(typed) == 9 and len(code) == 4 and not self.cleaned_data.get("long_id"):
            self.cleaned_data["long_id"] = typed
        network = self.cleaned_data.get("network") or self.instance.network_id
        if Station.objects.filter(network=network, code=code).exists():
            self.add_error(
                "code", _("The network already has a station %(code)s.") % {"code": code}
            )

    def _position(self, lat: str, lon: str) -> Point | None:
        if not (lat or lon):
            return None
        try:
            lat_deg, lon_deg = parse_place(lat, lon)
        except InputError as error:
            raise forms.ValidationError({"lat": str(error)}) from None
        return Point(lon_deg, lat_deg, srid=4326)
