"""Complaints, and all that a client does about one."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from disputes.api import bodies, filters, lodging, shapes, visibility
from disputes.api.transport import PagesFromOldest
from disputes.api.views.base import Resource
from disputes.models import ApiToken, Complaint, Message
from disputes.models.tokens import Scope
from disputes.personal_area import allowance
from disputes.workflow import conversation


@extend_schema_view(
    list=extend_schema(summary="List complaints, newest first"), retrieve=extend_schema(summary="Read a complaint")
)
class Complaints(ListModelMixin, RetrieveModelMixin, Resource):
    read_scope, write_scope = Scope.COMPLAINTS_READ, Scope.COMPLAINTS_WRITE
    filterset_class = filters.ComplaintFilter
    lookup_field, lookup_value_converter = "reference", "slug"

    def get_queryset(self) -> QuerySet[Complaint]:
        return visibility.in_full(visibility.complaints(self.token))

    def get_serializer_class(self) -> Any:
        return shapes.ComplaintSerializer if self.action == "list" else shapes.ComplaintDetailSerializer

    @extend_schema(
        summary="Lodge a complaint",
        request=bodies.NewComplaintSerializer,
        responses={201: shapes.ComplaintDetailSerializer, 429: shapes.ErrorSerializer},
    )
    def create(self, request: Request) -> Response:
        body = self.body(bodies.NewComplaintSerializer)
        pk = self.atomically_once(body, lambda: lodging.lodge(body, token=self.token, now=self.now).pk)
        return self.show(pk, 201)

    @extend_schema(summary="Withdraw an undecided complaint", request=bodies.WithdrawalSerializer)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, reference: str) -> Response:
        pk, body = _find(self.token, reference).pk, self.body(bodies.WithdrawalSerializer)
        return self._step(pk, body, lambda: conversation.withdraw(pk, reason=body["reason"], actor=None, now=self.now))

    @extend_schema(
        summary="Appeal against the decision, once",
        request=bodies.NewMessageSerializer,
        responses={200: shapes.ComplaintDetailSerializer, 429: shapes.ErrorSerializer},
    )
    @action(detail=True, methods=["post"])
    def appeal(self, request: Request, reference: str) -> Response:
        complaint, body = _find(self.token, reference), self.body(bodies.NewMessageSerializer)

        def appeal() -> None:
            uploads = lodging.uploads_of(body["attachments"])
            with allowance.appealing(complaint, uploads, now=self.now):
                conversation.appeal(complaint.pk, body["text"], uploads=uploads, actor=None, now=self.now)

        return self._step(complaint.pk, body, appeal)

    @extend_schema(summary="Accept or decline an offer", request=bodies.OfferAnswerSerializer)
    @action(detail=True, methods=["post"], url_path="answer-offer")
    def answer_offer(self, request: Request, reference: str) -> Response:
        pk, body = _find(self.token, reference).pk, self.body(bodies.OfferAnswerSerializer)
        answer = conversation.accept_offer if body["answer"] == "accept" else conversation.decline_offer
        return self._step(pk, body, lambda: answer(pk, body["offer"], actor=None, now=self.now))

    def _step(self, pk: int, body: dict[str, Any], step: Callable[[], object]) -> Response:
        def change() -> int:
            step()
            return pk

        return self.show(self.atomically_once(body, change))


@extend_schema_view(list=extend_schema(summary="List the messages between the client and the desk, oldest first"))
class Messages(ListModelMixin, Resource):
    read_scope, write_scope = Scope.COMPLAINTS_READ, Scope.COMPLAINTS_WRITE
    serializer_class = shapes.MessageSerializer
    pagination_class = PagesFromOldest

    def get_queryset(self) -> QuerySet[Message]:
        if getattr(self, "swagger_fake_view", False):
            return Message.objects.none()
        return visibility.messages(_find(self.token, self.kwargs["reference"]))

    @extend_schema(
        summary="Write as the client, which also answers a question",
        request=bodies.NewMessageSerializer,
        responses={201: shapes.MessageSerializer, 429: shapes.ErrorSerializer},
    )
    def create(self, request: Request, reference: str) -> Response:
        complaint, body = _find(self.token, reference), self.body(bodies.NewMessageSerializer)

        def write() -> int:
            uploads = lodging.uploads_of(body["attachments"])
            with allowance.writing(complaint, uploads, now=self.now):
                return conversation.write_as_client(
                    complaint.pk, body["text"], uploads=uploads, actor=None, now=self.now
                ).pk

        return self.show(self.atomically_once(body, write), 201)


def _find(token: ApiToken, reference: str) -> Complaint:
    return get_object_or_404(visibility.complaints(token), reference=reference)
