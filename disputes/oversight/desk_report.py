"""The desk's report for a period: volumes, outcomes, causes, time to decide and redress. Its queries are fixed."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from statistics import median
from typing import Any

from dateutil.relativedelta import relativedelta
from django.db.models import F, OuterRef, Q, Subquery

from brokerage.market.money import minor_digits, round_half_up
from brokerage.market.zones import parse_zone
from disputes.engine.case import Party
from disputes.engine.verdict import Outcome
from disputes.models import Complaint, Decision, Desk
from disputes.models.decisions import shown_outcome
from disputes.oversight import plots
from disputes.oversight.periods import Period
from disputes.oversight.tables import Cell, Table, percent
from disputes.wording.labels import OUTCOMES
from ledger.models import REVERSAL, Entry

_SPEEDS = {"Within a day": 1, "1 to 3 days": 3, "3 to 7 days": 7, "1 to 4 weeks": 28, "4 to 8 weeks": 56}
_SLOWEST = "Over 8 weeks"
_MOST_CAUSES_DRAWN = 8
_ENDED = {Complaint.State.WITHDRAWN.value: "Withdrawn", Complaint.State.MERGED.value: "Merged"}
Row = dict[str, Any]


def return_period(today: date, *, step: int = 0) -> Period:
    """The regulator's period that holds the day, or one `step` from it. With no regulator, the month."""
    months = Desk.current().return_months or 1
    index = today.year * 12 + today.month - 1
    year, month = divmod(index - index % months + step * months, 12)
    first = date(year, month + 1, 1)
    return Period.of_days(first, first + relativedelta(months=months, days=-1))


