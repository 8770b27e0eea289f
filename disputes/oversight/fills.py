"""A period's fills and requests, read from the logs, and each set against the quotes of its moment."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cache

from brokerage.evidence import facts
from brokerage.evidence.server_log import logs_for_many
from brokerage.evidence.settings import Scope, scope_of
from brokerage.market.errors import InputError
from brokerage.market.events import Action, Event, EventKind, OrderType, Reason, Side
from brokerage.market.zones import to_micros
from brokerage.models import Account, LogEvent
from disputes.engine.quotes.flow import Flow
from disputes.engine.replay.history import History
from disputes.engine.replay.sources import Record
from disputes.engine.replay.trades import Attempt, Role, Trade
from disputes.engine.rulebook import Rulebook
from disputes.engine.rules.execution import Execution, executions_of
from disputes.oversight.periods import Period
from disputes.terms import rulebook_named

MARKET = "Market"
MOST_FILLS = 100_000
_ACCOUNTS_AT_ONCE = 500
_EXITS = {Reason.STOP_LOSS: Role.STOP_LOSS, Reason.TAKE_PROFIT: Role.TAKE_PROFIT}
_STOPS = (OrderType.STOP, Reason.STOP_LOSS)
# These refusals have a cause that does not depend on where the price went next.
_NOT_ABOUT_PRICE = (Reason.NO_MONEY, Reason.INVALID_STOPS, Reason.MARKET_CLOSED)


@dataclass(frozen=True, slots=True, kw_only=True)
class Deal:
    """A fill, or with no `price` a request that was declined."""

    symbol: str
    order_type: str
    side: Side | None
    event: Event
    price: Fraction | None
    # The order's level, or the price in the request.
    asked: Decimal | None = None
    # When the request arrived or the order was queued, where the log says.
    since_us: int | None = None
    # From when a quote may have priced it.
    priced_from_us: int = 0
    # Of an order with a level: whether a rising price reaches it.
    rising: bool | None = None
    # Whose mark-ups it was dealt at.
    scope: Scope | None = None

    @property
    def may_depend_on_price(self) -> bool:
        return self.price is not None or self.event.reason not in _NOT_ABOUT_PRICE


@dataclass(frozen=True, slots=True, kw_only=True)
class Measured:
    """In points. Above zero is in the client's favour."""

    deal: Deal
    quote: int
    # Of a market instruction with a logged request: how the quote moved until the answer.
    move: int | None
    slippage: Fraction | None = None
    # How much of that move reached the price.
    passed_on: Fraction | None = None
    # The fill's distance from the quote in force, if no quote or level that could have priced it is as far.
    beyond_quotes: Fraction = Fraction(0)
    # A large order walks a book by nature.
    on_depth: bool = False


def deals_in(period: Period, symbol: str = "") -> Iterator[Deal]:
    span = (to_micros(period.start), to_micros(period.end))
    rows = LogEvent.objects.filter(time_us__range=span, kind__in=(EventKind.OPEN, EventKind.CLOSE, EventKind.REJECT))
    if rows.count() > MOST_FILLS:
        raise InputError(f"the period holds more than {MOST_FILLS:,} fills and rejections: choose a shorter one")
    accounts = list(Account.objects.filter(login__in=rows.values("login")).prefetch_related("terms", "server"))
    rulebook = cache(rulebook_named)
    for start in range(0, len(accounts), _ACCOUNTS_AT_ONCE):
        some = accounts[start : start + _ACCOUNTS_AT_ONCE]
        logs, values = logs_for_many(some, until=period.end), facts.account_values(some, before=period.start)
        for account in some:
            terms, value = rulebook(account.rulebook_at(period.end)), values[account.pk]
            events, scope = Record(logs[account.pk], value, period.end).events, scope_of(account)
            history = History(events, netting=value.netting, request_limit_us=terms.execution.request_limit_us)
            for deal in deals_of(history, terms):
                if deal.event.time in period and symbol in ("", deal.symbol):
                    yield replace(deal, scope=scope)


