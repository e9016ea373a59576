from portal.harvest.feed_api import FEED_FIELDS, FeedSerializer, FeedViewSet
from portal.streams.models import Stream


class StreamSerializer(FeedSerializer):
    class Meta:
        model = Stream
        fields = [*FEED_FIELDS, "station", "version", "lat_deg", "lon_deg"]


class StreamViewSet(FeedViewSet):
    """The NTRIP mount points that a network listens to. For its managers only."""

    queryset = Stream.objects.all()
    serializer_class = StreamSerializer
