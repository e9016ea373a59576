"""Mail is sent by workers, so the time that a page takes tells nobody who has an account."""

from datetime import timedelta

from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.utils import timezone

from alerts.accounts import links
from alerts.accounts.models import OutboxMail, Tally
from portal.core.jobs import STAGE_MESSAGES, job
from portal.core.languages import speaking

OUTBOX_KEPT = timedelta(days=30)


@job("accounts.mail_sign_up", stage=STAGE_MESSAGES)
def mail_sign_up(address: str, next_page: str = "", language: str = "") -> None:
    with speaking(language):
        links.send_sign_up(address, next_page)


@job("accounts.mail_reset", stage=STAGE_MESSAGES)
def mail_reset(address: str, language: str = "") -> None:
    with speaking(language):
        links.send_reset(address)


@job("accounts.mail_address_change", stage=STAGE_MESSAGES)
def mail_address_change(address: str, user_id: int, language: str = "") -> None:
    if user := User.objects.filter(pk=user_id).first():
        with speaking(language):
            links.send_address_change(user, address)


@job("accounts.tidy", every_s=3600)
def tidy() -> None:
    now = timezone.now()
    Tally.objects.filter(expires_at__lt=now).delete()
    Session.objects.filter(expire_date__lt=now).delete()
    OutboxMail.objects.filter(created_at__lt=now - OUTBOX_KEPT).delete()
