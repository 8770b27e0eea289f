"""The arithmetic of each remedy: a difference, a void, a reopening, the best quote. `reckoning` says on what volume."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from brokerage.market.calendars import end_of_day
from brokerage.market.events import QuoteSide, Side
from brokerage.market.instruments import Roll
from brokerage.market.money import round_half_up, total
from brokerage.market.zones import from_micros, to_micros
from disputes.engine import payments, prior_remedies
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.quotes import bars
from disputes.engine.quotes.flow import Flow
from disputes.engine.reckoning.allotment import allot, is_merged
from disputes.engine.reckoning.requirements import NotClosed, NotOpened
from disputes.engine.replay.trades import Fill, Role, Trade
from disputes.engine.rules.execution import Execution
from disputes.engine.rules.orders import Order, exits
from disputes.engine.rules.spreads import first_fairly_triggered
from disputes.engine.verdict import Basis, Figure, Remedy, RemedyKind, Unsettled


@dataclass(frozen=True)
class Due:
    """The price, in points, of a deal that should have been made, and the range of others that were allowed."""

    prompt: Fraction
    allowed: tuple[Fraction, Fraction] | None = None

    def nearest(self, execution: Execution, digits: int) -> Fraction:
        low, high = self.allowed or (self.prompt, self.prompt)
        return min(max(execution.price * 10**digits, low), high)


def converted(
    question: Question, symbol: str, value: Fraction, moment: tuple[int, int]
) -> tuple[Decimal, dict[str, Figure]]:
    """A sum in the quote currency as one in the account's, rounded once, with the figures that show how."""
    inquiry = question.inquiry
    source, target = inquiry.market.instrument(symbol).quote, inquiry.case.account.currency
    if source == target or not value:
        return inquiry.money(value), {}
    rate = inquiry.market.rate(source, target, moment, traded=symbol)
    # Shown the way round that it is quoted, so that a reader can find it among the quotes.
    direct = 10**9 % rate.denominator == 0
    shown = round_half_up(rate if direct else 1 / rate, 9).normalize()
    working: dict[str, Figure] = {"quote_currency": source, "quote_sum": round_half_up(value, 4).normalize()}
    return inquiry.money(value * rate), working | {"times_rate" if direct else "over_rate": shown}


def _priced(
    question: Question,
    trade: Trade,
    *,
    side: Side,
    lots: Decimal,
    dealt: Fraction,
    due: Fraction,
    moment: tuple[int, int],
) -> tuple[Decimal, dict[str, Figure]]:
    """What a deal at `dealt` cost the client against one at `due`. Both are in points."""
    instrument = question.inquiry.books.contract(trade)
    amount, working = converted(question, trade.symbol, instrument.value((dealt - due) * side.sign, lots), moment)
    higher, lower = (dealt, due) if side is Side.BUY else (due, dealt)
    prices = {"higher_price": instrument.price(higher), "lower_price": instrument.price(lower)}
    return amount, {**prices, "volume_lots": lots, "contract_size": instrument.shown_size, **working}


def difference(
    question: Question,
    execution: Execution,
    due: Fraction,
    *,
    may_debit: bool = False,
    moment: tuple[int, int] | None = None,
    basis: Basis = Basis.DIFFERENCE,
    lots: Decimal | None = None,
) -> Remedy | None:
    instrument = question.inquiry.market.instrument(execution.trade.symbol)
    dealt = execution.price * 10**instrument.digits
    question.record(due_price=instrument.price(due))
    if (dealt - due) * execution.side.sign <= 0 and not may_debit:
        return None
    amount, working = _priced(
        question,
        execution.trade,
        side=execution.side,
        lots=lots or execution.volume,
        dealt=dealt,
        due=due,
        moment=moment or execution.moment,
    )
    if not amount:
        return None
    kind = RemedyKind.CREDIT if amount > 0 else RemedyKind.DEBIT
    return Remedy(kind=kind, amount=amount, price=instrument.price(due), basis=basis, working=working)


