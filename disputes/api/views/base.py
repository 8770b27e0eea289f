"""What the routes share: a token's scope, changes that happen once, and files."""

from collections.abc import Callable
from datetime import datetime
from functools import cached_property
from io import BytesIO
from typing import Any, cast

from django.db import transaction
from django.http import FileResponse, HttpRequest, HttpResponseBase, JsonResponse
from django.utils import timezone
from django.utils.cache import add_never_cache_headers
from django.views.decorators.csrf import csrf_exempt
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from disputes import blobs
from disputes.api import idempotency
from disputes.api.bodies import Body
from disputes.api.filters import StrictFilters
from disputes.api.transport import AlwaysJson
from disputes.models import ApiToken
from disputes.models.tokens import Scope


class Resource(GenericViewSet[Any]):
    read_scope: Scope
    write_scope: Scope
    content_negotiation_class = AlwaysJson
    filter_backends = [StrictFilters]
    filterset_class: Any = None
    lookup_value_converter = "int"

    @property
    def token(self) -> ApiToken:
        """The schema is made with no request, and needs only each queryset's model."""
        return ApiToken() if getattr(self, "swagger_fake_view", False) else cast(ApiToken, self.request.auth)

    @cached_property
    def now(self) -> datetime:
        return timezone.now()

    @property
    def key(self) -> str | None:
        return self.request.headers.get(idempotency.HEADER)

    def scope_for(self, method: str) -> Scope:
        return self.read_scope if method in SAFE_METHODS else getattr(self, "write_scope", self.read_scope)

    def body(self, shape: type[Body]) -> dict[str, Any]:
        serializer = shape(data=self.request.data)
        serializer.is_valid(raise_exception=True)
        return serializer.validated_data

    def once(self, body: dict[str, Any], change: Callable[[], int]) -> int:
        done = idempotency.once(change, token=self.token, key=self.key, path=self.request.path, body=body, now=self.now)
        if done.is_replay:
            self.headers["Idempotent-Replayed"] = "true"
        return done.resource_id

    def atomically_once(self, body: dict[str, Any], change: Callable[[], int]) -> int:
        with transaction.atomic():
            return self.once(body, change)

    def show(self, pk: int, status: int = 200) -> Response:
        return Response(self.get_serializer(self.get_queryset().get(pk=pk)).data, status=status)

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Response:
        add_never_cache_headers(response)
        return super().finalize_response(request, response, *args, **kwargs)


def download(sha256: str, *, name: str, content_type: str) -> FileResponse:
    return FileResponse(BytesIO(blobs.read(sha256)), as_attachment=True, filename=name, content_type=content_type)


@csrf_exempt
def no_such_route(request: HttpRequest, rest: str) -> HttpResponseBase:
    """Also in place of the redirect that adds a slash, which would turn a POST into a GET that looks like success."""
    detail = "There is no such route. Each ends with a slash, and /api/v1/ lists them."
    return JsonResponse({"code": "not_found", "detail": detail}, status=404)
