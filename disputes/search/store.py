"""The terms in each database's own inverted index: FTS5, or a `tsvector` under GIN. Neither parses any text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from django.db import connection
from django.db.models.expressions import RawSQL

from disputes.models import Complaint

_TABLE = "disputes_searchterms"
_POSTGRESQL_MATCHES = f"SELECT complaint_id FROM {_TABLE} WHERE terms @@ %s::tsquery"
_LATEST_FIRST = 5


@dataclass(frozen=True)
class Term:
    """Of letters and digits only, so it needs no escaping."""

    text: str
    is_prefix: bool = False


@dataclass(frozen=True)
class AllOf:
    parts: Sequence["Condition"]


@dataclass(frozen=True)
class AnyOf:
    parts: Sequence["Condition"]


Condition = Term | AllOf | AnyOf


def write(terms: Mapping[int, Sequence[str]]) -> None:
    """Replaces those of each complaint."""
    if connection.vendor == "sqlite":
        statement = f"INSERT OR REPLACE INTO {_TABLE} (rowid, terms) VALUES (%s, %s)"
    else:
        statement = (
            f"INSERT INTO {_TABLE} VALUES (%s, array_to_tsvector(string_to_array(%s, ' '))) "
            "ON CONFLICT (complaint_id) DO UPDATE SET terms = excluded.terms"
        )
    with connection.cursor() as cursor:
        cursor.executemany(statement, [(pk, " ".join(each)) for pk, each in terms.items()])


def ids_meeting(condition: Condition) -> RawSQL:
    """A subquery."""
    if connection.vendor == "sqlite":
        query = _written(condition, term='"{}"', prefix="*", both=" AND ", either=" OR ")
        return RawSQL(f"SELECT rowid FROM {_TABLE} WHERE {_TABLE} MATCH %s", [query])
    query = _written(condition, term="'{}'", prefix=":*", both=" & ", either=" | ")
    # OFFSET keeps the planner from testing each complaint in turn, in the hope of an early match.
    return RawSQL(f"{_POSTGRESQL_MATCHES} OFFSET 0", [query])


def newest_meeting(condition: Condition, most: int) -> list[int]:
    """Cuts the list before it looks at any complaint, which is where a common word would spend its time."""
    attempts = [ids_meeting(condition)]
    if connection.vendor == "postgresql":
        # PostgreSQL reads every row that matches. For common words the latest complaints alone fill the list.
        latest = f"complaint_id > (SELECT max(complaint_id) FROM {_TABLE}) - {most * _LATEST_FIRST}"
        attempts.insert(0, RawSQL(f"{_POSTGRESQL_MATCHES} AND {latest}", attempts[0].params))
    with connection.cursor() as cursor:
        for matches in attempts:
            cursor.execute(f"SELECT * FROM ({matches.sql}) AS met ORDER BY 1 DESC LIMIT %s", [*matches.params, most])
            if len(newest := [pk for (pk,) in cursor.fetchall()]) == most:
                break
    # No key ties the terms to their complaints, so those of one removed by SQL stay behind.
    return list(Complaint.objects.filter(pk__in=newest).order_by("-pk").values_list("pk", flat=True))


def _written(condition: Condition, **signs: str) -> str:
    if isinstance(condition, Term):
        return signs["term"].format(condition.text) + signs["prefix"] * condition.is_prefix
    between = signs["both" if isinstance(condition, AllOf) else "either"]
    return f"({between.join(_written(each, **signs) for each in condition.parts)})"
