"""Was each night's swap what the instrument's swap points give?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import partial

from brokerage.market.calendars import WEEKDAYS
from brokerage.market.events import Event, EventKind, Side
from brokerage.market.money import total
from brokerage.market.zones import HOUR_US, SECOND_US, to_micros
from disputes.engine.case import ComplaintKind
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.prior_remedies import is_on
from disputes.engine.reckoning.requirements import Owed
from disputes.engine.replay.rollovers import rollovers
from disputes.engine.replay.sources import SNAPSHOT
from disputes.engine.replay.trades import Trade
from disputes.engine.verdict import Basis, Finding, Obstacle, Remedy, RemedyKind, Standing, Topic, Unsettled

_USUAL_TRIPLE_NIGHTS = (WEEKDAYS.index("wednesday"), WEEKDAYS.index("friday"))


@dataclass(frozen=True)
class Night:
    """A rollover, or a swap booked with none near it, and the rows that booked it."""

    at: datetime
    is_rollover: bool
    rows: tuple[Event, ...] = ()

    @property
    def logged_at(self) -> datetime:
        return self.rows[0].time if self.rows else self.at


def judge_swaps(inquiry: Inquiry, trade: Trade) -> Iterator[Finding]:
    instrument = inquiry.market.instruments.get(trade.symbol)
    points = (instrument.swap_long if trade.side is Side.BUY else instrument.swap_short) if instrument else None
    if not trade.opens:
        return
    dated, totals = trade.events(EventKind.SWAP), [each.event for each in trade.closes if each.event.swap is not None]
    if points is None:
        yield from _without_swap_points(inquiry, trade, dated, totals)
        return
    nights = _nights(inquiry, trade)
    if totals and not dated:
        groups = [[*nights, Night(totals[-1].time, is_rollover=False, rows=tuple(totals))]] if not trade.volume else []
    else:
        groups = _by_lodging_limit(inquiry, trade, _since_snapshot(inquiry, trade, nights))
    for group in groups:
        nearest = min(group, key=lambda each: abs(to_micros(each.logged_at) - inquiry.claimed_us))
        question = inquiry.question(Topic.SWAP, nearest.logged_at, trade)
        question.since, question.until = group[0].at, group[-1].logged_at
        _claim(question, trade, [row for night in group for row in night.rows])
        untouched = question.fork()
        [finding] = question.ask(partial(_judge, trade=trade, nights=group, points=points))
        yield finding
        if finding.figures.get("maybe_tripled") and finding.standing is Standing.BREACH:
            untouched.cite("rollover")
            unknown = Obstacle("triple_night_unknown", {"symbol": trade.symbol})
            yield replace(
                untouched.finding(Standing.MISSING_EVIDENCE, "unsettled"), obstacle=unknown, lines=finding.lines
            )
    if not groups and (inquiry.complaint.kind is ComplaintKind.SWAP or any(each.swap for each in totals)):
        at = (
            inquiry.complaint.occurred_at if inquiry.complaint.kind is ComplaintKind.SWAP else trade.opens[0].event.time
        )
        question = inquiry.question(Topic.SWAP, at, trade)
        _claim(question, trade, totals)
        yield from question.ask(partial(_without_nights, points=points))


def _since_snapshot(inquiry: Inquiry, trade: Trade, nights: list[Night]) -> list[Night]:
    """Nights before a snapshot are one total in it. They are left out, unless that is the time complained of."""
    if trade.opens[0].event.file != SNAPSHOT or inquiry.claimed_us < inquiry.books.start_us:
        return nights
    return [each for each in nights if each.rows or to_micros(each.at) >= inquiry.books.start_us]


def _claim(question: Question, trade: Trade, rows: Sequence[Event]) -> None:
    question.claim_entries(*(each for each in rows if each.kind is EventKind.SWAP))
    # Beside each night's row, a close's total must be their sum.
    dated, totals = trade.events(EventKind.SWAP), [each.event for each in trade.closes]
    if not dated or trade.volume or total(each.amount for each in dated) == total(each.swap for each in totals):
        question.claim(*totals, sums=["swap"])


def _without_swap_points(inquiry: Inquiry, trade: Trade, dated: list[Event], totals: list[Event]) -> list[Finding]:
    """Such a swap is left open only where it is the sum disputed."""
    kind, rows = inquiry.complaint.kind, dated or [each for each in totals if each.swap]
    if not rows and kind is not ComplaintKind.SWAP:
        return []
    nearest = min(rows, key=lambda each: abs(each.earliest_us - inquiry.claimed_us), default=None)
    question = inquiry.question(Topic.SWAP, nearest if nearest and dated else inquiry.complaint.occurred_at, trade)
    question.cite("rollover")
    _claim(question, trade, rows)
    if dated or kind in (ComplaintKind.SWAP, ComplaintKind.CHARGE):
        unknown = Obstacle("swap_points_unknown", {"symbol": trade.symbol})
        return [replace(question.finding(Standing.MISSING_EVIDENCE, "unsettled"), obstacle=unknown)]
    question.record(charge="swap", booked_amount=inquiry.money(total(each.swap for each in rows)))
    return [question.note("not_checked")]


def _without_nights(question: Question, points: Decimal) -> Finding:
    question.cite("rollover")
    question.inquiry.record.money.require(question.inquiry.claimed_us, question.inquiry.claimed_us)
    if question.trade and question.trade.volume and any(each.event.swap for each in question.trade.closes):
        raise Unsettled("swap_undated", ticket=question.ticket)
    if question.trade and (nights := _nights(question.inquiry, question.trade)):
        return _judge_accrued(question, question.trade, nights, points)
    return question.proper("no_rollover")


def _judge_accrued(question: Question, trade: Trade, nights: Sequence[Night], points: Decimal) -> Finding:
    """A snapshot's one total may hold commission too, so it can prove the swap right, but never wrong."""
    inquiry = question.inquiry
    accrued = total(each.accrued for each in inquiry.case.account.holdings if each.ticket in trade.tickets)
    commission = (inquiry.market.instrument(trade.symbol).commission or Decimal(0)) * trade.opens[0].volume
    for share in dict.fromkeys((Decimal(0), commission / 2, commission)):
        finding = _judge(question.fork(), trade, nights, points, booked=inquiry.money(accrued + share))
        if finding.code == "swap_right":
            return finding
    raise Unsettled("swap_undated", ticket=question.ticket)


