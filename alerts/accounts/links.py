"""The links that prove that someone reads an address, and the mails that carry them."""

from django.conf import settings
from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.core import signing
from django.core.mail import send_mail
from django.template.loader import render_to_string
from django.urls import is_valid_path, reverse
from django.utils.encoding import iri_to_uri
from django.utils.http import url_has_allowed_host_and_scheme, urlencode, urlsafe_base64_encode
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from alerts.accounts.addresses import confirmed_address, owner_of
from portal.branding.models import mail_sender, portal_name
from portal.core.languages import machine_notice
from processing.errors import InputError

_LONGEST_NEXT = 500
_SIGN_UP_SALT = "accounts.sign-up.1"
SPENT = gettext_lazy(
    "This link is incomplete, has been used or is more than a day old. Ask for a new one."
)


def site_link(route: str, *arguments: object) -> str:
    """A page's full address. Never taken from a request, whose Host header anyone can set."""
    return settings.SITE_URL + reverse(route, args=arguments)


def _send(address: str, subject: str, template: str, link: str) -> None:
    """The subject has a place for the portal's name."""
    context = {"link": link, "site": settings.SITE_URL, "portal": portal_name()}
    body: str = render_to_string(f"accounts/mail/{template}.txt", context)
    if notice := machine_notice():
        body = f"{body.rstrip()}\n\n{notice}\n"
    send_mail(subject % context, body, mail_sender(), [address])


def own_page(text: str) -> str:
    """A `next` parameter if it leads to a page of this portal; else nothing."""
    page = iri_to_uri(text)
    is_local = len(page) <= _LONGEST_NEXT and url_has_allowed_host_and_scheme(page, None)
    return page if is_local and is_valid_path(page.partition("?")[0]) else ""


def _read(token: str, salt: str) -> str:
    try:
        return signing.loads(token, salt=salt, max_age=settings.PASSWORD_RESET_TIMEOUT)
    except signing.BadSignature:
        raise InputError(str(SPENT)) from None


def send_sign_up(address: str, next_page: str = "") -> None:
    """Nothing is stored until the link is followed, so nobody can claim another's address."""
    if owner_of(address):
        subject = _("You already have an account with %(portal)s")
        _send(address, subject, "known", site_link("reset"))
    else:
        link = site_link("sign-up-finish", signing.dumps(address, salt=_SIGN_UP_SALT))
        # In the link, since the mail may well be opened in another browser.
        link += f"?{urlencode({'next': next_page})}" if next_page else ""
        _send(address, _("Confirm your address for %(portal)s"), "sign_up", link)


def signed_up_address(token: str) -> str:
    address = _read(token, _SIGN_UP_SALT)
    if owner_of(address):
        raise InputError(_("This address already has an account. Log in, or reset its password."))
    return address


def _change_salt(user: User) -> str:
    # The link is for this user only, and dies when the address or the password changes.
    return f"accounts.address.1:{user.pk}:{confirmed_address(user)}:{user.password}"


def send_address_change(user: User, address: str) -> None:
    link = site_link("address-confirm", signing.dumps(address, salt=_change_salt(user)))
    _send(address, _("Confirm your address for %(portal)s"), "address", link)


def changed_address(user: User, token: str) -> str:
    return _read(token, _change_salt(user))


def send_reset(address: str) -> None:
    """Also to an address that an administrator entered for a user who has confirmed none."""
    users = User.objects.filter(is_active=True)
    confirmed = users.filter(confirmed_address__address=address)
    for user in confirmed or users.filter(confirmed_address=None, email__iexact=address):
        uid = urlsafe_base64_encode(str(user.pk).encode())
        link = site_link("reset-finish", uid, default_token_generator.make_token(user))
        _send(address, _("Set a new password for %(portal)s"), "reset", link)
