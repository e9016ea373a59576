from django.apps import AppConfig


class PushConfig(AppConfig):
    name = "alerts.push"

    def ready(self) -> None:
        from alerts.push import devices, transport
        from alerts.watches.channels import register

        register(devices.KIND, transport)