@dataclass(frozen=True)
class DeskReport:
    period: Period
    received: list[Row]
    decided: list[Row]
    # Complaints and the company's own disputes, by what became of them.
    movements: dict[str, Counter[bool]]
    redress: Table

    def tables(self) -> list[Table]:
        about: list[list[Cell]] = [["Period (UTC)", str(self.period)]]
        about += [] if self.received else [["Nil return", "No complaint was received in this period."]]
        movements: list[list[Cell]] = [[name, counts[False], counts[True]] for name, counts in self.movements.items()]
        return [
            Table("Desk report", ["About", ""], about),
            Table("Volumes", ["", "Clients’ complaints", "Our own disputes"], movements, _VOLUMES),
            self._outcomes(),
            self.redress,
            self._deadlines(),
            Table("Time to decide", ["From receipt", "First decisions"], list(self._speeds().items()), self._median()),
            self._causes(),
            _counted("Received, by subject", "Subject", [_subject(each) for each in self.received]),
            _counted("Received, by channel", "Channel", [_channel(each) for each in self.received]),
            Table("By period", ["Period", "Received", "Decided"], self._over_time()),
        ]

    def charts(self) -> list[plots.Chart]:
        charts = []
        if self.received or self.decided:
            labels, received, decided = zip(*self._over_time(), strict=True)
            charts.append(plots.columns("Received and decided", labels, {"Received": received, "Decided": decided}))
        if self.decided:
            counts = {
                "Outcomes": Counter(str(OUTCOMES[_outcome(each)]) for each in self.decided).most_common(),
                "Commonest causes": Counter(_label(each["cause"]) for each in self.decided).most_common(
                    _MOST_CAUSES_DRAWN
                ),
                "Time to decide": list(self._speeds().items()),
            }
            for title, pairs in counts.items():
                charts.append(plots.bars(title, [name for name, _ in pairs], {title: [count for _, count in pairs]}))
        if self.redress.rows:
            # Currencies do not share an axis, so each sum stands in its label.
            names = [f"{row[1]:,} {row[0]}" for row in self.redress.rows]
            entries = [int(row[-1] or 0) for row in self.redress.rows]
            charts.append(plots.bars("Net redress, and its ledger entries", names, {"Entries": entries}))
        return charts

    @property
    def _firsts(self) -> list[Row]:
        return [each for each in self.decided if each["occasion"] == Decision.Occasion.FIRST]

    def _over_time(self) -> list[tuple[str, int, int]]:
        received = Counter(self.period.part_of(each["lodged_at"]) for each in self.received)
        decided = Counter(self.period.part_of(each["decided_at"]) for each in self._firsts)
        return [(part, received[part], decided[part]) for part in self.period.parts()]

    def _outcomes(self) -> Table:
        counts = Counter(
            (_outcome(each), each["by"] if each["occasion"] == Decision.Occasion.FIRST else "later")
            for each in self.decided
        )
        rows: list[list[Cell]] = [
            [str(label), *(counts[outcome, column] for column in (Party.CLIENT, Party.COMPANY, "later"))]
            for outcome, label in OUTCOMES.items()
            if outcome != Outcome.NEEDS_REVIEW
        ]
        return Table("Outcomes", ["Outcome", "Clients’ complaints", "Our own disputes", "Appeal or reconsidered"], rows)

    def _causes(self) -> Table:
        counts = Counter(each["cause"] for each in self.decided)
        upheld = Counter(each["cause"] for each in self.decided if each["outcome"] == Decision.Ruling.UPHELD)
        rows: list[list[Cell]] = [[_label(cause), count, upheld[cause]] for cause, count in counts.most_common()]
        return Table("Causes", ["Deciding finding", "Decisions", "Upheld"], rows)

    def _waits(self) -> list[timedelta]:
        return [each["decided_at"] - each["received_at"] for each in self._firsts]

    def _speeds(self) -> dict[str, int]:
        counts = Counter(
            next((name for name, days in _SPEEDS.items() if wait <= timedelta(days=days)), _SLOWEST)
            for wait in self._waits()
        )
        return {name: counts[name] for name in (*_SPEEDS, _SLOWEST)}

    def _median(self) -> str:
        if not (hours := [Fraction(wait // timedelta(seconds=1), 3600) for wait in self._waits()]):
            return ""
        return f"The median was {round_half_up(median(hours), 1):,} hours, and the longest {round(max(hours)):,}."

    def _deadlines(self) -> Table:
        in_time: dict[str, list[bool]] = {_TERMS: [], _REGULATOR: [], _OWN: []}
        for each in self._firsts:
            day = each["decided_at"].astimezone(parse_zone(each["zone"])).date()
            # An appeal moves the complaint's own deadline; the verdict keeps the first.
            stated = each["stated"] and date.fromisoformat(each["stated"])
            limits = {
                _OWN if each["by"] == Party.COMPANY else _TERMS: stated if each["appealed"] else each["decide_by"],
                _REGULATOR: each["final_by"],
            }
            for name, last_day in limits.items():
                in_time[name] += [day <= last_day] if last_day else []
        rows: list[list[Cell]] = [
            [name, sum(kept), len(kept) - sum(kept), percent(sum(kept), len(kept))] for name, kept in in_time.items()
        ]
        return Table("Deadlines", ["First decisions, against", "In time", "Late", "In time, %"], rows)


_TERMS, _REGULATOR, _OWN = "The terms’ limit", "The regulator’s final answer", "The limit for our own disputes"
_VOLUMES = "A complaint counts as decided at its first decision. Appeals are counted under outcomes."


def _outcome(decision: Row) -> str:
    return shown_outcome(decision["outcome"], decision["in_part"])


def _label(code: str) -> str:
    return code.replace("_", " ").capitalize() or "Not recorded"


def _subject(complaint: Row) -> str:
    if complaint["category"] == Complaint.Category.TRADING:
        return f"Trading: {_label(complaint['kind']).lower()}"
    return _label(complaint["category"])


def _channel(complaint: Row) -> str:
    return "Opened by us" if complaint["initiated_by"] == Party.COMPANY else _label(complaint["channel"])


def _counted(title: str, header: str, names: Sequence[str]) -> Table:
    return Table(title, [header, "Received"], Counter(names).most_common())


def desk_report(period: Period) -> DeskReport:
    span = (period.start, period.end)
    received = Complaint.objects.filter(lodged_at__range=span)
    decided = Decision.objects.issued().filter(decided_at__range=span)
    return DeskReport(
        period=period,
        received=[dict(each) for each in received.values("lodged_at", "category", "kind", "channel", "initiated_by")],
        decided=[
            dict(each)
            for each in decided.values(
                "outcome",
                "in_part",
                "occasion",
                "cause",
                "decided_at",
                by=F("complaint__initiated_by"),
                received_at=F("complaint__lodged_at"),
                appealed=F("complaint__appealed_at"),
                decide_by=F("complaint__decide_by"),
                final_by=F("complaint__final_answer_by"),
                stated=F("verdict__deadlines__decide_by"),
                zone=F("complaint__account__server__time_zone"),
            )
        ],
        movements=_movements(period),
        redress=_redress(period),
    )


def _movements(period: Period) -> dict[str, Counter[bool]]:
    """Open at the start, plus received, less decided, withdrawn and merged, is open at the end."""
    first = Decision.objects.issued().filter(complaint=OuterRef("pk")).order_by("number").values("decided_at")[:1]
    complaints = Complaint.objects.filter(lodged_at__lte=period.end).annotate(first_decided_at=Subquery(first))
    rows = complaints.filter(Q(first_decided_at=None) | Q(first_decided_at__gte=period.start))
    names = ("Open at the start", "Received", "Decided", "Withdrawn", "Merged", "Open at the end")
    counts: dict[str, Counter[bool]] = {name: Counter() for name in names}
    for party, state, lodged_at, decided_at, closed_at in rows.values_list(
        "initiated_by", "state", "lodged_at", "first_decided_at", "closed_at"
    ):
        ended: datetime | None = decided_at or (closed_at if state in _ENDED else None)
        if ended is None or ended >= period.start:
            is_open = ended is None or ended > period.end
            counts["Received" if lodged_at >= period.start else "Open at the start"][party == Party.COMPANY] += 1
            counts["Open at the end" if is_open else "Decided" if decided_at else _ENDED[state]][
                party == Party.COMPANY
            ] += 1
    return {name: each for name, each in counts.items() if each or name != "Merged"}


def _redress(period: Period) -> Table:
    minor: dict[str, Counter[str]] = defaultdict(Counter)
    entries = Entry.objects.filter(posted_at__range=(period.start, period.end))
    for currency, kind, amount in entries.values_list("currency", "kind", "amount_minor"):
        column = "reversed" if kind == REVERSAL else "credited" if amount > 0 else "debited"
        minor[currency].update({column: amount, "net": amount, "entries": 1})
    rows: list[list[Cell]] = [
        [
            currency,
            *(
                Decimal(sums[name]).scaleb(-minor_digits(currency))
                for name in ("net", "credited", "debited", "reversed")
            ),
            sums["entries"],
        ]
        for currency, sums in sorted(minor.items())
    ]
    note = "Every ledger entry posted in the period, as it changed clients’ balances. A reversal counts when posted."
    return Table("Redress paid", ["Currency", "Net", "Credited", "Debited", "Reversed", "Entries"], rows, note)
