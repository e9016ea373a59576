from portal.administration.restless import report_restless
from portal.administration.retention import apply_retention
from portal.administration.silence import report_silence
from portal.core.jobs import job
from portal.core.models import Queue
from portal.core.storage import delete_unused_blobs
from portal.ingest import recent
from portal.stations.models import Network


@job("administration.report_silence", every_s=600)
def report_silent_stations() -> None:
    for network in Network.objects.filter(simulated=False):
        report_silence(network)
        report_restless(network)


@job("administration.tidy", queue=Queue.BULK, every_s=6 * 3600)
def tidy() -> None:
    apply_retention()
    recent.forget_old()
    delete_unused_blobs()
