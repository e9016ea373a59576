import math
import unicodedata
from typing import Any

from django import forms
from django.db import transaction
from django.utils.text import format_lazy
from django.utils.translation import gettext, gettext_lazy

from portal.branding import colours, images
from portal.branding.models import LONGEST_NAME, Branding, Page
from processing.errors import InputError

LONGEST_TEXT = 50_000


def _validate_line(text: str) -> None:
    """Names go into mail headers and XML."""
    if any(unicodedata.category(c) in {"Cc", "Cs", "Cn", "Zl", "Zp"} for c in text):
        raise forms.ValidationError(gettext("Write it on one line, without control characters."))


class BrandingForm(forms.ModelForm):
    new_logo = forms.FileField(
        label=gettext_lazy("Logo"),
        required=False,
        help_text=format_lazy(
            gettext_lazy("PNG, JPEG or WebP, up to {size} MB. It is shown on white."),
            size=images.LARGEST_FILE_MB,
        ),
        widget=forms.FileInput({"accept": "image/png,image/jpeg,image/webp"}),
    )
    remove_logo = forms.BooleanField(label=gettext_lazy("Remove the logo"), required=False)
    contact_url = forms.URLField(
        label=gettext_lazy("Web site"), required=False, max_length=200, assume_scheme="https"
    )
    field_order = ["name", "new_logo", "remove_logo"]

    class Meta:
        model = Branding
        fields = [
            *("name", "header_colour", "header_text_colour", "link_colour"),
            *("operator", "contact_email", "contact_phone", "contact_url"),
        ]
        labels = {
            "name": gettext_lazy("Name of the portal"),
            "header_colour": gettext_lazy("Colour of the header"),
            "header_text_colour": gettext_lazy("Colour of the header’s text"),
            "link_colour": gettext_lazy("Colour of links and buttons"),
            "operator": gettext_lazy("Who runs it"),
            "contact_email": gettext_lazy("E-mail address"),
            "contact_phone": gettext_lazy("Telephone"),
        }
        widgets = {name: forms.ColorInput for name in fields if name.endswith("_colour")}

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for name in ("name", "operator", "contact_phone"):
            self.fields[name].validators.append(_validate_line)
        if not self.instance.logo_digest:
            del self.fields["remove_logo"]

    def clean_new_logo(self) -> bytes | None:
        file = self.cleaned_data["new_logo"]
        try:
            return file and images.read_logo(file, file.size)
        except InputError as error:
            raise forms.ValidationError(str(error)) from None

    def _post_clean(self) -> None:
        # After the model's own checks, which say whether these are colours at all.
        super()._post_clean()  # type: ignore[misc]
        if header := self.cleaned_data.get("header_colour"):
            message = gettext(
                "This cannot be read on the header: the contrast is %(ratio)s to 1, and "
                "%(least)s is needed."
            )
            self._require_contrast("header_text_colour", (header,), message)
        message = gettext(
            "This is too light to read on the pages: the contrast is %(ratio)s to 1, and "
            "%(least)s is needed."
        )
        self._require_contrast("link_colour", colours.LIGHT_GROUNDS, message)

    def _require_contrast(self, name: str, grounds: tuple[str, ...], message: str) -> None:
        colour, least = self.cleaned_data.get(name), colours.LEAST_CONTRAST
        if colour and (ratio := colours.contrast(colour, *grounds)) < least:
            self.add_error(name, message % {"ratio": math.floor(ratio * 10) / 10, "least": least})

    def save(self, commit: bool = True) -> Branding:
        if self.cleaned_data["new_logo"] or self.cleaned_data.get("remove_logo"):
            self.instance.set_logo(self.cleaned_data["new_logo"] or b"")
        return super().save(commit)


class TextsForm(forms.Form):
    """All that the operator writes in one language."""

    name = forms.CharField(
        label=gettext_lazy("Name of the portal in this language, if it differs"),
        max_length=LONGEST_NAME,
        required=False,
        validators=[_validate_line],
    )

    def __init__(self, data: Any, language: str) -> None:
        texts = dict(Page.objects.filter(language=language).values_list("kind", "text"))
        super().__init__(data, initial=texts | {"name": Branding.current().names.get(language)})
        self.language = language
        for kind, label in Page.Kind.choices:
            area = forms.Textarea({"rows": 10, "lang": language})
            self.fields[kind] = forms.CharField(
                label=label, max_length=LONGEST_TEXT, required=False, widget=area
            )

    @transaction.atomic
    def save(self) -> None:
        branding, _ = Branding.objects.select_for_update().get_or_create(pk=1)
        names = branding.names | {self.language: self.cleaned_data["name"]}
        branding.names = {language: name for language, name in names.items() if name}
        branding.save(update_fields=["names"])
        for kind in Page.Kind.values:
            which: dict[str, Any] = {"kind": kind, "language": self.language}
            if text := self.cleaned_data[kind]:
                Page.objects.update_or_create({"text": text}, **which)
            else:
                Page.objects.filter(**which).delete()
