"""Anyone may read; only a network's managers and the administrators may change it."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from rest_framework import permissions, serializers
from rest_framework.request import Request
from rest_framework.views import APIView

from portal.core.parameters import AnyRequest
from portal.stations.models import AnyUser, Network
from portal.stations.selection import show_network


def require_manager(user: AnyUser, network: Network) -> None:
    if not network.is_managed_by(user):
        raise PermissionDenied(
            _("You are not a manager of the network %(slug)s.") % {"slug": network.slug}
        )


def managed_network(request: AnyRequest, slug: str) -> Network:
    """The network that a management page is about, or a refusal."""
    network = get_object_or_404(Network, slug=slug)
    show_network(request, network)
    require_manager(request.user, network)
    return network


class IsManager(permissions.BasePermission):
    """For rows that have a `network`, and for networks themselves."""

    message = "Only the managers of a network may do this."

    def has_permission(self, request: Request, view: APIView) -> bool:
        return request.user.is_superuser or Network.objects.managed_by(request.user).exists()

    def has_object_permission(self, request: Request, view: APIView, obj: Any) -> bool:
        return (obj if isinstance(obj, Network) else obj.network).is_managed_by(request.user)


class IsManagerOrReadOnly(IsManager):
    def has_permission(self, request: Request, view: APIView) -> bool:
        return request.method in permissions.SAFE_METHODS or super().has_permission(request, view)

    def has_object_permission(self, request: Request, view: APIView, obj: Any) -> bool:
        safe = request.method in permissions.SAFE_METHODS
        return safe or super().has_object_permission(request, view, obj)


class ManagedNetworkField(serializers.SlugRelatedField):
    """A network by its slug. Writing one that the user does not manage is forbidden."""

    def __init__(self, **options: Any) -> None:
        super().__init__(slug_field="slug", queryset=Network.objects.all(), **options)

    def to_internal_value(self, data: Any) -> Network:
        if not (isinstance(data, str) and data.isprintable()):  # the database refuses NUL
            self.fail("invalid")
        network = super().to_internal_value(data)
        require_manager(self.context["request"].user, network)
        return network
