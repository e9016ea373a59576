"""Who manages a network."""

from django.contrib.auth.models import User
from django.db.models import Q
from django.utils.translation import gettext as _

from portal.stations.models import Network
from processing.errors import InputError


def add_manager(network: Network, name: str) -> None:
    """`name` is the user name or e-mail address of an existing account."""
    name = name.strip()
    users = User.objects.filter(Q(username__iexact=name) | Q(email__iexact=name), is_active=True)
    if not name or len(found := list(users[:2])) != 1:
        raise InputError(
            _("No single account is named %(name)r. They must sign up first.") % {"name": name}
        )
    network.managers.add(*found)


def remove_manager(network: Network, username: str) -> None:
    if not (found := list(network.managers.filter(username=username))):
        raise InputError(
            _("%(username)r is not a manager of this network.") % {"username": username}
        )
    network.managers.remove(*found)
