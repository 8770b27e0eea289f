"""How large a request's body may be: small, but on the routes in `settings.LARGE_BODIES` for those who may use them."""

from collections.abc import Callable
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

from django.conf import settings
from django.contrib.auth.middleware import AuthenticationMiddleware
from django.contrib.sessions.middleware import SessionMiddleware
from django.core.exceptions import BadRequest
from django.core.handlers.wsgi import WSGIRequest
from django.db import close_old_connections
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import Resolver404, resolve
from django.utils.module_loading import import_string

SMALL_BYTES = 2**20
LARGEST_BYTES = 16 * 2**30  # tick files
# A sender who is cut off sees a broken connection in place of the answer, so the rest is read and dropped this long.
DISCARD_SECONDS = 30


class LargeBody(NamedTuple):
    most_bytes: int
    may_send: Callable[[HttpRequest], bool]


def cap_ahead_of_body(environ: dict[str, Any]) -> int:
    """For a server that stores the whole body before it calls the application."""
    request = WSGIRequest(environ)
    try:
        for middleware in (SessionMiddleware, AuthenticationMiddleware):
            middleware(lambda _: HttpResponse()).process_request(request)
        return _cap(request)
    finally:
        close_old_connections()


class BodyCapMiddleware:
    """Runs before any `process_view`, and so before the check against CSRF reads the body."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response
        import_string(settings.LARGE_BODIES)  # so that a fault in it shows at start-up, not at the first upload

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if "HTTP_TRANSFER_ENCODING" in request.META and request.META.get("wsgi.input_terminated"):
            return self._answer_chunked(request)
        if (length := _length(request)) > SMALL_BYTES and length > (cap := _cap(request)):
            return _too_large(request, cap)
        return self.get_response(request)

    def _answer_chunked(self, request: HttpRequest) -> HttpResponse:
        """gunicorn passes such a body on with no length, which Django would take for an empty one."""
        cap = _cap(request)
        with SpooledTemporaryFile(SMALL_BYTES + 1) as spool:
            _copy(request.META["wsgi.input"], spool, most_bytes=cap + 1)
            if spool.tell() > cap:
                return _too_large(request, cap)
            request.META["CONTENT_LENGTH"] = str(spool.tell())
            spool.seek(0)
            request._stream = spool  # type: ignore[assignment]
            return self.get_response(request)


def _length(request: HttpRequest) -> int:
    """As Django takes it, which reads no further."""
    try:
        return int(request.META.get("CONTENT_LENGTH") or 0)
    except ValueError:
        return 0


def _copy(source: IO[bytes], target: IO[bytes], *, most_bytes: int) -> None:
    while room := most_bytes - target.tell():
        try:
            piece = source.read(min(room, 2**16))
        except Exception as error:  # each server has its own, with no common base
            raise BadRequest("The chunked body is malformed or was cut short.") from error
        if not piece:
            return
        target.write(piece)


def _large_body(request: HttpRequest) -> LargeBody | None:
    try:
        route = resolve(request.path_info).view_name
    except Resolver404:
        return None
    return import_string(settings.LARGE_BODIES).get(route) if request.method == "POST" else None


def _cap(request: HttpRequest) -> int:
    large = _large_body(request)
    return large.most_bytes if large and large.may_send(request) else SMALL_BYTES


def _too_large(request: HttpRequest, cap: int) -> HttpResponse:
    megabytes, lacks_right = cap // 2**20, cap == SMALL_BYTES and _large_body(request) is not None
    if not request.path_info.startswith("/api/"):
        return render(request, "413.html", {"megabytes": megabytes, "lacks_right": lacks_right}, status=413)
    unless = " without a valid token that has its scope" if lacks_right else ""
    detail = f"The body is too large: this route takes at most {megabytes} MiB{unless}."
    return JsonResponse({"code": "too_large", "detail": detail}, status=413)
