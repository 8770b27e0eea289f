"""What the daily confirmations and monthly statements that an MT4 or MT5 server sends have in common."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal

from brokerage.formats.logs.markup import MarkupRow
from brokerage.formats.logs.statements.heading import Heading
from brokerage.formats.logs.statements.snapshots import NO_SUMMARY, Closing, closing_snapshot, opening_snapshot
from brokerage.formats.logs.statements.values import ZERO, Values
from brokerage.formats.reading import Reading
from brokerage.market.accounts import Account, Holding
from brokerage.market.events import Event, EventKind
from brokerage.market.zones import MICROSECOND

_TITLE = re.compile(r"confirmation|(?:daily|monthly) statement", re.IGNORECASE)
_LABELS = {
    name: re.compile(rf"(?:{label}) ?:?", re.IGNORECASE)
    for name, label in {
        "previous": r"previous (?:ledger )?balance",
        "closed": r"closed (?:trade )?p/l",
        "deposits": r"deposits?/withdrawals?",
        "credit": r"(?:total )?credit facility",
        "balance": r"balance",
        "equity": r"equity",
        "floating": r"floating p/l",
        "margin": r"margin requirements?",
        "free": r"available margin",
    }.items()
}
# For other languages: the sums of MetaQuotes' templates, row by row.
_TEMPLATES = (
    ("closed previous", "deposits _", "credit balance", "_ equity", "_ floating", "_ margin", "_ free"),
    ("closed previous", "deposits _", "credit balance", "_ equity", "_ floating"),
    ("previous floating", "closed credit", "deposits equity", "balance margin", "free"),
    ("floating", "closed credit", "deposits equity", "balance margin", "free"),
)
_WHOLE_FOR_NO_TIME = "Its rows are kept, but it does not prove that nothing else happened."


@dataclass(frozen=True, kw_only=True)
class AccountSummary:
    closed: Decimal
    deposits: Decimal
    balance: Decimal
    equity: Decimal
    floating: Decimal
    credit: Decimal = ZERO
    # The balance at the start of the day or month. MT4's monthly statement lacks it.
    previous: Decimal | None = None
    margin: Decimal | None = None
    free: Decimal | None = None

    @property
    def adds_up(self) -> bool:
        return self.balance + self.credit + self.floating == self.equity

    @property
    def change(self) -> Decimal:
        return self.closed + self.deposits if self.previous is None else self.balance - self.previous


def is_titled_so(heading: Heading) -> bool:
    return bool(_TITLE.search(heading.title))


def account_summary(rows: list[MarkupRow], heading: Heading, values: Values) -> AccountSummary | None:
    """`rows` are those below the last record."""
    sums = [(row, numbers) for row in rows if (numbers := values.labelled_numbers(row.cells))]
    named = {
        name: number
        for row, numbers in sums
        for label, number in zip([cell for cell in row.cells if cell][::2], numbers, strict=True)
        for name, wording in _LABELS.items()
        if wording.fullmatch(label)
    }
    # A terminal's statement may have these labels too, but its rows are of any period.
    if {"closed", "deposits", "balance", "equity", "floating"} <= named.keys() and (
        "previous" in named or "free" in named or is_titled_so(heading)
    ):
        summary = AccountSummary(**named)
        return summary if summary.adds_up or summary.previous is not None else None
    for template in _TEMPLATES:
        places = [row.split() for row in template]
        for start in reversed(range(len(sums))):
            block = [numbers for _, numbers in sums[start : start + len(places)]]
            if list(map(len, block)) == list(map(len, places)):
                pairs = (pair for row in zip(places, block, strict=True) for pair in zip(*row, strict=True))
                if (summary := AccountSummary(**{name: number for name, number in pairs if name != "_"})).adds_up:
                    return summary
    return None


def period_start(booked: Iterable[datetime], heading: Heading, values: Values) -> datetime | None:
    """A day before its end, or the month that its title names. Rows that were `booked` earlier move it back."""
    if (end := _period_end(heading, values)) is None:
        return None
    face = (end + MICROSECOND).astimezone(values.clock.zone)
    start = face - timedelta(days=1)
    if face.day == 1 and "monthly" in heading.title.lower():
        start = start.replace(day=1)
    return min([start.astimezone(end.tzinfo), *booked])


def confirmed_events(
    reading: Reading,
    account: Account,
    events: list[Event],
    holdings: tuple[Holding, ...],
    *,
    heading: Heading,
    summary: AccountSummary | None,
    start: datetime | None,
    values: Values,
) -> list[Event]:
    """The events of its period. What was opened before that stands in the opening snapshot."""
    end = _period_end(heading, values)
    if summary is None or start is None or end is None or any(event.time > end for event in events):
        reading.shows_money = False
        undated = "It does not show a time of printing that follows its rows, and so gives no balance."
        reading.doubts.append(f"{NO_SUMMARY if summary is None else undated} {_WHOLE_FOR_NO_TIME}")
        return events
    own = [event for event in events if event.time >= start]
    booked = sum((_money(event) for event in own if event.kind is not EventKind.CREDIT), ZERO)
    if booked != summary.change:
        reading.shows_money = False
        reading.doubts.append(
            f"Its rows change the balance by {booked}, but it prints {summary.change}: rows are missing or were "
            f"changed. {_WHOLE_FOR_NO_TIME}"
        )
    if reading.shows_money and not values.unread:
        balance = summary.balance - booked
        reading.snapshots.append(
            opening_snapshot(account, events, start=start, balance=balance, closing_credit=summary.credit)
        )
    elif reading.shows_money:
        reading.doubts.append("It gives no opening balance, as what was open at its start is not known in full.")
    margin = summary.margin if summary.free is not None and summary.margin == summary.equity - summary.free else None
    closing = Closing(
        balance=summary.balance,
        credit=summary.credit,
        holdings=holdings,
        printed_at=end,
        follows_rows=True,
        margin=margin,
    )
    reading.snapshots += closing_snapshot(account, closing, [])
    if not reading.shows_money:
        return events
    # An earlier time on any line would pass for a time that the file speaks for.
    values.unread[:] = dict.fromkeys(replace(line, time=line.time and max(line.time, start)) for line in values.unread)
    reading.first_time, reading.last_time = start, end.replace(microsecond=0)
    return own


def _period_end(heading: Heading, values: Values) -> datetime | None:
    """The server prints 23:59 for the day's last instant."""
    printed_at = heading.printed_at(values.clock)
    return printed_at and printed_at.replace(second=59, microsecond=999_999)


def _money(event: Event) -> Decimal:
    return (event.amount or ZERO) + (event.commission or ZERO) + (event.swap or ZERO)
