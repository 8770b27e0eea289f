"""An account as it stands: the active imports, plus the remedies that the platform's log does not show yet."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal

from brokerage.market.events import Event, EventKind, Log, LogKind, OrderType, Reason, Side
from brokerage.market.zones import from_micros
from brokerage.models import Account
from disputes.engine.case import Complaint, ComplaintKind
from disputes.engine.inquiry import Inquiry
from disputes.engine.replay.trades import Role, Trade
from disputes.engine.verdict import Basis, Unsettled
from disputes.terms import rulebook_named
from disputes.workflow import cases
from ledger.matching import likely_payment, shows
from ledger.models import REVERSAL, Entry, Handover
from ledger.reconciliation import carried_out, platform_events

_TRANSFERS = (EventKind.BALANCE, EventKind.CREDIT, EventKind.CORRECTION)


@dataclass(frozen=True, kw_only=True)
class Line:
    """One order or position."""

    ticket: str
    symbol: str
    side: str
    order_type: str
    # placed, triggered, open, closed or cancelled
    state: str
    voided: bool
    volume: Decimal | None
    started_at: datetime
    price: Decimal | None
    stop_loss: Decimal | None
    take_profit: Decimal | None
    ended_at: datetime | None
    close_price: Decimal | None
    close_reason: str
    # With swap and commission. None while open, or where it cannot be converted.
    result: Decimal | None

    @property
    def last_moment(self) -> datetime:
        return self.ended_at or self.started_at


@dataclass(frozen=True, kw_only=True)
class Statement:
    currency: str
    # None where no snapshot and unbroken log give it.
    balance: Decimal | None
    log_ends_at: datetime | None
    lines: list[Line]
    transfers: list[Event]
    corrections: list[Entry]

    @property
    def positions(self) -> list[Line]:
        return [each for each in self.lines if each.state == "open"]

    @property
    def orders(self) -> list[Line]:
        return [each for each in self.lines if each.state in ("placed", "triggered")]


def statement(account: Account, *, now: datetime, with_sums: bool = True) -> Statement:
    """Newest first. Without `with_sums` no quotes are read, so a sum that needs converting is left out."""
    asking = Complaint(kind=ComplaintKind.CHARGE, occurred_at=now, lodged_at=now)
    case = cases.bare_case(account, asking, rulebook_named(account.rulebook_at(now)), now=now)
    entries = list(account.entries.select_related("handover", "reversal__handover", "reverses").order_by("number"))
    snapshot_at = case.account.snapshot_at
    logged = platform_events(case.logs)
    place = (account.server_id, account.login)
    here = [each for each in entries if each.currency == account.currency and each.handover.place(account) == place]
    pending = tuple(_not_yet_logged(here, logged, snapshot_at))
    ledger = Log(kind=LogKind.SERVER_LOG, events=pending, covers_from=None, covers_until=None)
    case = replace(case, logs=(*case.logs, ledger))
    inquiry = Inquiry(case)
    if with_sums and (
        days := cases.with_conversions(
            replace(case, complaint=replace(asking, kind=ComplaintKind.SWAP)), {}, inquiry.history.all_trades
        )
    ):
        inquiry = Inquiry(cases.with_market(case, days))

    log_ends_us = max((end for _, end in inquiry.record.bookings.intervals), default=None)
    balance = None
    with suppress(Unsettled):
        whole_until_us = max(log_ends_us or 0, inquiry.books.start_us)
        balance = inquiry.money(inquiry.books.before(len(inquiry.history.events), whole_until_us).balance)
    # A remedy for an earlier holder of the account is part of the balance, but their complaint is not shown.
    others = set(
        account.complaints.exclude(client=account.client_id).exclude(client=None).values_list("reference", flat=True)
    )
    ours = set(map(id, carried_out(entries, logged).values()))
    lines = [_line(inquiry, trade) for trade in inquiry.history.all_trades if trade.opens or trade.placed]
    return Statement(
        currency=account.currency,
        balance=balance,
        log_ends_at=from_micros(log_ends_us) if log_ends_us else None,
        lines=sorted(lines, key=lambda each: each.last_moment, reverse=True),
        transfers=[each for each in reversed(logged) if each.kind in _TRANSFERS and id(each) not in ours],
        corrections=[each for each in reversed(entries) if each.reference not in others],
    )


def _not_yet_logged(entries: Sequence[Entry], logged: Sequence[Event], snapshot_at: datetime | None) -> Iterator[Event]:
    done = carried_out(entries, logged)

    def is_booked(entry: Entry) -> bool:
        held = entry.handover
        booked_at = datetime.fromisoformat(held.booking["time"]).replace(tzinfo=UTC) if held.booking else None
        in_snapshot = snapshot_at and any(each and each <= snapshot_at for each in (held.confirmed_at, booked_at))
        in_question = likely_payment(entry) if held.state == Handover.State.HELD else ()
        return bool(entry.pk in done or in_snapshot or shows(logged, [*held.paid_by, *in_question]))

    booked = {each.pk for each in entries if is_booked(each)}
    for entry in entries:
        undone = entry.reverses or getattr(entry, "reversal", None)
        if entry.pk not in booked and (undone is None or undone.pk in booked):
            yield _as_event(entry, max(entry.posted_at, snapshot_at or entry.posted_at))


def _as_event(entry: Entry, at: datetime) -> Event:
    details = entry.details
    numbers = {
        name: Decimal(details[name])
        for name in ("price", "volume", "limit_price", "stop_loss", "take_profit")
        if name in details
    }
    if entry.kind in ("credit", "debit", REVERSAL):
        kind = EventKind.CORRECTION
    else:
        kind = EventKind.REOPEN if details.get("basis") == Basis.UNDO_CLOSE else EventKind(entry.kind)
    is_new = kind in (EventKind.OPEN, EventKind.PLACE)
    return Event(
        time=at,
        kind=kind,
        ticket=entry.key if is_new else entry.ticket,
        symbol=details.get("symbol", ""),
        side=Side(details["side"]) if is_new else None,
        order_type=OrderType(details["type"]) if "type" in details else None,
        reason=Reason.DEALER if kind in (EventKind.CLOSE, EventKind.CANCEL) else None,
        amount=None if is_new else entry.amount,
        comment=entry.narrative,
        **numbers,  # type: ignore[arg-type]
    )


def _line(inquiry: Inquiry, trade: Trade) -> Line:
    last = next(reversed(trade.standing_closes), None) if not trade.volume else None
    levels = {
        each.role: each.price
        for each in trade.levels
        if each.ended_by is None or each.ended_by.kind is not EventKind.MODIFY
    }
    ended = trade.voided or (last.event if last else None if trade.opens else trade.cancelled)
    result = None
    if last and not trade.voided:
        with suppress(Unsettled):
            result = sum(inquiry.books.booked(trade).values(), Decimal(0))
    start = trade.opens[0].event if trade.opens else trade.steps[0][1]
    return Line(
        ticket=trade.ticket,
        symbol=trade.symbol,
        side=trade.side or "",
        order_type=trade.order_type,
        state=trade.state,
        voided=trade.voided is not None,
        volume=trade.volume
        or trade.filled_before(len(inquiry.history.events))
        or (trade.placed.volume if trade.placed else None),
        started_at=start.time,
        price=trade.opens[0].price if trade.opens else levels.get(Role.ENTRY),
        stop_loss=levels.get(Role.STOP_LOSS),
        take_profit=levels.get(Role.TAKE_PROFIT),
        ended_at=ended.time if ended else None,
        close_price=last.price if last else None,
        close_reason=last.reason if last else "",
        result=result,
    )
