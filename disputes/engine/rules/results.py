"""Is the result that was booked for a close the one that its prices give?"""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial

from brokerage.market.events import Reason
from brokerage.market.money import minor_digits, total
from brokerage.market.zones import SECOND_US
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.platform_check import suspects
from disputes.engine.reckoning.requirements import Owed
from disputes.engine.replay.trades import Fill, Trade
from disputes.engine.rules.execution import Execution, executions_of
from disputes.engine.verdict import Asked, Basis, Finding, Obstacle, Remedy, RemedyKind, Standing, Topic, Unsettled


def judge_results(inquiry: Inquiry, trade: Trade) -> Iterator[Finding]:
    if trade.side is None:
        return
    closes = [each for each in executions_of(trade, order_book=inquiry.rulebook.execution.order_book) if each.is_close]
    closes += [Execution(trade, (each,), trade.side.opposite) for each in trade.closes if each.is_netting]
    for execution in closes:
        topic = Topic.STOP_OUT if execution.fills[0].reason is Reason.STOP_OUT else Topic.CLOSING
        question = inquiry.question(topic, execution.first, trade)
        yield from question.ask(partial(_judge, execution=execution))


def judge_booked_result(question: Question, execution: Execution) -> Finding | None:
    """A finding only if the result differs."""
    finding = _judge(question, execution)
    return None if finding is None or finding.standing is Standing.PROPER else finding


def closed_by_with(inquiry: Inquiry, trade: Trade, own: Fill) -> list[tuple[Trade, Fill]]:
    """Every leg of the symbol that was closed by another in that second."""
    legs = (
        (other, close)
        for other in inquiry.history.all_trades
        if other.symbol == trade.symbol
        for close in other.closes
        if close.reason is Reason.CLOSE_BY and abs(close.event.earliest_us - own.event.earliest_us) <= SECOND_US
    )
    return sorted(legs, key=lambda leg: leg[1].step)


def _judge(question: Question, execution: Execution) -> Finding | None:
    inquiry, trade = question.inquiry, execution.trade
    if all(fill.event.amount is None for fill in execution.fills):
        return None
    question.claim(*(fill.event for fill in execution.fills), sums=["amount"])
    question.record(subject="result")
    legs = [(trade, fill) for fill in execution.fills]
    if execution.fills[0].reason is Reason.CLOSE_BY:
        # A platform may book the pair's whole result on either leg.
        legs = closed_by_with(inquiry, trade, execution.fills[0])
        if len({owner.side for owner, _ in legs}) < 2:
            raise Unsettled("close_by_unmatched", ticket=question.ticket)
    question.quote_lines(*(fill.event for _, fill in legs))
    booked = inquiry.money(total(inquiry.books.result(*leg) for leg in legs))
    question.record(booked_amount=booked)
    ranges = [result_range(inquiry, *leg) for leg in legs]
    if sum(low for low, _ in ranges) <= booked <= sum(high for _, high in ranges):
        return question.proper("result_right")

    worked = inquiry.money(exact := sum((_at_mid(inquiry, *leg) for leg in legs), Fraction(0)))
    figures = {"booked_amount": booked, "due_amount": worked}
    first_trade, first = legs[0]
    remedy = Remedy(
        kind=RemedyKind.CREDIT,
        ticket=first.event.ticket,
        original_ticket=first_trade.original_ticket,
        amount=worked - booked,
        basis=Basis.CHARGE,
        working=figures,
    )
    # The contract's size may be the mistake, in which case every other sum is wrong too: so a gain is doubted as well.
    is_short = worked > booked and _speaks_for(inquiry, execution, legs)
    owed = [Owed(remedy=remedy, trade=trade, closes=execution.fills, part="result")] if is_short else []
    finding, obstacle = (
        question.finding(Standing.MISSING_EVIDENCE, "unsettled"),
        _differs(inquiry, trade, booked, exact),
    )
    return replace(finding, obstacle=obstacle, question=Asked.SETTINGS_RIGHT, required=tuple(owed))


