"""Mails that a worker writes are in their reader's language, not the worker's."""

from django.contrib.auth.models import User
from django.core import mail
from django.urls import reverse
from django.utils.translation import gettext

from alerts.accounts import tasks
from portal.core import languages
from portal.stations.mails import mail_managers
from portal.stations.models import Network
from tests.support import pseudo


def test_each_manager_reads_their_own_language(db, monkeypatch):
    pseudo.install(monkeypatch)
    network = Network.objects.create(slug="pair", name="Pair")
    first, second = (User.objects.create(username=n, email=f"{n}@example.org") for n in "ab")
    network.managers.add(first, second)
    languages.remember(second, pseudo.CODE)
    mail_managers(network, lambda: (gettext("Stations"), [gettext("Health")]))
    assert [sent.subject for sent in mail.outbox] == ["Stations", pseudo.disguise("Stations")]
    assert pseudo.english_in(mail.outbox[1].body) == []


def test_a_link_is_mailed_in_the_language_of_the_page(db, client, monkeypatch):
    pseudo.install(monkeypatch)
    monkeypatch.setattr(type(tasks.mail_sign_up), "request", lambda _, *given: asked.append(given))
    asked = []
    client.post(
        reverse("sign-up"), {"email": "new@example.org"}, headers={"Accept-Language": pseudo.CODE}
    )
    tasks.mail_sign_up.function(*asked[0])
    assert pseudo.english_in(mail.outbox[-1].subject + "\n" + mail.outbox[-1].body) == []
