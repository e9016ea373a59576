from django import template
from django.urls import reverse

from alerts.lookup import visitors

register = template.Library()


@register.simple_tag(takes_context=True)
def remembered_watch_url(context: template.Context) -> str:
    """The form for a watch at the visitor's last place; with none, the list of watches."""
    kept = context["request"].get_signed_cookie(visitors.COOKIE, "")
    return f"{reverse('watch-new')}?{kept}" if "lat=" in kept else reverse("watches")
