"""What the findings that a client is told are about: their subjects, figures and times."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal, InvalidOperation

from disputes.engine.verdict import Outcome, Standing, Topic
from disputes.letters import grounds
from disputes.models import Complaint, Decision, HistoryEntry
from disputes.replies.vocabulary import SUBJECTS
from disputes.search.words import fold
from disputes.wording.sentences import Json

_BY_TOPIC = {
    Topic.PLACING: {"price"},
    Topic.OPENING: {"price", "opening"},
    Topic.CLOSING: {"price", "closing"},
    Topic.STOP_OUT: {"price", "closing", "stop_out", "stop"},
    Topic.WAITING: {"price", "not_executed"},
    Topic.INSTRUCTION: {"instruction", "not_executed"},
    Topic.SWAP: {"swap", "charge"},
    Topic.CHARGE: {"charge"},
}
_SAYS_SOMETHING = (Standing.BREACH, Standing.PROPER, Standing.BARRED)


@dataclass(frozen=True, kw_only=True)
class Coverage:
    subjects: frozenset[str] = frozenset()
    currency: str = ""
    sums: frozenset[Decimal] = frozenset()
    # Tickets, the login, prices and volumes.
    numbers: frozenset[Decimal] = frozenset()
    symbols: frozenset[str] = frozenset()
    # In the platform's time.
    moments: tuple[datetime, ...] = ()


def told(decision: Decision) -> list[Json]:
    """The decision need not be saved. Until a review is decided, its disputed findings stand for what will be told."""
    if decision.outcome != Outcome.NEEDS_REVIEW:
        return [*grounds.reasons(decision), *grounds.excluded_claims(decision)]
    live = (each for each in decision.verdict["findings"] if each["disputed"] and "set_aside" not in each)
    return [each for each in live if each["standing"] in _SAYS_SOMETHING or "question" in each]


def coverage_of(complaint: Complaint, decision: Decision) -> Coverage:
    findings = told(decision)
    subjects = {name for each in findings for name in _subjects(each)}
    tickets = {each.get("ticket", "") for each in findings}
    if subjects:
        subjects.add("remedy")
    if any(each["standing"] == Standing.FORMAL_GROUND for each in findings):
        # A refusal answers all that was said of the trades, and nothing that was said of anything else.
        subjects |= {name for name in SUBJECTS if not name.startswith("claim_")}
        tickets |= {*complaint.tickets}
    figures = [(name, value) for each in findings for name, value in each["figures"].items()]
    sums = [complaint.claimed_amount, decision.total, *(value for name, value in figures if name.endswith("_amount"))]
    measures = [value for name, value in figures if name.endswith(("_price", "_lots", "_percent"))]
    moments = [complaint.occurred_at, *(datetime.fromisoformat(each["at"]) for each in findings)]
    return Coverage(
        subjects=frozenset(subjects),
        currency=complaint.account.currency.lower(),
        sums=frozenset(_sizes(sums)),
        numbers=frozenset(_sizes([*_with_mistyped(complaint, tickets), complaint.login, *measures])),
        symbols=frozenset(fold(value) for name, value in figures if name == "symbol"),
        moments=tuple(each.astimezone(complaint.zone) for each in moments),
    )


def _with_mistyped(complaint: Complaint, tickets: set[str]) -> set[str]:
    """A ticket is answered along with the one that was put in its place. One that was only struck out is not."""
    known = set(tickets)
    if complaint.pk is None:
        return known
    own = [complaint.pk, *complaint.merged.values_list("pk", flat=True)]
    lines = HistoryEntry.objects.filter(complaint__in=own, action="corrected")
    for details in lines.order_by("-pk").values_list("details", flat=True):
        before, after = map(set, details["changes"].get("tickets", ((), ())))
        if len(before) <= len(after) and after - before <= known:
            known |= before - after
    return known


def _subjects(finding: Json) -> Iterator[str]:
    code, figures = finding["code"], finding["figures"]
    order = figures.get("order", "")
    yield from _BY_TOPIC.get(finding["topic"], ())
    if code.startswith("claim_"):
        yield code
    if order in ("stop_loss", "take_profit"):
        yield order
    elif order and not order.endswith("market"):
        yield "pending_order"
    if "stop" in order:
        yield "stop"
    if "spike" in finding:
        yield "spike"
    if "spread" in code or "spread_points" in figures:
        yield "spread"
    if figures.get("charge") == "commission":
        yield "commission"


def _sizes(values: Sequence[object]) -> Iterator[Decimal]:
    for value in values:
        with suppress(InvalidOperation):
            if (number := Decimal(str(value))).is_finite():
                yield abs(number)
