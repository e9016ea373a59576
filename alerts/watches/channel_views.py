"""A user's channels, and the page that stops their mail."""

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext, gettext_noop
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from alerts.accounts.addresses import confirmed_address
from alerts.accounts.entry_views import posted
from alerts.accounts.outbox import keeps_mail
from alerts.accounts.views import user_of
from alerts.watches import delivery, editing
from alerts.watches.channels import chat, mail, transport
from alerts.watches.forms import ChannelForm
from alerts.watches.models import Channel, Watch
from processing.errors import InputError


@never_cache
@login_required
def channel_list(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    form = ChannelForm(posted(request), instance=Channel(user=user))
    if form.is_valid():
        try:
            editing.add_channel(form.instance)
        except InputError as error:
            form.add_error("address", str(error))
        else:
            if "everywhere" in request.POST:
                form.instance.watches.set(Watch.objects.filter(user=user))
            messages.success(
                request, gettext("The channel is added. Send a test to see that it works.")
            )
            return redirect("channels")
    rows = [
        {
            "channel": channel,
            "destination": transport(channel).destination(channel),
            "last": channel.deliveries.exclude(attempts=0).last(),
            "waiting": delivery.pending().filter(channel=channel).count(),
        }
        for channel in Channel.objects.filter(user=user)
    ]
    context = {
        "rows": rows,
        "form": form,
        "address": confirmed_address(user),
        "kept": keeps_mail(),
        "services": sorted(chat.SERVICES, key=str.lower),
    }
    return render(request, "watches/channels.html", context)


@require_POST
@login_required
def change_channel(request: HttpRequest, pk: int) -> HttpResponse:
    channel = get_object_or_404(Channel, pk=pk, user=request.user)
    match request.POST.get("action"):
        case "test":
            editing.send_test(channel)
            messages.success(
                request, gettext("A test is on its way through %(channel)s.") % {"channel": channel}
            )
        case "on" | "off" as action:
            editing.switch(channel, action == "on")
        case "delete":
            channel.delete()
            messages.success(request, gettext("%(channel)s is deleted.") % {"channel": channel})
        case _:
            raise InputError(gettext("The action must be test, on, off or delete."))
    return redirect("channels")


@csrf_exempt  # the mail provider posts with no cookie; the signed link is the proof
def unsubscribe(request: HttpRequest, token: str) -> HttpResponse:
    """Mail scanners open links, so only a POST acts (RFC 8058)."""
    channel = mail.unsubscribing_channel(token)
    if channel and request.method == "POST":
        delivery.switch_off(channel, gettext_noop("you unsubscribed"))
    return render(request, "watches/unsubscribe.html", {"on": channel and channel.enabled})
