from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from alerts.lookup.uses import USE_NAMES
from alerts.watches.channels import transport
from alerts.watches.models import Channel, Watch
from alerts.watches.validators import time_zones
from portal.rtk.models import Baseline
from processing.constants import SYSTEM_NAMES


def watchable_baselines() -> QuerySet[Baseline]:
    return Baseline.objects.select_related("network", "reference", "rover")


class NumberField(forms.FloatField):
    """Typed as text, since phones' number pads may lack a minus sign or offer only a comma."""

    def __init__(self, label: Any, help_text: Any, required: bool = True) -> None:
        super().__init__(
            label=label, help_text=help_text, required=required, widget=forms.TextInput
        )

    def to_python(self, value: Any) -> Any:
        return super().to_python((value or "").replace(",", ".").replace("−", "-").strip(" °"))


class BaselineField(forms.ModelChoiceField):
    def label_from_instance(self, baseline: Any) -> str:
        names = {"baseline": baseline, "network": baseline.network.name}
        if baseline.network.simulated:
            return _("%(baseline)s (%(network)s, simulated)") % names
        return f"{baseline} ({baseline.network.name})"


class ChannelsField(forms.ModelMultipleChoiceField):
    def label_from_instance(self, channel: Any) -> str:
        name = f"{channel}: {transport(channel).destination(channel)}"
        return name if channel.enabled else _("%(channel)s (switched off)") % {"channel": name}


def _clock_field(label: Any) -> forms.TimeField:
    widget = forms.TimeInput({"type": "time"}, "%H:%M")
    return forms.TimeField(label=label, required=False, widget=widget)


class WatchForm(forms.ModelForm):
    """For a place, or with `for_baseline` for a baseline. The instance must have its user."""

    lat = NumberField(_("Latitude (°)"), _("South is negative."))
    lon = NumberField(_("Longitude (°)"), _("West is negative."))
    baseline = BaselineField(watchable_baselines(), label=_("Baseline"))
    use = forms.ChoiceField(
        label=_("What I work with"),
        choices=[*USE_NAMES.items(), ("", _("Anything: the level of the ionosphere"))],
        required=False,
    )
    base_km = NumberField(
        _("Distance to my base (km)"), _("For RTK and DGPS. Optional."), required=False
    )
    correction_age_s = NumberField(
        _("Age of my corrections (s)"), _("For DGPS. Optional."), required=False
    )
    level = forms.ChoiceField(
        label=_("Warn me when"),
        choices=[
            (Watch.Threshold.MODERATE, _("My work may suffer (moderate or high)")),
            (Watch.Threshold.HIGH, _("My work may fail (high only)")),
        ],
        widget=forms.RadioSelect,
    )
    # Not a check box, whose absence from a form that does not know it would mean "no".
    arrivals = forms.NullBooleanField(
        required=False,
        label=_("Bubbles, walls and waves on their way"),
        widget=forms.RadioSelect(
            choices=[(True, _("Tell me ahead")), (False, _("Only warn me of the level"))]
        ),
    )
    systems = forms.MultipleChoiceField(
        label=_("Constellations that I use"),
        choices=list(SYSTEM_NAMES.items()),
        widget=forms.CheckboxSelectMultiple,
    )
    channels = ChannelsField(
        Channel.objects.none(),
        label=_("Send by"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    quiet_from = _clock_field(_("From"))
    quiet_until = _clock_field(_("Until"))
    time_zone = forms.ChoiceField(
        label=_("Time zone"), choices=lambda: [(name, name) for name in time_zones()]
    )

    class Meta:
        model = Watch
        labels = {"name": _("Name"), "active": _("Active")}
        fields = [
            *("name", "lat", "lon", "baseline", "level", "systems", "channels"),
            *("quiet_from", "quiet_until", "time_zone", "active"),
            *("use", "base_km", "correction_age_s", "arrivals"),
        ]

    def __init__(self, data: Any, watch: Watch, for_baseline: bool, initial: dict[str, Any]):
        super().__init__(data, instance=watch, initial={"systems": list(watch.systems), **initial})
        self.fields["channels"].queryset = Channel.objects.filter(user=watch.user)  # type: ignore[attr-defined]
        of_place = "lat", "lon", "systems", "use", "base_km", "correction_age_s", "arrivals"
        for name in of_place if for_baseline else ("baseline",):
            del self.fields[name]
        if not watch.pk:
            del self.fields["active"]

    def clean_arrivals(self) -> bool:
        chosen = self.cleaned_data["arrivals"]
        return self.instance.arrivals if chosen is None else chosen

    def clean_systems(self) -> str:
        return "".join(letter for letter in SYSTEM_NAMES if letter in self.cleaned_data["systems"])


class ChannelForm(forms.ModelForm):
    class Meta:
        model = Channel
        fields = ["kind", "address", "name"]
        labels = {"kind": _("Kind"), "address": _("Address"), "name": _("Name (optional)")}
        help_texts = {"address": _("Leave it blank for e-mail.")}
        widgets = {"address": forms.TextInput({"autocapitalize": "none", "autocomplete": "off"})}
