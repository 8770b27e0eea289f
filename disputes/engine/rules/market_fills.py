"""Deals at the market: the client's own instructions, a close by, and a close that the dealer forced."""

from decimal import Decimal
from fractions import Fraction

from brokerage.market.events import Reason
from brokerage.market.money import minor_digits
from brokerage.market.zones import SECOND_US, to_micros
from disputes.engine.inquiry import Question
from disputes.engine.quotes import bars
from disputes.engine.rules import on_bars, prices, remedies
from disputes.engine.rules.execution import Execution
from disputes.engine.verdict import Basis, Finding, Remedy, RemedyKind, Unsettled


def judge_market_fill(question: Question, execution: Execution) -> Finding:
    inquiry, rulebook = question.inquiry, question.inquiry.rulebook
    family = "market_close" if execution.is_close else "market_open"
    question.cite(f"price_{family}")
    flow, since_us = inquiry.market.flow(execution.trade.symbol), execution.requested_us(inquiry)

    def undo(code: str, *rules: str) -> Finding:
        return question.breach(code, *rules, remedy=lambda: remedies.undo(question, execution))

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
    return prices.judge_price(question, flow, execution, allowed, family)


def judge_close_by(question: Question, execution: Execution) -> Finding:
    """Two opposite positions closed against each other are worth the gap between their open prices, at any price."""
    inquiry, trade, own = question.inquiry, execution.trade, execution.fills[0]
    question.cite("close_by")
    partners = [
        (other, close)
        for other in inquiry.history.all_trades
        if other.symbol == trade.symbol and other.side is execution.side
        for close in other.closes
        if close.reason is Reason.CLOSE_BY and close.volume == own.volume
        if abs(close.event.earliest_us - own.event.earliest_us) <= SECOND_US
    ]
    if not partners:
        raise Unsettled("close_by_unmatched", ticket=question.ticket)
    other, partner = min(partners, key=lambda each: abs(each[1].step - own.step))
    question.quote_lines(partner.event)
    question.record(other_ticket=partner.event.ticket)
    instrument = inquiry.market.instrument(trade.symbol)
    lost = instrument.points(own.price - partner.price) * execution.side.sign
    if lost <= 0:
        return question.proper("closed_by")

    def credit() -> list[Remedy]:
        amount, working = remedies.converted(
            question, trade.symbol, instrument.value(lost, own.volume), execution.moment
        )
        higher, lower = sorted((own.price, partner.price), reverse=True)
        working |= {
            "higher_price": higher,
            "lower_price": lower,
            "volume_lots": own.volume,
            "contract_size": instrument.contract_size,
        }
        # One loss, whichever of the two tickets is complained of.
        first_trade, first = min((trade, own), (other, partner), key=lambda each: each[1].step)
        return [
            Remedy(
                kind=RemedyKind.CREDIT,
                ticket=first.event.ticket,
                original_ticket=first_trade.original_ticket,
                occurred_at=first.event.time,
                amount=amount,
                basis=Basis.DIFFERENCE,
                working=working,
            )
        ]

    return question.breach("close_by_paid_a_spread", "worse_price", remedy=credit)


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
            "expiry_price_worse",
            "worse_price",
            remedy=lambda: [remedies.difference(question, execution, due, moment=moment)],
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
    return question.judgement("closed_by_dealer", "dealer_close")


def judge_booked_result(question: Question, execution: Execution) -> Finding | None:
    """Flags a booked result that the prices do not give. The contract's size may be the mistake, so nothing is paid."""
    inquiry, trade = question.inquiry, execution.trade
    instrument = inquiry.market.instruments.get(trade.symbol)
    booked = [fill for fill in execution.fills if fill.event.amount is not None and fill.reason is not Reason.CLOSE_BY]
    if not booked or instrument is None or instrument.quote != inquiry.case.account.currency:
        return None
    logged = sum((inquiry.books.result(trade, fill) for fill in booked), Decimal(0))
    worked = sum((inquiry.books.worked_result(trade, fill) for fill in booked), Decimal(0))
    if worked - logged > Decimal(len(booked)).scaleb(-minor_digits(instrument.quote)):
        raise Unsettled("result_differs", booked_amount=logged, due_amount=worked)
    return None
