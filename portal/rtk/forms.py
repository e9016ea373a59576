from typing import Any

from django import forms
from django.utils.translation import gettext_lazy

from portal.rtk.models import Baseline, Monitor


class MonitorForm(forms.ModelForm):
    class Meta:
        model = Monitor
        fields = [
            *("propose", "max_length_km", "mask_deg", "ratio", "alert_mm_km"),
            *("rotec_shell_height_km", "rotec_mask_deg", "rotec_window_s"),
        ]


class BaselineForm(forms.ModelForm):
    class Meta:
        model = Baseline
        fields = ["enabled", "quiet_deviation_mm"]
        labels = {"enabled": gettext_lazy("Enabled")}


class NewBaselineForm(forms.ModelForm):
    """Give it an instance that has its network."""

    class Meta:
        model = Baseline
        fields = ["reference", "rover"]
        labels = {"reference": gettext_lazy("Reference"), "rover": gettext_lazy("Rover")}

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for field in self.fields.values():
            assert isinstance(field, forms.ModelChoiceField)
            field.queryset = self.instance.network.stations.exclude(position=None)
