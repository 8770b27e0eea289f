"""What would have been booked, had an instruction been carried out as it was given."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction

from brokerage.market.events import Action, Side
from disputes.engine.reckoning.requirements import Closed, Levels, NotClosed, NotOpened, Owed, Repriced, Requirement
from disputes.engine.replay.trades import Fill, Level, Role, Trade
from disputes.engine.rules import missed, remedies
from disputes.engine.rules.as_asked import EXITS, Unmet
from disputes.engine.rules.execution import Execution
from disputes.engine.rules.orders import Order
from disputes.engine.rules.refusal import Refusal
from disputes.engine.verdict import Remedy, RemedyKind, Unsettled


def carry_out(refusal: Refusal, unmet: Unmet, *, in_part: bool) -> Iterator[Requirement]:
    """`in_part` says that the server answered it, and booked something else."""
    request, trade = refusal.request, refusal.trade
    is_new = refusal.subject == "open" or request.action is Action.PLACE
    if is_new and (unmet.lots or not in_part):
        yield Owed(remedy=_new_order(refusal, unmet.lots))
    if is_new and not unmet.levels:
        return
    if trade is None or trade.side is None or (request.action is Action.MODIFY and not unmet.levels):
        raise Unsettled("request_incomplete", moment_at=request.time)
    if unmet.levels:
        yield from _modify(refusal, trade, unmet.levels)
    elif request.action is Action.CLOSE:
        due = remedies.Due(Fraction(_quote_on_arrival(refusal, trade.side.opposite)))
        lots = unmet.lots or request.volume
        yield Closed(trade=trade, lots=lots, due=due, since_us=request.earliest_us, after_step=unmet.step)
    elif fills := filled_since(refusal):
        refusal.question.quote_lines(*(each.event for each in fills))
        yield NotOpened(Execution(trade, fills, trade.side))
    elif not trade.cancelled:
        yield Owed(remedy=Remedy(kind=RemedyKind.CANCEL), trade=trade, part="order")


def filled_since(refusal: Refusal) -> tuple[Fill, ...]:
    return tuple(each for each in (refusal.trade.opens if refusal.trade else ()) if each.step > refusal.attempt.step)


def moves_entry(refusal: Refusal, levels: Mapping[str, Decimal]) -> bool:
    entries = (each for each in reversed(refusal.trade.levels if refusal.trade else []) if each.role is Role.ENTRY)
    return (entry := next(entries, None)) is not None and levels.get("price", entry.price) != entry.price


def _quote_on_arrival(refusal: Refusal, side: Side) -> int:
    index = refusal.flow.in_force(refusal.request.earliest_us, refusal.request.latest_us)
    refusal.question.show(refusal.flow, index, "request")
    return refusal.flow.price(index, side.deals_at)


def _new_order(refusal: Refusal, lots: Decimal) -> Remedy:
    request, wish, at_market = refusal.request, refusal.wish, refusal.subject == "open"
    if not at_market and not (request.price and request.order_type):
        raise Unsettled("request_incomplete", moment_at=request.time)
    return Remedy(
        kind=RemedyKind.OPEN if at_market else RemedyKind.PLACE,
        original_ticket=request.ticket or f"{request.action} {wish.symbol}",
        price=refusal.flow.instrument.price(_quote_on_arrival(refusal, wish.side)) if at_market else request.price,
        symbol=wish.symbol,
        side=wish.side,
        type=None if at_market else request.order_type,
        volume=lots or wish.volume,
        limit_price=request.limit_price,
        stop_loss=request.stop_loss or None,
        take_profit=request.take_profit or None,
        expires_at=request.expires_at,
    )


def _modify(refusal: Refusal, trade: Trade, wanted: Mapping[str, Decimal]) -> Iterator[Requirement]:
    fills = filled_since(refusal)
    if fills and moves_entry(refusal, wanted):
        yield _entry_as_asked(refusal, Execution(trade, fills, remedies.closing_side(trade).opposite), wanted)
    exits = {Role(name): price for name, price in wanted.items() if name in EXITS}
    if exits and trade.opens:
        yield from _exits_as_asked(refusal, trade, exits)
    is_waiting = not fills and trade.current(Role.ENTRY) is not None
    if is_waiting or (exits and (trade.volume or trade.current(Role.ENTRY))):
        change = Remedy(
            kind=RemedyKind.MODIFY,
            ticket=trade.ticket,
            price=wanted.get("price") if is_waiting else None,
            limit_price=wanted.get("limit_price") if is_waiting else None,
            stop_loss=wanted.get("stop_loss"),
            take_profit=wanted.get("take_profit"),
        )
        yield Owed(remedy=change, trade=trade, part="levels")


def _entry_as_asked(refusal: Refusal, execution: Execution, wanted: Mapping[str, Decimal]) -> Requirement:
    """The order filled at a level that it should not have had. At the right one it would have, or not yet."""
    request, flow = refusal.request, refusal.flow
    level = Level(role=Role.ENTRY, price=wanted["price"], limit_price=wanted.get("limit_price"), set_by=request)
    order = Order(execution.trade, level)
    if trigger := order.trigger(flow, flow.between(request.latest_us, execution.first.latest_us)):
        due = missed.due_price(refusal.question, flow, order, trigger)
        return Repriced(execution, due.nearest(execution, flow.instrument.digits))
    flow.require(request.latest_us, max(request.latest_us, execution.first.earliest_us))
    return NotOpened(execution)


def _exits_as_asked(refusal: Refusal, trade: Trade, wanted: Mapping[Role, Decimal]) -> Iterator[Requirement]:
    question, flow, history = refusal.question, refusal.flow, refusal.question.inquiry.history
    since = max(refusal.request, trade.opens[0].event, key=history.step_of)
    closes = [each for each in trade.standing_closes if each.step > history.step_of(since)]
    last = closes[-1].event if closes and not trade.volume else None
    step = history.step_of(last) if last else len(history.events) - 1
    booked = {each.role: each.price for each in trade.levels if history.was_live(each, step)}
    wanted = {role: price for role, price in wanted.items() if price != booked.get(role, 0)}
    if not wanted or not (closes or trade.volume):
        return
    yield Levels(trade=trade, prices=wanted, since_us=refusal.request.earliest_us)
    fired = tuple(each for each in closes if each.reason in wanted)
    until_us = last.latest_us if last else question.inquiry.decided_us
    if closed := missed.close_by_levels(question, trade, wanted, since, until_us=until_us):
        closed_us, due = closed
        flow.require(since.latest_us, closed_us)
        as_booked = {
            role: price for role, price in booked.items() if price and any(each.reason == role for each in fired)
        }
        instead = missed.close_by_levels(question, trade, as_booked, since, until_us=until_us)
        if instead and instead[0] == closed_us and _is_no_better(instead[1], due, trade):
            # One quote passed both levels, so the mistake changed nothing.
            return
        question.show(flow, flow.index_at(closed_us), "trigger")
        yield Closed(trade=trade, due=due, since_us=closed_us, after_step=history.step_of(since))
    elif last:
        flow.require(since.latest_us, max(since.latest_us, last.earliest_us))
    if fired:
        question.quote_lines(*(each.event for each in fired))
        question.cite(*([] if closed else ["undo_exit"]))
        yield NotClosed(Execution(trade, fired, remedies.closing_side(trade)))


def _is_no_better(booked: remedies.Due, wanted: remedies.Due, trade: Trade) -> bool:
    return (booked.prompt - wanted.prompt) * remedies.closing_side(trade).sign <= 0
