"""Receivers run inside the sender's transaction, so they only request jobs."""

from django.dispatch import Signal

# Sent with `station`, `start`, `end` (whole hours) and `queue` once a station's hours have been
# computed. The queue is LIVE only for fresh data that is not being reprocessed.
station_updated = Signal()

# Sent with `station`, `start`, `end`, their `measurement`, their stored `hours` and `live`, even if
# no hour has changed.
station_measured = Signal()

# Sent with `product` and `live`. Only a real network's rolling product is ever live, and only
# when fresh data caused it to be built.
product_built = Signal()
