"""Files of evidence, pushed by the broker's own systems."""

from contextlib import suppress
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from brokerage.market.errors import InputError
from brokerage.models import Import
from disputes.api import bodies, filters, idempotency, shapes
from disputes.api.views.base import Resource
from disputes.models.tokens import ApiToken, Scope
from disputes.workflow.errors import WorkflowError


@extend_schema_view(
    list=extend_schema(summary="List imports, newest first"), retrieve=extend_schema(summary="Read an import's status")
)
class Imports(ListModelMixin, RetrieveModelMixin, Resource):
    read_scope = write_scope = Scope.EVIDENCE
    serializer_class = shapes.ImportSerializer
    filterset_class = filters.ImportFilter
    parser_classes = [MultiPartParser]

    def get_queryset(self) -> QuerySet[Import]:
        return Import.objects.select_related("server").defer("previews")

    @extend_schema(
        summary="Upload a file, which is read in the background",
        request=bodies.NewImportSerializer,
        responses={202: shapes.ImportSerializer},
    )
    def create(self, request: Request) -> Response:
        body = self.body(bodies.NewImportSerializer)
        try:
            # In no transaction: copying a large file must not hold SQLite's one write lock.
            pk = self.once(body, lambda: _receive(body, self.token))
        except InputError:
            idempotency.free_unfinished(self.token, self.key)
            raise
        return self.show(pk, 202)

    @extend_schema(summary="See what the file holds", responses=shapes.PreviewSerializer)
    @action(detail=True)
    def preview(self, request: Request, pk: int) -> Response:
        return Response(shapes.PreviewSerializer(self.get_object()).data)

    @extend_schema(summary="Make it evidence", request=None, responses={202: shapes.ImportSerializer})
    @action(detail=True, methods=["post"])
    def confirm(self, request: Request, pk: int) -> Response:
        source = self.get_object()
        return self.show(self.atomically_once({}, lambda: _confirm(source)), 202)


def _receive(body: dict[str, Any], token: ApiToken) -> int:
    from brokerage.evidence import importing  # The readers are slow to load.

    source = importing.receive(
        body["file"], body["file"].name, body, None, token_name=token.name, token_issuer=token.created_by
    )
    if body["confirm"]:
        # A file that its preview has already refused is answered like one refused later: by its status.
        with suppress(InputError):
            importing.confirm(source)
    return source.pk


def _confirm(source: Import) -> int:
    from brokerage.evidence import importing

    try:
        importing.confirm(source)
    except InputError as error:
        raise WorkflowError(str(error)) from None
    return source.pk
