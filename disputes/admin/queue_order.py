"""The queue's columns, and the order that each one gives."""

from collections.abc import Mapping
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Case, F, IntegerField, When

from brokerage.access.users import name_of
from disputes.models import Complaint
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
_FIELDS = {
    "due": "due_at",
    "complaint": "reference",
    "client": "search_entry__client_order",
    "outcome": "search_entry__outcome_order",
}


def ordering(sort: str) -> list[Any]:
    """Empty cells come last either way. Equal ones go by age, so that no row is on two pages."""
    name = sort.removeprefix("-")
    key: Any
    if name == "state":
        key = _by_label("state", dict(Complaint.State.choices))
    elif name == "officer":
        # Not only today's officers: one who has left keeps their old complaints.
        assigned = User.objects.filter(pk__in=Complaint.objects.values("assigned_to"))
        key = _by_label("assigned_to", {each.pk: name_of(each) for each in assigned})
    else:
        key = F(_FIELDS[name])
    # Said of a column that is never empty, it would only keep its index from being used.
    empties = {} if name == "complaint" else {"nulls_last": True}
    by_column = [] if key is None else [key.asc(**empties) if name == sort else key.desc(**empties)]
    return [*by_column, "pk" if name == sort else "-pk"]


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


def _by_label(field: str, labels: Mapping[Any, Any]) -> Case | None:
    values = sorted(labels, key=lambda value: (fold(str(labels[value])), value))
    places = [When(**{field: value}, then=place) for place, value in enumerate(values)]
    return Case(*places, output_field=IntegerField()) if places else None
