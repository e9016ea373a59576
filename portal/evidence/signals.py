from django.dispatch import Signal

# Sent with `network` and `live` after its evidence changed. `live` is true only for fresh data
# that is not being reprocessed. Receivers only request jobs.
evidence_changed = Signal()
