"""The filters of each list."""

from datetime import datetime
from typing import Any

import django_filters as filters
from django import forms
from django.db.models import QuerySet
from django.utils import timezone
from django_filters.rest_framework import DjangoFilterBackend
from rest_framework.request import Request

from brokerage.models import Import
from disputes.api.bodies import KINDS, read_moment
from disputes.api.shapes import ENTRY_KINDS, STATES
from disputes.api.visibility import SHOWN_STATES
from disputes.models import Complaint, Letter, Remedy
from disputes.workflow.errors import Invalid
from ledger import handover
from ledger.models import Entry, Handover

_PAGING = ("cursor", "page_size")
_CLIENT = "The client's external ID."


class StrictFilters(DjangoFilterBackend):
    """A filter that is misspelt or left empty must not hand a portal every client's rows."""

    def filter_queryset(self, request: Request, queryset: QuerySet[Any], view: Any) -> QuerySet[Any]:
        known = view.filterset_class.base_filters if view.filterset_class else {}
        for name, values in request.query_params.lists():
            if name not in known and name not in _PAGING:
                raise Invalid({name: f"There is no such filter. There are: {', '.join([*known, *_PAGING])}."})
            if name in known and (len(values) > 1 or not values[0].strip()):
                raise Invalid({name: "Give one value."})
        return super().filter_queryset(request, queryset, view)


class _MomentField(forms.DateTimeField):
    def to_python(self, value: Any) -> datetime | None:
        try:
            return read_moment(value) if value else None
        except ValueError as error:
            raise forms.ValidationError(f"{error} In an address, a plus sign must be percent-encoded.") from None


class _Moment(filters.DateTimeFilter):
    field_class = _MomentField


def _one_of(values: list[str], field_name: str | None = None, **options: Any) -> filters.ChoiceFilter:
    return filters.ChoiceFilter(field_name, choices=[(each, each) for each in values], **options)


class ComplaintFilter(filters.FilterSet):
    client = filters.CharFilter("client__external_id", help_text=_CLIENT)
    login = filters.CharFilter("account__login")
    server = filters.CharFilter("account__server__name")
    state = _one_of(STATES, method="by_state")
    category = _one_of(Complaint.Category.values)
    kind = _one_of(KINDS)
    lodged_from = _Moment("lodged_at", "gte")
    lodged_before = _Moment("lodged_at", "lt")

    class Meta:
        model = Complaint
        fields: list[str] = []

    def by_state(self, rows: QuerySet[Complaint], name: str, shown: str) -> QuerySet[Complaint]:
        return rows.filter(state__in=[state for state in SHOWN_STATES if SHOWN_STATES[state] == shown])


class LetterFilter(filters.FilterSet):
    client = filters.CharFilter("complaint__client__external_id", help_text=_CLIENT)
    complaint = filters.CharFilter("complaint__reference")
    kind = _one_of(Letter.Kind.values)
    issued_from = _Moment("issued_at", "gte")

    class Meta:
        model = Letter
        fields: list[str] = []


class RemedyFilter(filters.FilterSet):
    client = filters.CharFilter("decision__complaint__client__external_id", help_text=_CLIENT)
    login = filters.CharFilter("entry__login")
    server = filters.CharFilter("entry__handover__server")
    complaint = filters.CharFilter("entry__reference")
    platform_state = _one_of(Handover.State.values, "entry__handover__state")

    class Meta:
        model = Remedy
        fields: list[str] = []


class EntryFilter(filters.FilterSet):
    client = filters.CharFilter(method="by_client", help_text=_CLIENT)
    login = filters.CharFilter()
    server = filters.CharFilter("handover__server")
    complaint = filters.CharFilter("reference")
    key = filters.CharFilter()
    kind = _one_of(ENTRY_KINDS)
    platform_state = _one_of(Handover.State.values, "handover__state")
    only = _one_of(
        ["to_carry_out", "overdue"],
        method="by_need",
        help_text="`to_carry_out` leaves out what is confirmed, held, called off or lapsed.",
    )
    posted_from = _Moment("posted_at", "gte")
    posted_before = _Moment("posted_at", "lt")

    class Meta:
        model = Entry
        fields: list[str] = []

    def by_client(self, rows: QuerySet[Entry], name: str, external_id: str) -> QuerySet[Entry]:
        return rows.filter(reference__in=Complaint.objects.filter(client__external_id=external_id).values("reference"))

    def by_need(self, rows: QuerySet[Entry], name: str, need: str) -> QuerySet[Entry]:
        handovers = handover.overdue if need == "overdue" else handover.to_carry_out
        return rows.filter(handover__in=handovers(timezone.now()))


class ImportFilter(filters.FilterSet):
    status = _one_of(Import.Status.values)
    sha256 = filters.CharFilter()
    received_from = _Moment("received_at", "gte")

    class Meta:
        model = Import
        fields: list[str] = []
