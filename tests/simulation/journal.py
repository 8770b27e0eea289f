"""Writes what the simulated server does as the events of a log."""

from decimal import Decimal

from brokerage.market.events import Action, Event, EventKind, Expiry, OrderType, QuoteSide, Reason, Side
from tests.simulation.market import CONTRACTS, moment
from tests.simulation.reference import BUY, SELL
from tests.simulation.terms import SECOND


def decimal(fraction):
    return Decimal(fraction.numerator) / fraction.denominator


def price_of(points, symbol):
    return decimal(points).scaleb(-CONTRACTS[symbol].digits)


_SPELLINGS = {
    "action": Action,
    "side": {BUY: Side.BUY, SELL: Side.SELL}.get,
    "stop_side": {BUY: QuoteSide.ASK, SELL: QuoteSide.BID}.get,
    "order_type": OrderType,
    "expiry": Expiry,
    "expires_at": moment,
    "reason": Reason,
    "volume": decimal,
    "amount": decimal,
    "commission": decimal,
}
_PRICES = ("price", "limit_price", "stop_loss", "take_profit")


class Journal:
    def __init__(self, whole_seconds):
        self.whole_seconds = whole_seconds
        self.events = []
        # By line: the fill that a row records, and the request that it answers.
        self.fills, self.requests = {}, {}

    def earliest(self, when):
        return when - when % SECOND if self.whole_seconds else when

    def latest(self, when):
        return self.earliest(when) + (SECOND - 1) * self.whole_seconds

    def write(self, when, kind, subject=None, **columns):
        cells = {"ticket": subject.ticket if subject else ""}
        for name, value in columns.items():
            if value is not None and name in _PRICES:
                cells[name] = price_of(value, subject.symbol)
            elif value is not None:
                cells[name] = _SPELLINGS[name](value) if name in _SPELLINGS else value
        time, line = moment(self.earliest(when)), len(self.events) + 2
        self.events.append(Event(time=time, whole_second=self.whole_seconds, kind=EventKind(kind), line=line, **cells))
        return self.events[-1]


def order_columns(order):
    return {
        "symbol": order.symbol,
        "side": order.side,
        "order_type": order.type,
        "volume": order.lots,
        "price": order.level,
        "limit_price": order.limit,
        "stop_loss": order.stop_loss,
        "take_profit": order.take_profit,
        "stop_side": order.watches,
        "trail": order.trail,
        "expiry": order.expiry,
        "expires_at": order.expires_at,
        "oco": order.oco,
        "if_done": order.if_done,
    }
