from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import transaction

from alerts.push import devices
from alerts.push.models import Device, Sender


class Command(BaseCommand):
    help = "Deletes a lost or leaked Web Push key, and every subscription, since they depend on it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--yes", action="store_true", help="Do it.")

    @transaction.atomic
    def handle(self, *_: Any, yes: bool, **__: Any) -> None:
        known = list(Device.objects.all())
        if not yes:
            raise CommandError(f"this ends the warnings of {len(known)} devices: add --yes")
        for device in known:
            devices.drop(device)
        Sender.objects.all().delete()
        self.stdout.write(f"The key and {len(known)} devices are deleted.")
