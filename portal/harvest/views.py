from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from portal.harvest import checking
from portal.harvest.archives.paths import field_examples
from portal.harvest.days import want_history
from portal.harvest.feed_forms import apply_action, edit_page
from portal.harvest.forms import HistoryForm, OwnSourceForm, PresetSourceForm
from portal.harvest.models import Day, Source
from portal.harvest.naming import by_product
from portal.harvest.support import (
    add_support_sources,
    lacks_orbit_source,
    support_hosts,
)
from portal.harvest.tasks import request_check
from portal.stations.models import Network
from portal.stations.permissions import managed_network
from processing.errors import InputError


@login_required
def sources_page(request: HttpRequest, slug: str) -> HttpResponse:
    network = managed_network(request, slug)
    if request.method == "POST":
        if request.POST.get("action") == "add-support":
            add_support_sources(network)
        else:
            _request_history(request, network)
        return redirect("sources", slug)
    sources = by_product(network)
    support = [source for source in sources if not source.is_observations]
    days = Day.objects.filter(network=network, support=False, due_at__isnull=False).aggregate(
        waiting=Count("pk", filter=Q(visited=False)), troubled=Count("pk", filter=Q(troubled=True))
    )
    context = {
        "network": network,
        "observations": [source for source in sources if source.is_observations],
        "support": support,
        "failing_support": sum(source.state in ("failing", "unusable") for source in support),
        "support_hosts": support_hosts(network),
        "lacks_orbits": lacks_orbit_source(network),
        "support_is_open": request.GET.get("source") in {str(source.pk) for source in support},
        "is_checking": any(source.check_state == checking.PENDING for source in sources),
        "days": days,
        "today": timezone.now().date(),
    }
    return render(request, "harvest/sources.html", context)


def _request_history(request: HttpRequest, network: Network) -> None:
    form = HistoryForm(request.POST)
    try:
        if not form.is_valid():
            raise InputError(_("give the first and the last day, such as 2024-05-10"))
        count = want_history(network, **form.cleaned_data)
    except InputError as error:
        messages.error(request, _("Nothing was requested: %(error)s.") % {"error": error})
    else:
        told = ngettext(
            "%(count)d day will be filled in.", "%(count)d days will be filled in.", count
        )
        messages.success(request, told % {"count": count})


@sensitive_post_parameters()
@login_required
def source_page(request: HttpRequest, slug: str, pk: int | None = None) -> HttpResponse:
    network = managed_network(request, slug)
    source = Source(network=network) if pk is None else get_object_or_404(network.sources, pk=pk)
    is_known = source.preset or (pk is None and "own" not in request.GET)
    form = (PresetSourceForm if is_known else OwnSourceForm)(request.POST or None, instance=source)
    return edit_page(request, form, "harvest/source.html", "sources", fields=field_examples())


@require_POST
@login_required
def source_action(request: HttpRequest, slug: str, pk: int) -> HttpResponse:
    source = get_object_or_404(managed_network(request, slug).sources, pk=pk)
    if request.POST.get("action") == "check":
        request_check(source)
    else:
        apply_action(request, source)
    return redirect(reverse("sources", args=[slug], query={"source": pk}))
