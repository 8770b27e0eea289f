"""The admin's exceptions to the content security policy in the settings."""

from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin

# django-unfold's Alpine.js evaluates its attributes, and its pages carry their theme in a style element.
ADMIN_ADDITIONS = {"script-src": ["'unsafe-eval'"], "style-src": ["'unsafe-inline'"]}


class AdminPolicyMiddleware(MiddlewareMixin):
    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        if request.path_info.startswith("/admin/"):
            response._csp_update = ADMIN_ADDITIONS  # type: ignore[attr-defined]  # as csp.decorators.csp_update does
        return response
