import zlib

from csp.constants import HEADER
from csp.middleware import CSPMiddleware
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.middleware.gzip import GZipMiddleware, re_accepts_gzip
from django.shortcuts import render
from django.utils.cache import patch_vary_headers
from django.utils.deprecation import MiddlewareMixin

from processing.errors import InputError

_GZIP_BITS = 16 + zlib.MAX_WBITS


class CompressionMiddleware(GZipMiddleware):
    """Stands in front of WhiteNoise, so that static files too go out compressed."""

    def process_request(self, request: HttpRequest) -> None:
        # Compression makes a tag weak, and WhiteNoise would not know it again.
        if tags := request.META.get("HTTP_IF_NONE_MATCH"):
            request.META["HTTP_IF_NONE_MATCH"] = tags.removeprefix("W/")

    def process_response(
        self, request: HttpRequest, response: HttpResponseBase
    ) -> HttpResponseBase:
        if response.status_code != 200 or response.get("Content-Type") == "image/png":
            return response
        if getattr(response, "holds_no_secret", False) and isinstance(response, HttpResponse):
            _compress_quickly(request, response)
        return super().process_response(request, response)


def _compress_quickly(request: HttpRequest, response: HttpResponse) -> None:
    """In half of Django's time, and without its padding against guessed secrets."""
    if re_accepts_gzip.search(request.META.get("HTTP_ACCEPT_ENCODING", "")):
        response.content = zlib.compress(response.content, level=1, wbits=_GZIP_BITS)
        response["Content-Encoding"], response["Content-Length"] = "gzip", len(response.content)
        patch_vary_headers(response, ["Accept-Encoding"])


class PolicyMiddleware(CSPMiddleware):
    """Writes the header for JSON replies once: they use no nonce, and it is slow to build."""

    _for_json = ""

    def process_response(
        self, request: HttpRequest, response: HttpResponseBase
    ) -> HttpResponseBase:
        is_json = response.status_code == 200 and response.get("Content-Type") == "application/json"
        has_own = hasattr(request, "_csp_nonce") or any("_csp" in name for name in vars(response))
        if has_own or HEADER in response or not is_json:
            return super().process_response(request, response)
        if not self._for_json:
            self._for_json = super().process_response(request, response)[HEADER]
        response[HEADER] = self._for_json
        return response


class InputErrorMiddleware(MiddlewareMixin):
    """Answers bad input to any page with status 400 and its cause."""

    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        # PostgreSQL refuses NUL in text, so it must not get as far as a query.
        if "\0" in request.path or "%00" in request.META.get("QUERY_STRING", ""):
            return HttpResponse("The address holds a NUL character.\n", "text/plain", status=400)
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, InputError):
            return render(request, "400.html", {"cause": error}, status=400)
        return None
