"""Links that show which part of the site is open."""

from django import template
from django.urls import reverse
from django.utils.html import format_html

register = template.Library()


@register.simple_tag(takes_context=True)
def nav_link(context: template.Context, text: str, view: str, *covers: str) -> str:
    """`covers` names the other views, or whole namespaces, that count as being there."""
    # The page for a server error is rendered without a request.
    here = getattr(context.get("request"), "resolver_match", None)
    current = here and (here.view_name in (view, *covers) or here.namespace in covers)
    return format_html('<a href="{}" aria-current="{}">{}</a>', reverse(view), "page" if current else "false", text)
