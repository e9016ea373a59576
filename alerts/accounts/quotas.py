"""How many rows of a kind one user may have."""

from django.contrib.auth.models import User
from django.db.models import Model
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from processing.errors import InputError

# The models' plural names, which the refusal holds.
_KINDS = gettext_noop("watches"), gettext_noop("channels"), gettext_noop("API tokens")


def require_room(user: User, model: type[Model], most: int) -> None:
    """Call it in the transaction that adds the row: it holds off the user's other requests."""
    User.objects.select_for_update(no_key=True).get(pk=user.pk)
    if model._default_manager.filter(user=user).count() >= most:
        kind = _(str(model._meta.verbose_name_plural))
        raise InputError(
            _("An account may have %(most)s %(kind)s. Delete one first.")
            % {"most": most, "kind": kind}
        )
