"""Which e-mail address is whose."""

from django.contrib.auth.models import User
from django.db import IntegrityError, transaction
from django.db.models import Q
from django.utils.translation import gettext_lazy

from alerts.accounts.models import ConfirmedAddress
from processing.errors import InputError

TAKEN = gettext_lazy("Another account already has this address.")


def confirmed_address(user: User) -> str:
    """The one address that may get a user's mail, or nothing."""
    rows = ConfirmedAddress.objects.filter(user=user)
    return rows.values_list("address", flat=True).first() or ""


def owner_of(address: str) -> User | None:
    """The account that logs in with an address."""
    users = User.objects.filter(Q(confirmed_address__address=address.lower()) | Q(username=address))
    return users.order_by("confirmed_address").first()


def confirm(user: User, address: str) -> None:
    """Makes an address the user's own, saving the user if new."""
    if owner_of(address) not in (None, user):
        raise InputError(str(TAKEN))
    # Those who signed up are named by their address, and the old one must become free again.
    if user.pk and user.username == confirmed_address(user):
        user.username = address
    user.email = address
    try:
        with transaction.atomic():
            user.save()
            ConfirmedAddress.objects.update_or_create(user=user, defaults={"address": address})
    except IntegrityError:
        raise InputError(str(TAKEN)) from None
