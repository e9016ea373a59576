from django import forms
from django.utils.translation import gettext_lazy

from portal.stations.models import NETWORK_SETTINGS, Network


class NewNetworkForm(forms.ModelForm):
    class Meta:
        model = Network
        fields = ["name", "slug"]
        labels = {"name": gettext_lazy("Name"), "slug": gettext_lazy("Short name")}


class SettingsForm(forms.ModelForm):
    class Meta:
        model = Network
        fields = NETWORK_SETTINGS
        labels = {"name": gettext_lazy("Name"), "description": gettext_lazy("Description")}
        widgets = {"description": forms.Textarea({"rows": 2})}


class ListForm(forms.Form):
    file = forms.FileField(label=gettext_lazy("List of stations"), allow_empty_file=True)
    only = forms.CharField(
        label=gettext_lazy("Take only"),
        required=False,
        help_text=gettext_lazy(
            "Codes or three-letter countries, such as: CAN, FAIR. Blank takes every row."
        ),
    )
