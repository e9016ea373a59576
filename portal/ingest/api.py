from typing import Any

import django_filters
from django.db.models import QuerySet, prefetch_related_objects
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, pagination, parsers, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.response import Response

from portal.core.parameters import TimeField
from portal.ingest import uploads
from portal.ingest.models import DataFile, Dataset
from portal.ingest.reading import delete_file
from portal.ingest.receiving import read_again
from portal.stations.models import Network
from portal.stations.permissions import IsManager, ManagedNetworkField
from processing.errors import InputError


class DatasetSerializer(serializers.ModelSerializer):
    station = serializers.CharField(source="station.code", allow_null=True, read_only=True)

    class Meta:
        model = Dataset
        fields = ["kind", "format", "station", "start", "end"]


class FileSerializer(serializers.ModelSerializer):
    network = serializers.CharField(source="network.slug")
    simulated = serializers.BooleanField(source="network.simulated")
    warnings = serializers.ListField(source="all_warnings", child=serializers.CharField())
    datasets = DatasetSerializer(many=True)

    class Meta:
        model = DataFile
        fields = [
            *("id", "network", "simulated", "name", "sha256", "size_bytes", "origin"),
            *("received_at", "status", "error", "warnings", "datasets"),
        ]


_REPLY = FileSerializer()  # kept, since a serializer works out its fields anew for each instance


class UploadSerializer(serializers.Serializer):
    file = serializers.FileField(allow_empty_file=True)
    network = ManagedNetworkField(
        required=False, help_text="Without it, the one of yours that has the file's stations."
    )
    station = serializers.CharField(
        required=False, allow_blank=True, max_length=60, help_text="Replaces the file's own."
    )
    time = TimeField(required=False, help_text="For RTCM: roughly when it was recorded.")


class FileFilter(django_filters.FilterSet):
    network = django_filters.CharFilter("network__slug")
    status = django_filters.ChoiceFilter(choices=DataFile.Status.choices)
    ids = django_filters.BaseInFilter("id", help_text="Separated by commas.", method="among")

    def among(self, files: QuerySet[DataFile], _name: str, ids: list[str]) -> QuerySet[DataFile]:
        if not all(each.isascii() and each.isdigit() and len(each) < 19 for each in ids):
            raise InputError("ids: give whole numbers, separated by commas")
        return files.filter(pk__in=ids)


class NewestFirst(pagination.CursorPagination):
    """Counts nothing, since a network gathers millions of files."""

    ordering, page_size, page_size_query_param, max_page_size = "-id", 100, "page_size", 1000

    def decode_cursor(self, request: Any) -> Any:
        cursor = super().decode_cursor(request)
        position = str(cursor.position or 0) if cursor else "0"
        if not (position.isascii() and position.isdigit()):
            raise InputError("cursor: use the address in `next` as it is")
        return cursor


class UploadViewSet(mixins.DestroyModelMixin, viewsets.ReadOnlyModelViewSet):
    """The files of the networks that you manage, newest first.

    Send one as the multipart field `file`. The reply is 201 once it is safely stored, or 200 if
    it was there already; `status` then moves on to `done`, `waiting` or `failed`. Deleting a
    file takes its data out of every product.
    """

    queryset = DataFile.objects.select_related("network").prefetch_related("datasets__station")
    serializer_class = FileSerializer
    permission_classes = [IsManager]
    parser_classes = [parsers.MultiPartParser]
    pagination_class = NewestFirst
    filterset_class = FileFilter

    def get_queryset(self) -> QuerySet[DataFile]:
        return (
            super().get_queryset().filter(network__in=Network.objects.managed_by(self.request.user))
        )

    @extend_schema(request=UploadSerializer, responses={200: FileSerializer, 201: FileSerializer})
    def create(self, request: Any) -> Response:
        form = UploadSerializer(data=request.data, context={"request": request})
        form.is_valid(raise_exception=True)
        if len(request.FILES.getlist("file")) > 1:
            raise InputError("file: send one file in each request, or several in a zip archive")
        values = dict(form.validated_data)
        network = uploads.upload_network(
            request.user, values.pop("network", None), values["file"], values.get("station", "")
        )
        file, is_new = uploads.accept(request.user, network, **values)
        if is_new:  # it has none yet, and prefetching nothing takes an eighth of the request
            vars(file)["_prefetched_objects_cache"] = {"datasets": Dataset.objects.none()}
        else:
            prefetch_related_objects([file], "datasets__station")
        return Response(_REPLY.to_representation(file), status=201 if is_new else 200)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def retry(self, request: Any, pk: str) -> Response:
        """Reads the stored file again from the start."""
        file = self.get_object()
        read_again(file)
        return Response(FileSerializer(file).data)

    def perform_destroy(self, instance: DataFile) -> None:
        delete_file(instance)
