"""Deals at the market: the client's own instructions, a close by, and a close that the dealer forced."""

from fractions import Fraction

from brokerage.market.money import total
from brokerage.market.zones import to_micros
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.quotes import bars
from disputes.engine.reckoning.requirements import NotClosed, Repriced, undoing
from disputes.engine.replay.trades import Fill, Trade
from disputes.engine.rules import on_bars, prices, spreads
from disputes.engine.rules.execution import Execution
from disputes.engine.rules.results import closed_by_with
from disputes.engine.rules.results import judge_booked_result as judge_booked_result
from disputes.engine.verdict import Asked, Finding, Unsettled


def judge_market_fill(question: Question, execution: Execution) -> Finding:
    inquiry, rulebook = question.inquiry, question.inquiry.rulebook
    family = "market_close" if execution.is_close else "market_open"
    question.cite(f"price_{family}")
    flow, since_us = inquiry.market.flow(execution.trade.symbol), execution.requested_us(inquiry)

    def undo(code: str, *rules: str) -> Finding:
        return question.breach(code, *rules, requires=lambda: [undoing(execution)])

    if not flow.is_known(*execution.moment) and bars.has_bar(flow, execution.moment[0]):
        return on_bars.judge_market_fill(question, execution)
    if rulebook.has(f"undo_{family}_before_opening") and all(map(flow.is_before_opening, execution.moment)):
        return undo("filled_before_opening", f"undo_{family}_before_opening")

    allowed = prices.allowed_at_market(inquiry, flow, execution, since_us)
    span = flow.between(since_us, execution.last.latest_us)
    question.show(flow, span.start, "request")
    question.show(flow, span.stop - 1, "in_force")
    if (error := prices.error_quote_used(flow, execution, allowed, since_us)) is not None:
        question.show_error(flow, error)
        return undo(
            "filled_at_error_quote", rulebook.first_of(f"undo_{family}_error_quote", f"undo_{family}"), "error_quote"
        )
    if rulebook.remedies.far_from_flow == "as_error_quote" and flow.is_far(
        abs(allowed.excess(flow, execution)), span.stop - 1
    ):
        flow.require(since_us, execution.last.earliest_us)
        question.record(low_price=flow.instrument.price(allowed.low), high_price=flow.instrument.price(allowed.high))
        return undo("filled_far_from_flow", f"undo_{family}", "far_from_flow")
    finding = prices.judge_price(question, flow, execution, allowed, family)
    return (finding.code == "price_allowed" and spreads.judge_market_price(question, flow, execution, span)) or finding


def judge_close_by(question: Question, execution: Execution) -> Finding:
    """Two opposite positions closed against each other are worth the gap between their open prices, at any price."""
    inquiry, trade, own = question.inquiry, execution.trade, execution.fills[0]
    question.cite("close_by")
    other, partner = _partner(inquiry, trade, own)
    question.quote_lines(partner.event)
    question.claim(partner.event)
    question.record(other_ticket=partner.event.ticket)
    if (own.price - partner.price) * execution.side.sign <= 0:
        return question.proper("closed_by")
    # One loss, whichever of the two tickets is complained of: the earlier row should have had the later one's price.
    (first_trade, first), (_, second) = sorted(((trade, own), (other, partner)), key=lambda each: each[1].step)
    side = execution.side if first is own else execution.side.opposite
    due = inquiry.market.instrument(trade.symbol).points(second.price)
    required = Repriced(Execution(first_trade, (first,), side), due, names_the_loss=True)
    return question.breach("close_by_paid_a_spread", "worse_price", requires=lambda: [required])


def _partner(inquiry: Inquiry, trade: Trade, own: Fill) -> tuple[Trade, Fill]:
    """Legs that share a price are pairs. Those left over are paired in the order of the log."""
    legs = closed_by_with(inquiry, trade, own)
    ours, theirs = ([leg for leg in legs if (leg[0].side is trade.side) == same] for same in (True, False))

    def lots_at_own_price(side: list[tuple[Trade, Fill]]) -> Fraction:
        return Fraction(total(close.volume for _, close in side if close.price == own.price))

    if lots_at_own_price(ours) <= lots_at_own_price(theirs):
        alike = (leg for leg in theirs if leg[1].price == own.price)
        return min(alike, key=lambda leg: (leg[1].volume != own.volume, abs(leg[1].step - own.step)))
    for same_price in (True, False):
        for leg in list(ours):
            fits = (each for each in theirs if each[1].volume == leg[1].volume)
            if match := next((each for each in fits if not same_price or each[1].price == leg[1].price), None):
                if leg[1] is own:
                    return match
                ours.remove(leg)
                theirs.remove(match)
    raise Unsettled("close_by_unmatched", ticket=own.event.ticket)


def judge_forced_close(question: Question, execution: Execution) -> Finding:
    """The dealer may close an expired contract. Any other forced close needs its reason."""
    inquiry, (start_us, end_us) = question.inquiry, execution.moment
    flow = inquiry.market.flow(execution.trade.symbol)
    expires_at = flow.instrument.expires_at
    if expires_at and inquiry.rulebook.has("expiry_close") and end_us >= to_micros(expires_at):
        question.record(expired_at=expires_at)
        if not inquiry.rulebook.has("expiry_price"):
            return question.judgement("official_closing_price_needed", "expiry_close")
        question.cite("expiry_close", "expiry_price")
        last = flow.index_at(to_micros(expires_at))
        if last < 0 or flow.hours.longest_open_us(flow.time(last), to_micros(expires_at)) > flow.break_us:
            flow.require(to_micros(expires_at), to_micros(expires_at))
        question.show(flow, last, "last")
        due = Fraction(flow.price(last, execution.side.deals_at))
        question.record(due_price=flow.instrument.price(due))
        if (execution.price * 10**flow.instrument.digits - due) * execution.side.sign <= 0:
            return question.proper("closed_at_expiry")
        moment = (flow.time(last), flow.time(last))
        return question.breach(
            "expiry_price_worse", "worse_price", requires=lambda: [Repriced(execution, due, moment=moment)]
        )
    if flow.is_known(start_us, end_us):
        since_us = execution.requested_us(inquiry)
        if (
            prices.error_quote_used(
                flow, execution, prices.allowed_at_market(inquiry, flow, execution, since_us), since_us
            )
            is not None
        ):
            return judge_market_fill(question, execution)
    return question.open_point(
        "closed_by_dealer", "dealer_close", asks=Asked.UNDO_EXECUTION, requires=lambda: [NotClosed(execution)]
    )