def _nights(inquiry: Inquiry, trade: Trade) -> list[Night]:
    window_us = inquiry.rulebook.rollover.window_seconds * SECOND_US
    end_us = inquiry.decided_us if trade.volume else trade.volumes[-1][0].latest_us
    nights = [
        Night(at, is_rollover=True)
        for at in rollovers(inquiry.case, trade.opens[0].event.earliest_us - window_us, end_us)
        if any(_volumes(inquiry, trade, at))
    ]
    for row in trade.events(EventKind.SWAP):
        place = next(
            (at for at, each in enumerate(nights) if abs(to_micros(each.at) - row.earliest_us) <= 12 * HOUR_US), None
        )
        if place is None:
            nights.append(Night(row.time, is_rollover=False, rows=(row,)))
        else:
            nights[place] = replace(nights[place], rows=(*nights[place].rows, row))
    return sorted(nights, key=lambda each: each.at)


def _volumes(inquiry: Inquiry, trade: Trade, at: datetime) -> set[Decimal]:
    """A position opened or closed during the rollover's few seconds may or may not be rolled over."""
    start_us = to_micros(at)
    end_us = start_us + inquiry.rulebook.rollover.window_seconds * SECOND_US
    during = {volume for event, volume in trade.volumes if start_us <= event.earliest_us <= end_us}
    return {trade.volume_at(start_us - 1), *during}


def _by_lodging_limit(inquiry: Inquiry, trade: Trade, nights: list[Night]) -> list[list[Night]]:
    """The nights that may still be complained of are settled as one sum; each older or unlogged one stands alone."""
    complaint, money = inquiry.complaint, inquiry.record.money
    paid = [each for each in inquiry.case.prior_remedies if each.basis is Basis.SWAP and is_on(each, trade)]
    disputed = min(nights, key=lambda each: abs(to_micros(each.logged_at) - inquiry.claimed_us), default=None)

    def is_open(night: Night) -> bool:
        in_time = not inquiry.calendar.is_late(complaint, night.logged_at)
        waived = night is disputed and complaint.waived and complaint.kind is ComplaintKind.SWAP
        mended = any(
            each.occurred_at and each.priced_through and each.occurred_at <= night.at <= each.priced_through
            for each in paid
        )
        logged = night.rows or money.covers(to_micros(night.at), to_micros(night.at) + inquiry.request_limit_us)
        return bool(logged) and (in_time or waived or mended)

    together = [each for each in nights if is_open(each)]
    return [*([together] if together else []), *([each] for each in nights if each not in together)]


