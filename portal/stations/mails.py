"""Mail to those who manage a network."""

from collections.abc import Callable

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import send_mail
from django.urls import reverse

from portal.core import languages
from portal.stations.models import Network


def mail_managers(network: Network, write: Callable[[], tuple[str, list[str]]]) -> None:
    """`write` gives the subject and the lines, and is called in each reader's language."""
    link = settings.SITE_URL + reverse("manage-health", args=[network.slug])
    for address in network.manager_addresses():
        with languages.speaking_to(User.objects.filter(email=address, is_active=True).first()):
            subject, lines = write()
            lines = [*lines, "", link, *filter(None, [languages.machine_notice()])]
        send_mail(" ".join(subject.split()), "\n".join(lines), None, [address])