def deals_of(history: History, terms: Rulebook) -> Iterator[Deal]:
    for trade in history.all_trades:
        for execution in executions_of(trade, order_book=terms.execution.order_book):
            if execution.fills[0].reason not in (Reason.CLOSE_BY, Reason.DEALER):
                yield _filled(history, execution, terms)
    for attempt in history.attempts:
        is_deal = attempt.action in (Action.OPEN, Action.CLOSE, Action.PLACE)
        if is_deal and attempt.answer and not attempt.was_carried_out:
            yield _declined(attempt, attempt.answer, history.trades.get(attempt.request.ticket))


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _filled(history: History, execution: Execution, terms: Rulebook) -> Deal:
    trade, fill = execution.trade, execution.fills[0]
    if execution.is_close:
        role = _EXITS.get(fill.reason)
        name = fill.reason.value if role or fill.reason is Reason.STOP_OUT else OrderType.MARKET.value
    else:
        name = trade.order_type.value
        role = None if name == OrderType.MARKET else Role.ENTRY
    asked, rising, live_from_us = None, None, 0
    if name == OrderType.MARKET:
        start = fill.request or (None if execution.is_close else trade.placed)
        asked, wait_us = start.price if start else None, terms.execution.assumed_request_us
    else:
        wait_us = terms.execution.request_limit_us
        start = next(
            (
                each
                for each in trade.events(EventKind.TRIGGER)
                if 0 <= fill.event.latest_us - each.earliest_us <= wait_us
            ),
            None,
        )
        live = (each for each in reversed(trade.levels) if each.role is role and history.was_live(each, fill.step))
        if (level := next(live, None)) and name != OrderType.TRAILING_STOP:
            asked = level.limit_price or level.price
            rising = (name in _STOPS) == (execution.side is Side.BUY)
            live_from_us = 0 if level.known_only_at_close else level.set_by.earliest_us
    return Deal(
        symbol=trade.symbol,
        order_type=_label(name),
        side=execution.side,
        event=execution.last,
        price=execution.price,
        asked=asked or None,
        since_us=start.earliest_us if start else None,
        priced_from_us=start.earliest_us if start else max(fill.event.earliest_us - wait_us, live_from_us),
        rising=rising,
    )


def _declined(attempt: Attempt, answer: Event, trade: Trade | None) -> Deal:
    request, side = attempt.request, attempt.request.side
    if attempt.action is Action.CLOSE:
        side = trade.side.opposite if trade and trade.side else None
    is_order = attempt.action is Action.PLACE
    return Deal(
        symbol=request.symbol or (trade.symbol if trade else ""),
        order_type=_label(request.order_type or "pending_order") if is_order else MARKET,
        side=side,
        event=answer,
        price=None,
        since_us=None if request is answer else request.earliest_us,
        priced_from_us=request.earliest_us,
    )


def measure(deal: Deal, flow: Flow) -> Measured | None:
    """None where no valid quote can be set against it."""
    since_us, until_us = deal.priced_from_us, deal.event.latest_us
    if deal.side is None or flow.hole(since_us, deal.event.earliest_us) or len(flow.errors_between(since_us, until_us)):
        return None
    side, gain = deal.side.deals_at, -deal.side.sign
    span = range(flow.index_at(since_us), flow.index_at(until_us) + 1)
    first, quote = flow.price(span[0], side), flow.price(span[-1], side)
    was_requested = deal.order_type == MARKET and deal.since_us is not None
    move = (quote - first) * gain if was_requested else None
    if deal.price is None:
        return Measured(deal=deal, quote=quote, move=move)
    dealt = deal.price * 10**flow.instrument.digits
    asked = flow.instrument.points(deal.asked) if deal.asked else Fraction(first if was_requested else quote)
    if deal.rising is not None and (trigger := flow.first_reach(side, asked, span, rising=deal.rising)) is not None:
        span = range(trigger, span.stop)
    widest = max(abs(each - quote) for each in (asked, *map(Fraction, flow.price_range(side, span))))
    return Measured(
        deal=deal,
        quote=quote,
        move=move,
        slippage=(dealt - asked) * gain,
        passed_on=(dealt - first) * gain / move if move else None,
        beyond_quotes=(dealt - quote) * gain if abs(dealt - quote) > widest else Fraction(0),
        on_depth=flow.held.depth is not None,
    )
