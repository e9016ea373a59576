from django.utils.translation import gettext_lazy

from portal.harvest.feed_forms import FeedForm
from portal.streams.models import Stream


class StreamForm(FeedForm):
    class Meta:
        model = Stream
        labels = {
            "station": gettext_lazy("Station"),
            "name": gettext_lazy("Name"),
            "enabled": gettext_lazy("Enabled"),
        }
        fields = [
            *("url", "new_username", "new_password", "remove_login"),
            *("station", "version", "lat_deg", "lon_deg", "name", "enabled"),
        ]
        help_texts = {
            "url": gettext_lazy(
                "Such as ntrip://caster.example:2101/BAKE00CAN0; ntrips:// for TLS; or "
                "tcp://host:port for a receiver's own port."
            )
        }
