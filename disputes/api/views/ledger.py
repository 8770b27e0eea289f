"""Posted remedies, their entries, and the platform's word that it has carried one out."""

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from disputes.api import bodies, filters, shapes, visibility
from disputes.api.transport import JsonParser, PagesFromOldest
from disputes.api.views.base import Resource
from disputes.models import Remedy
from disputes.models.tokens import Scope
from disputes.workflow import follow_up
from ledger.models import Entry


@extend_schema_view(
    list=extend_schema(summary="List posted remedies, newest first"), retrieve=extend_schema(summary="Read a remedy")
)
class Remedies(ListModelMixin, RetrieveModelMixin, Resource):
    read_scope = Scope.LEDGER_READ
    serializer_class = shapes.RemedySerializer
    filterset_class = filters.RemedyFilter

    def get_queryset(self) -> QuerySet[Remedy]:
        return visibility.remedies(self.token)


@extend_schema_view(
    list=extend_schema(summary="List ledger entries in the order of posting"),
    retrieve=extend_schema(summary="Read an entry"),
)
class Entries(ListModelMixin, RetrieveModelMixin, Resource):
    read_scope, write_scope = Scope.LEDGER_READ, Scope.LEDGER_CONFIRM
    serializer_class = shapes.EntrySerializer
    filterset_class = filters.EntryFilter
    pagination_class = PagesFromOldest
    lookup_field = "number"

    def get_queryset(self) -> QuerySet[Entry]:
        return visibility.entries(self.token)

    @extend_schema(summary="Say that the platform has carried it out", request=bodies.ConfirmationSerializer)
    @action(detail=True, methods=["post"], parser_classes=[JsonParser])
    def confirm(self, request: Request, number: int) -> Response:
        entry, body = self.get_object(), self.body(bodies.ConfirmationSerializer)
        reason = ": ".join(filter(None, (f"the API token “{self.token.name}”", body["note"])))

        def confirm() -> int:
            follow_up.confirm_entry(entry, reason=reason, actor=None, now=self.now)
            return entry.pk

        return self.show(self.atomically_once(body, confirm))
