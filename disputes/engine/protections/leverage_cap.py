"""Did the equity cover the margin due, with the new position?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from brokerage.market.money import total
from brokerage.market.zones import DAY_US
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.protections.asking import ask
from disputes.engine.protections.regimes import Regime, margin_due, regime_of
from disputes.engine.quotes import bars
from disputes.engine.reckoning.requirements import NotOpened
from disputes.engine.replay.account import Tally
from disputes.engine.replay.balances import Balances, Guess, Position
from disputes.engine.replay.trades import Trade
from disputes.engine.rules.execution import Execution, executions_of
from disputes.engine.rules.margin_checks import on_every_guess, quoted_equities
from disputes.engine.verdict import Finding, Topic, Unsettled


def judge_openings(inquiry: Inquiry, trades: Sequence[Trade]) -> Iterator[Finding]:
    order_book, tally = inquiry.rulebook.execution.order_book, Tally(inquiry.books)
    openings = (each for trade in trades for each in executions_of(trade, order_book=order_book) if not each.is_close)
    # An order that is filled in parts, at different times, must be covered at each.
    parts = (
        replace(each, fills=tuple(fill for fill in each.fills if fill.event.time == at))
        for each in openings
        for at in dict.fromkeys(fill.event.time for fill in each.fills)
    )
    for opening in sorted(parts, key=lambda each: each.fills[0].step):
        if (regime := regime_of(inquiry.case.account, opening.moment[0])) is None:
            continue
        question = inquiry.question(Topic.OPENING, opening.first, opening.trade)
        question.record(deal="open", fill_price=opening.fills[0].price, volume_lots=opening.volume)
        instrument = inquiry.market.instruments.get(opening.trade.symbol)
        ban = instrument and regime.ban_on(instrument.at(opening.moment[0]), opening.moment[0])
        if ban:
            yield from ask(
                question, regime, "leverage_cap", partial(_breach, opening=opening, code="banned"), ban.cites
            )
        else:
            yield from ask(
                question, regime, "leverage_cap", partial(_judge, opening=opening, regime=regime, tally=tally)
            )


def _judge(question: Question, opening: Execution, regime: Regime, tally: Tally) -> Finding | None:
    inquiry, (start_us, end_us) = question.inquiry, opening.moment
    before = tally.before(opening.fills[0].step, start_us)
    added = Position(
        trade=opening.trade,
        symbol=opening.trade.symbol,
        side=opening.side,
        lots=Fraction(opening.volume),
        price=opening.price,
        opened=opening.moment,
    )

    def is_covered(asking: Question, guess: Guess) -> bool | None:
        held = replace(before, guess=guess)
        due = margin_due(held.with_position(added), regime)
        if held.positions and due <= margin_due(held, regime):
            return None
        since_us = max(opening.requested_us(inquiry), start_us - inquiry.rulebook.execution.assumed_request_us)
        equity = _best_equity(held, since_us, end_us, due)
        asking.record(equity_amount=inquiry.money(equity), margin_due_amount=inquiry.money(due))
        return inquiry.money(equity) >= inquiry.money(due)

    # A deal that adds nothing to the margin due, such as a hedge, needs no cover.
    covered = on_every_guess(question, is_covered, gist=lambda each: each is False)
    if covered is None:
        return None
    return question.proper("within_leverage_cap") if covered else _breach(question, opening, code="over_leverage_cap")


def _best_equity(held: Balances, start_us: int, end_us: int, due: Fraction) -> Fraction:
    """The server may have measured at any quote of that time."""
    start_us = min(max([start_us, *(each.opened[0] for each in held.positions)]), end_us)
    flows = [held.market.flow(each.symbol) for each in held.positions]
    if all(flow.is_known(end_us, end_us) or flow.is_known(start_us, start_us) for flow in flows):
        holes = [flow.hole(start_us, start_us) for flow in flows]
        start_us = max([start_us, *(min(hole[1], end_us) for hole in holes if hole)])
        return max(quoted_equities(held, start_us, end_us))
    low, high = held.equity_range(start_us, end_us)
    if low < due <= high:
        raise Unsettled("bars_only", symbol=next(each for each in flows if each.hole(end_us, end_us)).instrument.symbol)
    return low if low >= due else high


def _breach(question: Question, opening: Execution, code: str) -> Finding:
    """The position is void if it lost. One that gained is left to the client."""

    def required() -> list[NotOpened]:
        has_lost = _has_lost(question.inquiry, opening.trade)
        question.record(has_gained=not has_lost or None)
        return [NotOpened(opening)] if has_lost else []

    return question.breach(code, requires=required)


def _has_lost(inquiry: Inquiry, trade: Trade) -> bool:
    """With its charges, and with what is still open at the last price held."""
    position = trade.netted_into if trade.netted_into and not trade.closes and not trade.volume else trade
    booked = Fraction(total(inquiry.books.booked(position).values()))
    if not position.volume or position.side is None:
        return booked < 0
    flow, side = inquiry.market.flow(position.symbol), position.side.opposite.deals_at
    index = flow.index_at(inquiry.decided_us)
    if index >= 0 and flow.time(index) >= position.opened_us - DAY_US:
        last_us, prices = flow.time(index), [Fraction(flow.price(index, side))]
    elif flow.held.bars and (span := bars.touching(flow, position.opened_us, inquiry.decided_us)):
        last_us = int(span.bars.times[span.rows.stop - 1])
        prices = list(inquiry.market.price_range(position.symbol, side, last_us, last_us))
    else:
        flow.require(inquiry.decided_us, inquiry.decided_us)
        raise Unsettled("bars_only", symbol=position.symbol)
    contract = inquiry.books.contract(position)
    rates = inquiry.market.rate_range(
        contract.quote, inquiry.case.account.currency, (last_us, last_us), traded=position.symbol
    )
    gains = ((each - position.open_price * 10**contract.digits) * position.side.sign for each in prices)
    lost = {booked + contract.value(gain, position.volume) * rates[0] < 0 for gain in gains}
    if len(lost) > 1:
        raise Unsettled("bars_only", symbol=position.symbol)
    return lost.pop()
