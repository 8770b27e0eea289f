"""Was each night's swap, and each roll to the next contract, what the instrument's settings of that night give?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import cache, partial

from brokerage.market.calendars import WEEKDAYS
from brokerage.market.events import Event, EventKind
from brokerage.market.instruments import SWAP_SETTINGS
from brokerage.market.money import total
from brokerage.market.zones import to_micros
from disputes.engine.case import ComplaintKind
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.platform_check import doubts
from disputes.engine.prior_remedies import is_on
from disputes.engine.reckoning.requirements import Owed
from disputes.engine.replay.sources import SNAPSHOT
from disputes.engine.replay.trades import Trade
from disputes.engine.rules.swap_nights import Night as Night
from disputes.engine.rules.swap_nights import (
    Sum,
    lacks_rate,
    multiplier,
    night_figures,
    nights_of,
    roll_due,
    rolls_of,
    settings_of,
    sum_due,
)
from disputes.engine.verdict import Asked, Basis, Finding, Obstacle, Remedy, RemedyKind, Standing, Topic, Unsettled

_USUAL_TRIPLE_NIGHTS = (WEEKDAYS.index("wednesday"), WEEKDAYS.index("friday"))


def judge_swaps(inquiry: Inquiry, trade: Trade) -> Iterator[Finding]:
    if not trade.opens:
        return
    instrument = inquiry.market.instruments.get(trade.symbol)
    dated, totals = trade.events(EventKind.SWAP), [each.event for each in trade.closes if each.event.swap is not None]
    end_us = inquiry.decided_us if trade.volume else trade.volumes[-1][0].latest_us
    rates = [each.swap_rate(trade.side) for each in instrument.during(trade.opened_us, end_us)] if instrument else []
    if all(each is None for each in rates) and not rolls_of(inquiry, trade):
        yield from _without_swap_points(inquiry, trade, dated, totals)
        return
    nights = nights_of(inquiry, trade)
    if totals and not dated:
        groups = [[*nights, Night(totals[-1].time, is_rollover=False, rows=tuple(totals))]] if not trade.volume else []
    else:
        groups = _by_lodging_limit(inquiry, trade, _since_snapshot(inquiry, trade, nights))
        groups = [part for group in groups for part in _by_what_is_known(inquiry, trade, group)]
    for group in groups:
        nearest = min(group, key=lambda each: abs(to_micros(each.logged_at) - inquiry.claimed_us))
        question = inquiry.question(Topic.SWAP, nearest.logged_at, trade)
        question.since, question.until = group[0].at, group[-1].logged_at
        _claim(question, trade, [row for night in group for row in night.rows])
        untouched = question.fork()
        [finding] = question.ask(partial(_judge, trade=trade, nights=group))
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
        yield from question.ask(_without_nights)


def _by_what_is_known(inquiry: Inquiry, trade: Trade, nights: list[Night]) -> list[list[Night]]:
    """A night that cannot be proven holds up no other."""
    instrument = inquiry.market.instrument(trade.symbol)
    groups: dict[object, list[Night]] = {}
    for night in nights:
        known = instrument.unknown_at(to_micros(night.at), SWAP_SETTINGS)
        groups.setdefault((lacks_rate(inquiry, trade, night), known, night.may_hold_swap), []).append(night)
    return list(groups.values())


def _since_snapshot(inquiry: Inquiry, trade: Trade, nights: list[Night]) -> list[Night]:
    """Nights before a snapshot are one total in it. They are left out, unless that is the time complained of."""
    if trade.opens[0].event.file != SNAPSHOT or inquiry.claimed_us < inquiry.books.start_us:
        return nights
    return [each for each in nights if each.rows or to_micros(each.at) >= inquiry.books.start_us]


def _claim(question: Question, trade: Trade, rows: Sequence[Event]) -> None:
    question.claim_entries(*(each for each in rows if each.kind is not EventKind.CLOSE))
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


def _without_nights(question: Question) -> Finding:
    question.cite("rollover")
    question.inquiry.record.money.require(question.inquiry.claimed_us, question.inquiry.claimed_us)
    if question.trade and question.trade.volume and any(each.event.swap for each in question.trade.closes):
        raise Unsettled("swap_undated", ticket=question.ticket)
    if question.trade and (nights := nights_of(question.inquiry, question.trade)):
        return _judge_accrued(question, question.trade, nights)
    return question.proper("no_rollover")


def _judge_accrued(question: Question, trade: Trade, nights: Sequence[Night]) -> Finding:
    """A snapshot's one total may hold commission too, so it can prove the swap right, but never wrong."""
    inquiry = question.inquiry
    accrued = total(each.accrued for each in inquiry.case.account.holdings if each.ticket in trade.tickets)
    commission = (inquiry.books.contract(trade).commission or Decimal(0)) * trade.opens[0].volume
    for share in dict.fromkeys((Decimal(0), commission / 2, commission)):
        finding = _judge(question.fork(), trade, nights, booked=inquiry.money(accrued + share))
        if finding.code == "swap_right":
            return finding
    raise Unsettled("swap_undated", ticket=question.ticket)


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


