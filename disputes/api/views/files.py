"""Letters and attachments."""

from django.db.models import QuerySet
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request

from disputes.api import filters, shapes, visibility
from disputes.api.views.base import Resource, download
from disputes.models import Attachment, Letter
from disputes.models.tokens import Scope

_PDF = "application/pdf"
# Whatever an attachment claims to be, it is never shown as a page of this site.
_BYTES = "application/octet-stream"


@extend_schema_view(
    list=extend_schema(summary="List issued letters, newest first"),
    retrieve=extend_schema(summary="Read about a letter"),
)
class Letters(ListModelMixin, RetrieveModelMixin, Resource):
    read_scope = Scope.COMPLAINTS_READ
    serializer_class = shapes.LetterSerializer
    filterset_class = filters.LetterFilter

    def get_queryset(self) -> QuerySet[Letter]:
        return visibility.letters(self.token)

    @extend_schema(summary="Fetch a letter as it was issued", responses={(200, _PDF): OpenApiTypes.BINARY})
    @action(detail=True)
    def pdf(self, request: Request, pk: int) -> FileResponse:
        letter = self.get_object()
        return download(letter.sha256, name=letter.file_name, content_type=_PDF)


class Attachments(Resource):
    read_scope = Scope.COMPLAINTS_READ

    def get_queryset(self) -> QuerySet[Attachment]:
        return visibility.attachments(self.token)

    @extend_schema(summary="Fetch an attachment", tags=["complaints"], responses={(200, _BYTES): OpenApiTypes.BINARY})
    @action(detail=True)
    def download(self, request: Request, pk: int) -> FileResponse:
        attachment = self.get_object()
        return download(attachment.sha256, name=attachment.name, content_type=_BYTES)