def _judge(
    question: Question, trade: Trade, nights: Sequence[Night], points: Decimal, booked: Decimal | None = None
) -> Finding:
    """`booked` is given where no row has it."""
    inquiry = question.inquiry
    question.cite("rollover")
    instrument = inquiry.market.instrument(trade.symbol)
    stated = inquiry.rulebook.rollover.triple_night
    triple_day = (
        instrument.triple_swap_day if instrument.triple_swap_day is not None else stated and WEEKDAYS.index(stated)
    )
    rows = [row for night in nights for row in night.rows]
    question.quote_lines(*rows)
    if booked is None and not rows:
        inquiry.record.money.require(to_micros(nights[0].at), to_micros(nights[-1].at) + inquiry.request_limit_us)
    if booked is None:
        booked = total(row.amount if row.kind is EventKind.SWAP else row.swap for row in rows)

    def due(tripled: int | None, only: Sequence[Night] = nights, *, any_rate: bool = False) -> tuple[Decimal, Decimal]:
        """At the mid, or at `any_rate` from the bid to the ask."""
        low = high = Decimal(0)
        for night in (each for each in only if each.is_rollover):
            count = 3 if night.at.weekday() == tripled else 1
            values = [instrument.value(Fraction(points) * count, lots) for lots in _volumes(inquiry, trade, night.at)]
            rates = _rates(inquiry, trade, night, any_rate=any_rate) if any(values) else [Fraction(1)]
            amounts = [inquiry.money(value * rate) for value in values for rate in rates]
            low, high = low + min(amounts), high + max(amounts)
        return low, high

    def fits(amount: Decimal, tripled: int | None, only: Sequence[Night] = nights) -> bool:
        low, high = due(tripled, only, any_rate=True)
        return low <= amount <= high

    def looks_tripled(day: int) -> bool:
        on_day = [each for each in nights if each.is_rollover and each.at.weekday() == day]
        if on_day and (
            fits(booked, day)
            or any(fits(row.amount or Decimal(0), day, [each]) for each in on_day for row in each.rows)
        ):
            return True
        return bool(on_day) and day in _USUAL_TRIPLE_NIGHTS and booked < due(day)[0] < due(None)[0]

    tripled = triple_day if isinstance(triple_day, int) else None
    if triple_day is None and not fits(booked, None):
        # What is proven is only what is owed even if that night was the triple one.
        tripled = min(filter(looks_tripled, range(5)), key=lambda day: due(day)[0], default=None)
        question.record(maybe_tripled=tripled is not None or None)
    low, high = due(tripled)
    nearest = booked if fits(booked, tripled) else min(max(booked, low), high)
    charged = sum(3 if each.at.weekday() == tripled else 1 for each in nights if each.is_rollover)
    question.record(
        booked_amount=inquiry.money(booked), due_amount=inquiry.money(nearest), swap_points=points, nights=charged
    )
    if question.figures.get("maybe_tripled") and booked >= nearest:
        raise Unsettled("triple_night_unknown", symbol=trade.symbol)
    if booked == nearest:
        return question.proper("swap_right")
    owed = inquiry.money(nearest - booked)
    if owed < 0 and not (inquiry.by_company and inquiry.rulebook.has("better_swap")):
        return question.proper("swap_better")
    remedy = Remedy(
        kind=RemedyKind.CREDIT if owed > 0 else RemedyKind.DEBIT,
        amount=owed,
        occurred_at=nights[0].at,
        basis=Basis.SWAP,
        working={"due_amount": inquiry.money(nearest), "booked_amount": inquiry.money(booked)},
        priced_through=nights[-1].logged_at,
    )
    required = [Owed(remedy=remedy, trade=trade, part="swap")]
    return question.breach("swap_wrong", "worse_charge" if owed > 0 else "better_swap", requires=lambda: required)


def _rates(inquiry: Inquiry, trade: Trade, night: Night, *, any_rate: bool) -> list[Fraction]:
    pair = (inquiry.market.instrument(trade.symbol).quote, inquiry.case.account.currency)
    moments = [(at, at) for at in _moments(inquiry, trade, night)]
    mids = [inquiry.market.rate(*pair, each, traded=trade.symbol) for each in moments]
    sides = (rate for each in moments for rate in inquiry.market.rate_range(*pair, each, traded=trade.symbol))
    return [*mids, *(sides if any_rate else ())]


def _moments(inquiry: Inquiry, trade: Trade, night: Night) -> list[int]:
    """When the server may have taken its rate: as the rollover began, or in the second in which it booked the swap."""
    start_us = to_micros(night.at)
    row = night.rows[0] if night.rows else None
    if row is None or not 0 <= row.earliest_us - start_us <= inquiry.rulebook.rollover.window_seconds * SECOND_US:
        return [start_us]
    source, target = inquiry.market.instrument(trade.symbol).quote, inquiry.case.account.currency
    moment = (row.earliest_us, row.latest_us)
    try:
        return [
            *inquiry.market.rate_changes(source, target, (start_us, start_us), traded=trade.symbol),
            *inquiry.market.rate_changes(source, target, moment, traded=trade.symbol),
        ]
    except Unsettled:
        return [row.earliest_us]