def closing_side(trade: Trade) -> Side:
    if trade.side is None:
        raise Unsettled("opening_missing", ticket=trade.ticket)
    return trade.side.opposite


def close_as_due(
    question: Question, trade: Trade, side: Side, due: Due, *, since_us: int, closes: Sequence[Fill], lots: Decimal
) -> Iterator[Remedy | None]:
    """For a position that should have closed: the difference on what has closed since, and a close of the rest."""
    question.settles = "close"
    moment, instrument = (since_us, since_us), question.inquiry.market.instrument(trade.symbol)
    if closes:
        question.quote_lines(*(each.event for each in closes))
        closed = Execution(trade, tuple(closes), side)
        _require_same_prices(question, trade, since_us, closed.last.latest_us)
        yield difference(question, closed, due.nearest(closed, instrument.digits), moment=moment)
    if lots:
        _require_same_prices(question, trade, since_us, question.inquiry.decided_us)
        opened = trade.open_price * 10**instrument.digits
        amount, working = _priced(question, trade, side=side, lots=lots, dealt=opened, due=due.prompt, moment=moment)
        question.record(due_price=instrument.price(due.prompt))
        yield Remedy(
            kind=RemedyKind.CLOSE,
            ticket=trade.ticket,
            amount=amount,
            price=instrument.price(due.prompt),
            volume=lots,
            basis=Basis.RESULT,
            working=working,
        )


def void(
    question: Question,
    trade: Trade,
    fills: Sequence[Fill],
    *,
    closes: Sequence[Fill] | None = None,
    leaving_credit: bool = False,
) -> Iterator[Remedy]:
    """Undoes what was booked for those fills of a position, or for all of it. `closes` are those of their volume."""
    inquiry, lots = question.inquiry, total(fill.volume for fill in fills)
    share = Fraction(lots) / Fraction(total(fill.volume for fill in trade.opens))
    question.settles = "position" if share == 1 else None
    if trade.voided:
        return
    if is_merged(trade):
        raise Unsettled("netted_position", ticket=trade.ticket)
    if trade.volume == 0 and not trade.closes:
        raise Unsettled("log_contradictory", ticket=trade.ticket, moment_at=question.at)
    booked = inquiry.books.booked(trade)
    if share < 1:
        if closes is None:
            alone = NotOpened(Execution(trade, tuple(fills), closing_side(trade).opposite))
            closes = allot(inquiry.history, [alone])[trade].shares[alone].closes
        booked = _booked_for(inquiry, trade, fills, closes) | {
            "swap_amount": inquiry.money(share * Fraction(booked["swap_amount"]))
        }
    amount = inquiry.money(-total(booked.values()))
    working = {name: inquiry.money(value) for name, value in booked.items()}
    if leaving_credit and amount < 0:
        working["left_amount"], amount = -amount, inquiry.money(Decimal(0))
    _require_no_taking_back(question, amount)
    yield Remedy(kind=RemedyKind.VOID, amount=amount, volume=lots, basis=Basis.UNDO_POSITION, working=working)


def _booked_for(inquiry: Inquiry, trade: Trade, fills: Sequence[Fill], closes: Sequence[Fill]) -> dict[str, Decimal]:
    """The platform books a close from the position's average price. These fills' own price may be another."""
    books, price = inquiry.books, Execution(trade, tuple(fills), closing_side(trade).opposite).price
    result = Decimal(0)
    for close in closes:
        result += books.result(trade, close)
        if close.open_price != price:
            result += books.worked_result(trade, replace(close, open_price=price)) - books.worked_result(trade, close)
    return {"result_amount": result, "commission_amount": total(map(books.commission, (*fills, *closes)))}