def mismatch(inquiry: Inquiry, trade: Trade, close: Fill) -> Obstacle | None:
    """For one close by itself."""
    booked, (low, high) = inquiry.books.result(trade, close), result_range(inquiry, trade, close)
    return None if low <= booked <= high else _differs(inquiry, trade, booked, _at_mid(inquiry, trade, close))


def _differs(inquiry: Inquiry, trade: Trade, booked: Decimal, worked: Fraction) -> Obstacle:
    suspect = suspects.of_result(inquiry, trade, booked, worked)
    return Obstacle(
        "result_differs",
        {"booked_amount": booked, "due_amount": inquiry.money(worked), **(suspect.figures if suspect else {})},
    )


def _speaks_for(inquiry: Inquiry, execution: Execution, legs: list[tuple[Trade, Fill]]) -> bool:
    """A close by's shortfall is one loss, so it goes with the first leg that the complaint names."""
    named = (
        fill for owner, fill in legs if owner is execution.trade or {*owner.tickets} & {*inquiry.complaint.tickets}
    )
    return next(named) is execution.fills[0]


def _gain(inquiry: Inquiry, trade: Trade, close: Fill) -> Fraction:
    """In the quote currency."""
    instrument = inquiry.books.contract(trade)
    points = (Fraction(close.price) - (close.open_price or 0)) * 10**instrument.digits
    return instrument.value(points, close.volume) * (trade.side.sign if trade.side else 0)


def _at_mid(inquiry: Inquiry, trade: Trade, close: Fill) -> Fraction:
    """Not yet rounded, so that a close in two parts comes to the same as a close in one."""
    try:
        return inquiry.books.after_fee(trade, close, inquiry.books.at_mid(trade, close))
    except Unsettled:
        # Only bars, or the deal's own price, give the rate.
        return sum(result_range(inquiry, trade, close)) / Fraction(2)


def result_range(inquiry: Inquiry, trade: Trade, close: Fill) -> tuple[Fraction, Fraction]:
    """The least and the most that may rightly be booked: at any rate from the bid to the ask, rounded either way."""
    instrument, currency = inquiry.books.contract(trade), inquiry.case.account.currency
    gains = [_gain(inquiry, trade, close)]
    if instrument.points(Decimal(1)) * (close.open_price or 0) % 1:
        # An average open price may have been rounded to a point.
        gains = [gains[0] + sign * instrument.value(Fraction(1, 2), close.volume) for sign in (-1, 1)]
    rates = _rates(inquiry, trade, close) if any(gains) else [Fraction(1)]
    values = [gain * rate for gain in gains for rate in rates]
    # A conversion fee may be waived.
    values.append(inquiry.books.after_fee(trade, close, min(values)))
    # A converted sum may have been rounded twice.
    slack = Fraction(1, 10 ** minor_digits(currency)) * (instrument.quote != currency)
    return Fraction(inquiry.money(min(values))) - slack, Fraction(inquiry.money(max(values))) + slack


def _rates(inquiry: Inquiry, trade: Trade, close: Fill) -> list[Fraction]:
    instrument, currency = inquiry.market.instrument(trade.symbol), inquiry.case.account.currency
    # A pair in the account's own currency converts itself, and a platform takes the close's price for the rate.
    converts_itself = instrument.base == currency != instrument.quote and close.price > 0
    own = [1 / Fraction(close.price)] if converts_itself else []
    moment = (close.event.earliest_us, close.event.latest_us)
    try:
        return [*own, *inquiry.market.rate_range(instrument.quote, currency, moment, traded=trade.symbol)]
    except Unsettled:
        if not own:
            raise
        widest = Fraction(inquiry.rulebook.quotes.large_move_percent) / 100
        return [own[0] * (1 - widest), own[0] * (1 + widest)]
