"""Lets the pages of other sites read the API."""

from corsheaders.middleware import CorsMiddleware
from django.http import HttpRequest


class ReadingCorsMiddleware(CorsMiddleware):
    """A form's POST needs no preflight, so the allowed methods alone would let its reply out."""

    def is_enabled(self, request: HttpRequest) -> bool:
        return request.method in {"GET", "HEAD", "OPTIONS"} and super().is_enabled(request)
