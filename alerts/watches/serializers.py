from copy import copy
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from alerts.lookup.uses import LONGEST_BASE_KM, OLDEST_CORRECTION_S, USE_NAMES
from alerts.watches import editing, wording
from alerts.watches.channels import transport
from alerts.watches.forms import watchable_baselines
from alerts.watches.models import Alert, Channel, Delivery, Watch
from alerts.watches.standing import standing_of
from portal.core.parameters import FiniteFloatField
from processing.levels import Level

_LEVELS = "quiet, moderate, high or unknown"
_POINT = {
    "type": "object",
    "nullable": True,
    "properties": {
        "type": {"type": "string"},
        "coordinates": {"type": "array", "items": {"type": "number"}},
    },
}


class OwnChannelField(serializers.PrimaryKeyRelatedField):
    def get_queryset(self) -> QuerySet[Channel]:
        return Channel.objects.filter(user=self.context["request"].user.pk)


class UseField(serializers.ChoiceField):
    """No use is null in the API, and blank in the database."""

    def run_validation(self, data: Any = serializers.empty) -> Any:
        return super().run_validation(data) or ""

    def to_representation(self, value: str) -> Any:
        return value or None


class StandingSerializer(serializers.Serializer):
    level = serializers.CharField(help_text=_LEVELS)
    consequence = serializers.CharField()
    data_age_s = serializers.FloatField(allow_null=True)
    warning_open = serializers.BooleanField(help_text="An all-clear is still to come.")
    satellites = serializers.ListField(child=serializers.CharField())
    error_m = serializers.DictField(child=serializers.FloatField(), allow_null=True)
    advice = serializers.ListField(child=serializers.CharField())


class WatchSerializer(serializers.ModelSerializer):
    lat = FiniteFloatField(min_value=-90, max_value=90, allow_null=True, required=False)
    lon = FiniteFloatField(min_value=-180, max_value=180, allow_null=True, required=False)
    use = UseField(list(USE_NAMES), allow_null=True, allow_blank=True, required=False)
    base_km = FiniteFloatField(
        min_value=0, max_value=LONGEST_BASE_KM, allow_null=True, required=False
    )
    correction_age_s = FiniteFloatField(
        min_value=0, max_value=OLDEST_CORRECTION_S, allow_null=True, required=False
    )
    baseline = serializers.PrimaryKeyRelatedField(
        queryset=watchable_baselines(),
        pk_field=serializers.IntegerField(),
        allow_null=True,
        required=False,
    )
    channels = OwnChannelField(
        many=True,
        pk_field=serializers.IntegerField(),
        required=False,
        help_text="A new watch gets all your enabled channels if this is left out.",
    )
    active = serializers.BooleanField(default=True)
    arrivals = serializers.BooleanField(
        default=True, help_text="Whether to tell of bubbles, walls and waves on their way."
    )
    geometry = serializers.SerializerMethodField()
    now = serializers.SerializerMethodField()
    simulated = serializers.BooleanField(read_only=True)

    class Meta:
        model = Watch
        fields = [
            *("id", "name", "lat", "lon", "geometry", "baseline", "level", "systems"),
            *("quiet_from", "quiet_until", "time_zone", "channels", "active", "now", "simulated"),
            *("use", "base_km", "correction_age_s", "arrivals"),
        ]

    @extend_schema_field(_POINT)
    def get_geometry(self, watch: Watch) -> dict[str, Any] | None:
        point = {"type": "Point", "coordinates": [watch.lon, watch.lat]}
        return None if watch.lat is None else point

    @extend_schema_field(StandingSerializer)
    def get_now(self, watch: Watch) -> dict[str, Any]:
        return StandingSerializer(standing_of(watch)).data

    def _with(self, values: dict[str, Any]) -> Watch:
        new = Watch(user=self.context["request"].user)
        watch = copy(self.instance) if isinstance(self.instance, Watch) else new
        for name in values.keys() - {"channels"}:
            setattr(watch, name, values[name])
        return watch

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        try:
            self._with(values).clean()
        except ValidationError as error:
            raise serializers.ValidationError(error.messages) from None
        return values

    def create(self, values: dict[str, Any]) -> Watch:
        watch = self._with(values)
        # A form body cannot tell an empty list from none, and DRF reads both as empty.
        named = "channels" in self.initial_data
        enabled = Channel.objects.filter(user=watch.user, enabled=True)
        editing.save_watch(watch, values["channels"] if named else enabled)
        return watch

    def update(self, instance: Watch, values: dict[str, Any]) -> Watch:
        channels = values["channels"] if "channels" in self.initial_data else None
        editing.save_watch(self._with(values), channels)
        return Watch.objects.get(pk=instance.pk)


class ChannelSerializer(serializers.ModelSerializer):
    destination = serializers.SerializerMethodField()

    class Meta:
        model = Channel
        fields = [
            *("id", "kind", "name", "address", "destination"),
            *("secret", "enabled", "disabled_because"),
        ]
        read_only_fields = ["secret", "enabled", "disabled_because"]
        extra_kwargs = {"address": {"write_only": True, "help_text": "Left out for e-mail."}}

    def get_destination(self, channel: Channel) -> str:
        return transport(channel).destination(channel)

    def create(self, values: dict[str, Any]) -> Channel:
        channel = Channel(user=self.context["request"].user, **values)
        editing.add_channel(channel)
        return channel


class ChannelChangeSerializer(serializers.ModelSerializer):
    class Meta:
        model = Channel
        fields = ["name", "enabled"]


class DeliverySerializer(serializers.ModelSerializer):
    class Meta:
        model = Delivery
        fields = ["channel", "status", "attempts", "sent_at", "error"]


class AlertSerializer(serializers.ModelSerializer):
    level = serializers.SerializerMethodField(help_text=_LEVELS)
    title = serializers.SerializerMethodField()
    text = serializers.SerializerMethodField()
    satellites = serializers.ListField(child=serializers.CharField())
    use = UseField(list(USE_NAMES), allow_null=True)
    deliveries = DeliverySerializer(many=True)
    simulated = serializers.SerializerMethodField()

    class Meta:
        model = Alert
        fields = [
            *("id", "kind", "level", "warning_open", "watch", "name", "lat", "lon", "baseline"),
            *("network", "satellites", "data_end", "title", "text", "created_at", "deliveries"),
            *("simulated", "use"),
        ]

    def get_level(self, alert: Alert) -> str:
        return Level(alert.level).label

    def get_title(self, alert: Alert) -> str:
        return wording.title(alert)

    def get_text(self, alert: Alert) -> str:
        return wording.text(alert)

    def get_simulated(self, alert: Alert) -> bool:
        return False  # simulated data raises no alert