def undo(
    question: Question, execution: Execution, *, stop_out: bool = False, levels: Mapping[Role, Decimal] | None = None
) -> Iterator[Remedy | None]:
    """The remedy for an execution that should not have happened. `levels` stand in for those that were booked."""
    if not execution.is_close:
        yield from void(question, execution.trade, execution.fills)
        return
    inquiry, terms, trade = question.inquiry, question.inquiry.rulebook.remedies, execution.trade
    policy = terms.wrongful_stop_out if stop_out else terms.wrongful_close
    if trade.voided or all(fill.undone_by for fill in execution.fills):
        question.quote_lines(trade.voided, *(fill.undone_by for fill in execution.fills))
        return
    reopen_by = execution.first.time + timedelta(seconds=terms.reopen_within_seconds)
    if policy == "valid_quote":
        yield to_valid_quote(question, execution)
    elif policy == "reopen_then_best_quote" and inquiry.case.decided_at > reopen_by:
        yield _best_quote(question, execution, inquiry.market.flow(trade.symbol))
    else:
        if levels is None:
            levels = allot(inquiry.history, [NotClosed(execution)])[trade].levels_at(execution.fills[0].step)
        restored = _restore(
            question, execution, levels, kind=RemedyKind.VOID if policy == "void" else RemedyKind.REOPEN
        )
        yield replace(restored, reopen_by=reopen_by) if policy == "reopen_then_best_quote" else restored


def to_valid_quote(question: Question, execution: Execution) -> Remedy | None:
    flow = question.inquiry.market.flow(execution.trade.symbol)
    question.show(flow, flow.in_force(*execution.moment), "in_force")
    low, high = flow.price_range(execution.side.deals_at, flow.between(*execution.moment))
    dealt = execution.price * 10**flow.instrument.digits
    return difference(question, execution, min(max(dealt, Fraction(low)), Fraction(high)))


def _restore(question: Question, execution: Execution, levels: Mapping[Role, Decimal], *, kind: RemedyKind) -> Remedy:
    inquiry, trade = question.inquiry, execution.trade
    flow = inquiry.market.flow(trade.symbol)
    _require_same_prices(question, trade, execution.first.earliest_us, inquiry.decided_us)
    if kind is RemedyKind.REOPEN:
        _require_untriggered_since(question, exits(trade, levels, execution.first), flow, execution.first.earliest_us)
    result = total(inquiry.books.result(trade, fill) for fill in execution.fills)
    commission = total(map(inquiry.books.commission, execution.fills))
    amount = inquiry.money(-(result + commission))
    _require_no_taking_back(question, amount)
    return Remedy(
        kind=kind,
        amount=amount,
        price=flow.instrument.price((execution.fills[0].open_price or 0) * 10**flow.instrument.digits),
        side=trade.side,
        volume=execution.volume,
        stop_loss=levels.get(Role.STOP_LOSS),
        take_profit=levels.get(Role.TAKE_PROFIT),
        basis=Basis.UNDO_CLOSE,
        working={"result_amount": inquiry.money(result), "commission_amount": inquiry.money(commission)},
    )


def _require_same_prices(question: Question, trade: Trade, start_us: int, end_us: int) -> None:
    if parting := question.inquiry.market.instrument(trade.symbol).break_in_price(start_us, end_us):
        is_roll = isinstance(parting, Roll)
        raise Unsettled("roll_since" if is_roll else "split_since", symbol=trade.symbol, moment_at=parting.at)


def _require_no_taking_back(question: Question, amount: Decimal) -> None:
    if amount < 0 and not question.inquiry.may_debit:
        raise Unsettled("takes_back_profit", profit_amount=-amount)


def _require_untriggered_since(question: Question, orders: Sequence[Order], flow: Flow, closed_us: int) -> None:
    decided_us = question.inquiry.decided_us
    if first := first_fairly_triggered(question.inquiry, orders, flow, closed_us, decided_us):
        order, trigger = first
        question.show(flow, trigger.index, "trigger_since")
        raise Unsettled("triggered_since", order=order.name, trigger_at=from_micros(flow.time(trigger.index)))
    if flow.hole(closed_us, closed_us) and bars.has_bar(flow, closed_us):
        since = bars.touching(flow, closed_us, decided_us)
        for order in orders:
            level = flow.instrument.points(order.level.price or Decimal(0))
            if not since.rules_out(order.watched, level, rising=order.rising):
                raise Unsettled("bars_only", symbol=flow.instrument.symbol)


