from typing import Any

from django import forms
from django.contrib.auth import authenticate
from django.contrib.auth import forms as auth_forms
from django.http import HttpRequest
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from alerts.accounts.models import ApiToken


class LoginForm(auth_forms.AuthenticationForm):
    error_messages = {
        **auth_forms.AuthenticationForm.error_messages,
        "invalid_login": gettext_lazy("The address or the password is wrong."),
    }

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields["username"].label = _("E-mail address or user name")


class AddressForm(forms.Form):
    # The address becomes the user name, which has room for 150 characters.
    email = forms.EmailField(
        label=gettext_lazy("E-mail address"),
        max_length=150,
        widget=forms.EmailInput({"autocomplete": "email", "autofocus": True}),
    )

    def clean_email(self) -> str:
        return self.cleaned_data["email"].lower()


class PasswordCheckForm(forms.Form):
    """Asks for the password again, within the same limits as a login."""

    password = forms.CharField(
        label=gettext_lazy("Your password"),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )

    def __init__(self, request: HttpRequest, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.request = request

    def clean_password(self) -> None:
        name, password = self.request.user.get_username(), self.cleaned_data["password"]
        if authenticate(self.request, username=name, password=password) != self.request.user:
            raise forms.ValidationError(_("The password is wrong."))


class AddressChangeForm(PasswordCheckForm, AddressForm):
    pass


class PasswordChangeForm(auth_forms.SetPasswordForm):
    password = PasswordCheckForm.base_fields["password"]
    field_order = ["password"]
    clean_password = PasswordCheckForm.clean_password

    def __init__(self, request: Any, *arguments: Any) -> None:
        super().__init__(request.user, *arguments)
        self.request = request


class TokenForm(forms.ModelForm):
    class Meta:
        model = ApiToken
        fields = ["name"]
        labels = {"name": gettext_lazy("Name")}
