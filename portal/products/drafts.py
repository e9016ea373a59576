"""A large network's product is made by several workers at once, each taking a share.

Their parts gather in a draft, which the last of them publishes. Each reads the points for itself,
so data that comes meanwhile may reach one share first. That data also asks for another build,
which waits until the draft is gone: products therefore appear in the order that they were begun.
"""

from datetime import datetime
from functools import partial

from django.db import transaction
from django.db.models import QuerySet

from portal.core.jobs import STAGE_FILES, job, requesting_transaction, wake
from portal.core.models import Queue
from portal.products import publishing
from portal.products.inputs import Order, load_input
from portal.products.models import Draft, DraftPart
from portal.products.shares import SHARES
from portal.stations.models import Network


def under_way(network: Network, hour: datetime | None) -> QuerySet[Draft]:
    """The draft of a clock hour's product, or with none that of the rolling one."""
    return Draft.objects.filter(network=network, hour=hour)


def begin(network: Network, order: Order, queue: Queue) -> None:
    """Needs a transaction."""
    hour = None if order.rolling else order.start
    draft = Draft.objects.create(network=network, hour=hour, order=order.to_json())
    build_share.request_each(((draft.pk, name) for name in SHARES), queue)
    transaction.on_commit(partial(wake, queue))  # this worker can take only one of them


def _abandon(_error: str, draft_id: int, _share: str) -> None:
    """Or it would stand in the way of every later build."""
    Draft.objects.filter(pk=draft_id).delete()


# Before further files, which would otherwise keep a map that is half made from ever appearing.
@job("products.build_share", stage=STAGE_FILES - 1, on_set_aside=_abandon)
def build_share(draft_id: int, share: str) -> None:
    this = Draft.objects.filter(pk=draft_id)
    if not (draft := this.select_related("network").first()):
        return
    network, order = draft.network, Order.from_json(draft.order)
    given = load_input(network, order, SHARES[share].history)
    made = SHARES[share].make(network, given) if given else {}
    with requesting_transaction():
        if not this.select_for_update().first():
            return
        if not made:
            publishing.withdraw(network, order)
            this.delete()
            return
        DraftPart.objects.bulk_create(
            [DraftPart(draft=draft, share=share, name=n, content=c) for n, c in made.items()],
            ignore_conflicts=True,
        )
        if set(draft.parts.values_list("share", flat=True)) >= SHARES.keys():
            stored = draft.parts.values_list("name", "content")
            publishing.publish(network, order, {name: bytes(content) for name, content in stored})
            this.delete()
