"""The queue's columns, and the order that each one gives."""

from collections.abc import Mapping
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Case, F, IntegerField, QuerySet, When
from django.db.models.expressions import RawSQL

from brokerage.access.users import name_of
from disputes.models import Complaint, SearchEntry
from disputes.search.words import fold

COLUMNS = {
    "due": "Due",
    "complaint": "Complaint",
    "client": "Client",
    "state": "State",
    "outcome": "Outcome",
    "officer": "Officer",
}
SORTS = [
    (sign + name, f"{title}, {way}")
    for name, title in COLUMNS.items()
    for sign, way in (("", "ascending"), ("-", "descending"))
]
_OF_ENTRY = {"client": "client_order", "outcome": "outcome_order"}


def ids_in_order(complaints: QuerySet[Complaint], sort: str, matches: RawSQL | None = None) -> QuerySet[Any, int]:
    """Empty cells come last either way. Equal ones go by age, so that no row is on two pages."""
    name = sort.removeprefix("-")
    rows: QuerySet[Any]
    if name in _OF_ENTRY:
        # Without a join, and with the id hidden in a sum, SQLite walks the sort key's index and reads no row.
        rows = SearchEntry.objects.alias(number=F("pk") + 0)
        rows = rows.filter(number__in=complaints.values("pk")) if complaints.query.where else rows
        rows = rows.filter(number__in=matches) if matches else rows
    else:
        rows = complaints.filter(pk__in=matches) if matches else complaints
    # Said of a column that is never empty, it would only keep PostgreSQL from using its index.
    empties = {} if name in ("complaint", "client") else {"nulls_last": True}
    key, age = _key(name), F("pk")
    order = (key.asc(**empties), age.asc()) if name == sort else (key.desc(**empties), age.desc())
    return rows.order_by(*order).values_list("pk", flat=True)


def headers(sort: str) -> list[dict[str, str]]:
    """Each with its `aria-sort`, and the sort that a click on it asks for."""
    return [
        {
            "title": title,
            "way": {name: "ascending", f"-{name}": "descending"}.get(sort, ""),
            "next": f"-{name}" if sort == name else name,
        }
        for name, title in COLUMNS.items()
    ]


def _key(name: str) -> Any:
    if name == "state":
        return _by_label("state", dict(Complaint.State.choices))
    if name == "officer":
        # Not only today's officers: one who has left keeps their old complaints.
        assigned = User.objects.filter(pk__in=Complaint.objects.values("assigned_to"))
        return _by_label("assigned_to", {each.pk: name_of(each) for each in assigned})
    return F({"due": "due_at", "complaint": "reference", **_OF_ENTRY}[name])


def _by_label(field: str, labels: Mapping[Any, Any]) -> Case | F:
    values = sorted(labels, key=lambda value: (fold(str(labels[value])), value))
    places = [When(**{field: value}, then=place) for place, value in enumerate(values)]
    return Case(*places, output_field=IntegerField()) if places else F(field)
