from django.dispatch import Signal

# Sent with `baseline`, `live` and its block's `start` after its results changed. `live` is true
# only for fresh, real data that is not being reprocessed. Receivers only request jobs.
baseline_updated = Signal()

# Sent with `station` and the day's `start` after its RoTEC was computed, and with `since`,
# before which its events are as they were.
rotec_updated = Signal()

# Sent with `network` and the `start` of the block, or of the day, that was computed.
i95_updated = Signal()
walls_updated = Signal()

# Sent with `baselines` when a manager changed what their stored results are judged against.
limits_changed = Signal()
