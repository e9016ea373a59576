"""Operators' Markdown as HTML that can run nothing and load nothing."""

from urllib.parse import urlsplit

from django.utils.safestring import SafeString, mark_safe
from markdown_it import MarkdownIt


class _Markdown(MarkdownIt):
    def validateLink(self, url: str) -> bool:
        try:
            return urlsplit(url.strip()).scheme in {"", "http", "https", "mailto", "tel"}
        except ValueError:
            return False


_MARKDOWN = _Markdown("commonmark", {"html": False}).disable("image")


def to_html(text: str) -> SafeString:
    """Its highest heading becomes an `h2`, since the page has the `h1`."""
    tokens = _MARKDOWN.parse(text)
    headings = [token for token in tokens if token.type.startswith("heading_")]
    top = min((int(token.tag[1]) for token in headings), default=2)
    for token in headings:
        token.tag = f"h{min(int(token.tag[1]) - top + 2, 6)}"
    return mark_safe(_MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {}))