def _best_quote(question: Question, execution: Execution, flow: Flow) -> Remedy | None:
    """The search ends with the payment that makes the sum up to then whole."""
    inquiry, paid = question.inquiry, Decimal(0)
    until_us = _best_quote_until_us(question, execution)
    for paid_us, amount in payments.paid_for_execution(inquiry, execution.trade, execution.first.time):
        paid += amount
        if paid_us < until_us:
            then = _best_quote_until(question.fork(), execution, flow, paid_us)
            if paid >= ((then and then.amount) or 0):
                until_us = paid_us
    return _best_quote_until(question, execution, flow, until_us)


def _best_quote_until(question: Question, execution: Execution, flow: Flow, until_us: int) -> Remedy | None:
    side, (closed_us, latest_us) = execution.side.deals_at, execution.moment
    _require_same_prices(question, execution.trade, closed_us, until_us)
    if not flow.is_known(closed_us, latest_us) and bars.has_bar(flow, closed_us):
        best, through_us = _best_on_bars(flow, side, closed_us, until_us)
    else:
        first = flow.in_force(closed_us, latest_us)
        if not question.inquiry.rulebook.remedies.best_quote_from_quote_in_force and flow.time(first) < closed_us:
            first += 1
        if not (span := range(first, flow.index_at(until_us) + 1)):
            raise Unsettled(
                "quotes_missing", symbol=flow.instrument.symbol, from_at=question.at, until_at=from_micros(until_us)
            )
        index = flow.extreme(side, span, highest=side is QuoteSide.BID)
        question.show(flow, index, "best")
        hole = flow.hole(max(closed_us, flow.time(first)), until_us)
        best, through_us = flow.price(index, side), hole[0] if hole else until_us
    remedy = difference(question, execution, Fraction(best), basis=Basis.BEST_QUOTE)
    if remedy is None:
        return None
    working = {**(remedy.working or {}), "window_end_at": from_micros(until_us)}
    return replace(remedy, working=working, priced_through=from_micros(through_us) if through_us < until_us else None)


def _best_quote_until_us(question: Question, execution: Execution) -> int:
    """The decision; or the first payment for this loss; or, for a late complaint, the end of its proper time."""
    inquiry, calendar = question.inquiry, question.inquiry.calendar
    ends = [inquiry.decided_us]
    for paid in inquiry.case.prior_remedies:
        same_loss = prior_remedies.was_for_execution(paid, execution.trade, execution.first.time)
        if same_loss and paid.basis is Basis.BEST_QUOTE and paid.posted_at and paid.posted_at >= execution.first.time:
            ends.append(to_micros(paid.posted_at))
    if inquiry.rulebook.remedies.best_quote_ends_when_late and calendar.is_late(inquiry.complaint, question.at):
        lodge_by = calendar.lodge_by(question.at)
        if lodge_by and (last_day := calendar.after(lodge_by, inquiry.rulebook.procedure.decide_within_days)):
            ends.append(to_micros(end_of_day(last_day, calendar.zone)))
    return min(ends)


def _best_on_bars(flow: Flow, side: QuoteSide, closed_us: int, until_us: int) -> tuple[int, int]:
    bars.require_no_ruling(flow, closed_us, until_us)
    certain, possible = bars.within(flow, closed_us, until_us), bars.touching(flow, closed_us, until_us)
    if side is QuoteSide.ASK or not certain or certain.high < possible.high:
        raise Unsettled("bars_only", symbol=flow.instrument.symbol)
    if bars.first_sound_proof(flow, certain, side, Fraction(certain.high), rising=True) is None:
        raise Unsettled("bars_only", symbol=flow.instrument.symbol)
    last = possible.rows.stop - 1
    return certain.high, min(int(possible.bars.times[last] + possible.bars.lengths[last]), until_us)
