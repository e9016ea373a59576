from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, mixins, permissions, serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from alerts.accounts.limits import LimitReachedError
from alerts.accounts.models import ApiToken
from alerts.accounts.tokens import issue_token
from alerts.accounts.views import user_of


class OwnRowsViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, viewsets.GenericViewSet):
    """Rows that only their `user` can see. To anyone else, even administrators, they are absent."""

    permission_classes = [permissions.IsAuthenticated]
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet[Any]:
        return super().get_queryset().filter(user=self.request.user.pk)

    def handle_exception(self, error: Exception) -> Response:
        if isinstance(error, LimitReachedError):
            error = exceptions.Throttled(
                error.wait_s, _("Too many %(what)s.") % {"what": _(error.what)}
            )
        return super().handle_exception(error)


class TokenSerializer(serializers.ModelSerializer):
    class Meta:
        model = ApiToken
        fields = ["id", "name", "prefix", "created_at", "last_used_at"]


class NewTokenSerializer(TokenSerializer):
    key = serializers.CharField(read_only=True, help_text="Shown this once.")

    class Meta(TokenSerializer.Meta):
        fields = [*TokenSerializer.Meta.fields, "key"]


class TokenViewSet(mixins.DestroyModelMixin, OwnRowsViewSet):
    """Your API tokens. Deleting one revokes it."""

    queryset = ApiToken.objects.all()
    serializer_class = TokenSerializer

    @extend_schema(responses={201: NewTokenSerializer})
    def create(self, request: Request) -> Response:
        """Makes a token. It takes a login or a password, so a stolen token cannot renew itself."""
        if isinstance(request.auth, ApiToken):
            raise exceptions.PermissionDenied(_("A token cannot make tokens. Use your password."))
        asked = self.get_serializer(data=request.data)
        asked.is_valid(raise_exception=True)
        token, key = issue_token(user_of(request), asked.validated_data["name"])
        data = {**TokenSerializer(token).data, "key": key}
        return Response(data, status=201, headers={"Cache-Control": "no-store"})
