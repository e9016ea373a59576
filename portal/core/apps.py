from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.utils.module_loading import autodiscover_modules

from portal.core import keepalive


class CoreConfig(AppConfig):
    name = "portal.core"
    verbose_name = "Work"

    def ready(self) -> None:
        from portal.core import languages

        languages.set_up()
        connection_created.connect(keepalive.on_connection)
        # Jobs and signal receivers register on import, and every role needs them.
        autodiscover_modules("tasks")