def _judge(question: Question, trade: Trade, nights: Sequence[Night], booked: Decimal | None = None) -> Finding:
    """`booked` is given where no row has it."""
    inquiry = question.inquiry
    question.cite("rollover")
    rows = [row for night in nights for row in night.rows]
    question.quote_lines(*rows)
    if any(lacks_rate(inquiry, trade, each) for each in nights):
        raise Unsettled("swap_points_unknown", symbol=trade.symbol)
    if booked is None and not rows:
        inquiry.record.money.require(to_micros(nights[0].at), to_micros(nights[-1].at) + inquiry.request_limit_us)
    if booked is None:
        booked = total(row.swap if row.kind is EventKind.CLOSE else row.amount for row in rows)
    due = _due(question, trade, nights, booked)
    nearest = due.nearest(booked)
    question.record(booked_amount=inquiry.money(booked), due_amount=inquiry.money(nearest))
    if due.fair[0] != due.fair[1]:
        question.record(least_amount=due.fair[0], most_amount=due.fair[1])
    if rolls := [roll for night in nights for roll in night.rolls]:
        question.record(roll_amount=total(roll_due(inquiry, trade, each).fair[0] for each in rolls))
    if question.figures.get("maybe_tripled") and booked >= nearest:
        raise Unsettled("triple_night_unknown", symbol=trade.symbol)
    is_asked = inquiry.complaint.kind in (ComplaintKind.SWAP, ComplaintKind.CHARGE)
    if (is_asked or booked != nearest) and not question.figures.get("maybe_tripled"):
        question.record(**night_figures(inquiry, trade, nights))
    if booked == nearest:
        return question.proper("swap_right")
    finding = _differing(question, trade, nights, inquiry.money(booked), inquiry.money(nearest))
    if not any(each.is_rollover or not each.rolls for each in nights):
        return finding
    return doubts.if_known_later(inquiry, finding, [trade.symbol], SWAP_SETTINGS, to_micros(nights[0].at))


def _due(question: Question, trade: Trade, nights: Sequence[Night], booked: Decimal) -> Sum:
    """Where the triple night is not known, what is proven is only what is owed even if a likely night was the one."""
    inquiry = question.inquiry
    settings = [settings_of(inquiry, trade, each)[0] for each in nights]
    unknown = [at for at, each in enumerate(nights) if multiplier(inquiry, settings[at], each) is None]

    @cache
    def of_night(at: int, is_tripled: bool) -> Sum:
        return sum_due(inquiry, trade, nights[at], nights[at].at.weekday() if is_tripled else None)

    def due(tripled: int | None) -> Sum:
        return sum((of_night(at, each.at.weekday() == tripled) for at, each in enumerate(nights)), Sum())

    def looks_tripled(day: int) -> bool:
        on_day = [at for at in unknown if nights[at].at.weekday() == day]
        rows = ((at, row.amount or Decimal(0)) for at in on_day for row in nights[at].rows)
        if on_day and (due(day).fits(booked) or any(of_night(at, True).fits(amount) for at, amount in rows)):
            return True
        return bool(on_day) and day in _USUAL_TRIPLE_NIGHTS and booked < due(day).fair[0] < due(None).fair[0]

    tripled = None
    if not due(None).fits(booked):
        _require_weekend_known(inquiry, trade, nights)
        tripled = min(filter(looks_tripled, range(5)), key=lambda day: due(day).fair[0], default=None)
        question.record(maybe_tripled=tripled is not None or None)
    counts = (multiplier(inquiry, *each, tripled) for each in zip(settings, nights, strict=True))
    charged = total(Decimal(1) if each is None else each for each in counts)
    question.record(swap_points=settings[0].swap_rate(trade.side), nights=charged if charged % 1 else int(charged))
    if due(tripled).fits(booked):
        return due(tripled)

    def as_booked_if_right(at: int) -> Sum:
        own, paid = of_night(at, nights[at].at.weekday() == tripled), total(each.amount for each in nights[at].rows)
        is_dated = all(each.kind is not EventKind.CLOSE for each in nights[at].rows)
        return Sum(*[(paid, paid)] * 3) if nights[at].rows and is_dated and own.fits(paid) else own

    return sum(map(as_booked_if_right, range(len(nights))), Sum())


def _require_weekend_known(inquiry: Inquiry, trade: Trade, nights: Sequence[Night]) -> None:
    """What trades on Saturdays may be charged every night, unless its settings say how the weekend is paid for."""
    for night in nights:
        at, settings = night.at.astimezone(inquiry.case.zone), settings_of(inquiry, trade, night)[0]
        if night.is_rollover or night.rolls or settings.swap_days or settings.triple_swap_day is not None:
            continue
        days = (at - timedelta(days=back) for back in range((at - trade.opens[0].event.time).days + 1))
        is_total = any(row.kind is EventKind.CLOSE for row in night.rows)
        if any(each.weekday() >= 5 for each in (days if is_total else [at])):
            saturday = at.replace(hour=12) - timedelta(days=(at.weekday() - 5) % 7)
            if inquiry.market.flow(trade.symbol).hours.session_at(to_micros(saturday)):
                raise Unsettled("swap_days_unknown", symbol=trade.symbol)


def _differing(question: Question, trade: Trade, nights: Sequence[Night], booked: Decimal, due: Decimal) -> Finding:
    inquiry, owed = question.inquiry, due - booked
    is_unsure = any(each.may_hold_swap for each in nights)
    if owed < 0 and (is_unsure or not (inquiry.by_company and inquiry.rulebook.has("better_swap"))):
        return question.proper("swap_better")
    remedy = Remedy(
        kind=RemedyKind.CREDIT if owed > 0 else RemedyKind.DEBIT,
        amount=owed,
        occurred_at=nights[0].at,
        basis=Basis.SWAP,
        working={"due_amount": due, "booked_amount": booked},
        priced_through=nights[-1].logged_at,
    )
    required = [Owed(remedy=remedy, trade=trade, part="swap")]
    if is_unsure:
        return question.open_point("swap_wrong", "worse_charge", asks=Asked.NOT_ENTITLED, requires=lambda: required)
    return question.breach("swap_wrong", "worse_charge" if owed > 0 else "better_swap", requires=lambda: required)
