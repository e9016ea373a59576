"""What follows a manager's change, whether it comes from a page, the API or the admin."""

from django.db import transaction

from portal.core.locks import lock_until_commit
from portal.rtk import tasks
from portal.rtk.models import Baseline, Monitor
from portal.rtk.signals import limits_changed
from processing.errors import InputError


@transaction.atomic
def save_baseline(baseline: Baseline) -> None:
    """From now on it is the manager's own, and is never withdrawn."""
    lock_until_commit(tasks.PROPOSALS_LOCK, baseline.network_id)
    stations = baseline.reference_id, baseline.rover_id
    same = Baseline.objects.filter(reference__in=stations, rover__in=stations)
    if same.exclude(pk=baseline.pk).exists():
        raise InputError(f"{baseline.reference} and {baseline.rover} already form a baseline.")
    was_enabled = same.filter(enabled=True).exists()
    baseline.proposed = False
    # A worker may have learnt more since the row was read.
    edited = ["enabled", "quiet_deviation_mm", "proposed"]
    baseline.save(update_fields=edited if baseline.pk else None)
    if baseline.enabled != was_enabled:
        tasks.refresh_baseline.request(baseline.pk)
    else:
        limits_changed.send(Baseline, baselines=[baseline])


@transaction.atomic
def delete_baseline(baseline: Baseline) -> None:
    """It is not proposed again."""
    lock_until_commit(tasks.PROPOSALS_LOCK, baseline.network_id)
    monitor = Monitor.of(baseline.network)
    if list(baseline.codes) not in monitor.declined:
        monitor.declined.append(list(baseline.codes))
        monitor.save()
    baseline.delete()


@transaction.atomic
def save_monitor(monitor: Monitor) -> None:
    """Computes again whatever the changed settings bear on."""
    lock_until_commit(tasks.PROPOSALS_LOCK, monitor.network_id)
    before = Monitor.of(monitor.network)
    monitor.pk, monitor.declined = before.pk, before.declined
    monitor.save()
    tasks.propose.request(monitor.network_id)
    if monitor.alert_mm_km != before.alert_mm_km:
        limits_changed.send(Baseline, baselines=list(monitor.network.baselines.all()))
    if monitor.baseline_settings() != before.baseline_settings():
        enabled = monitor.network.baselines.filter(enabled=True)
        tasks.refresh_baseline.request_each(enabled.values_list("pk"))
    if (monitor.rotec_settings(), monitor.mask_deg) != (before.rotec_settings(), before.mask_deg):
        tasks.refresh_station.request_each(monitor.network.stations.values_list("pk"))
