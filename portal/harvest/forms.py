from typing import Any

from django import forms
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.harvest.archives.catalogue import presets
from portal.harvest.feed_forms import FeedForm
from portal.harvest.models import Source

_LAST_FIELDS = ["new_username", "new_password", "remove_login", "name", "priority", "enabled"]
_LABELS = {
    "stations": gettext_lazy("Stations"),
    "name": gettext_lazy("Name"),
    "priority": gettext_lazy("Priority"),
    "enabled": gettext_lazy("Enabled"),
}
_WIDGETS = {"stations": forms.Textarea({"rows": 2})}


class PresetSourceForm(FeedForm):
    class Meta:
        model = Source
        fields = ["preset", "stations", *_LAST_FIELDS]
        labels = _LABELS
        widgets = _WIDGETS

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        groups = [
            (
                label,
                [
                    (key, preset.name)
                    for key, preset in presets().items()
                    if preset.product == product
                ],
            )
            for product, label in Source.Product.choices
        ]
        self.fields["preset"] = forms.ChoiceField(
            label=_("Archive"), label_suffix="", choices=groups
        )


class OwnSourceForm(FeedForm):
    class Meta:
        model = Source
        fields = [
            *("url", "template", "product", "listing", "stations", "growing", "keep_days"),
            *("login_url", *_LAST_FIELDS),
        ]
        labels = {
            **_LABELS,
            "product": gettext_lazy("Product"),
            "listing": gettext_lazy("Listing"),
            "growing": gettext_lazy("Growing"),
        }
        widgets = _WIDGETS
        help_texts = {
            "url": gettext_lazy(
                "Such as https://example.org/gnss/ or ftps://example.org/. An administrator "
                "may give a folder on the server, such as /srv/gnss/incoming."
            )
        }


class HistoryForm(forms.Form):
    first = forms.DateField(widget=forms.DateInput({"type": "date"}))
    last = forms.DateField(widget=forms.DateInput({"type": "date"}))
