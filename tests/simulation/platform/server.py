"""An honest server. It acts in the seconds after each quote, and the client some seconds later."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from tests.simulation.journal import decimal
from tests.simulation.platform.books import Books, Position
from tests.simulation.reference import BUY
from tests.simulation.terms import SECOND

COMMENTS = ("so: {level:.1f}%/{equity:.1f}/{margin:.1f}", "[so/a: {level:.1f}% {equity:.1f}/{margin:.1f}]")
# A fill with no request is taken as asked for 15 s earlier, which must still be within the same quote.
_CLIENT_DELAY = 16 * SECOND


@dataclass(frozen=True, kw_only=True)
class Wish:
    """A position that the client wants, or with `pending` a limit order. Times are beats, and distances points."""

    symbol: str
    side: int
    lots: Fraction
    opens_at: int
    closes_at: int | None = None
    distance: int | None = None
    pending: bool = False


class Server(Books):
    def __init__(self, scene, random):
        super().__init__(scene.terms, scene.account, scene.habits, scene.market, scene.beats[0])
        self.scene, self.random, self.end = scene, random, scene.beats[-1]
        self.rows, self.closed, self.client_has_left = [], [], False
        self._tickets, self._held = map(str, count(101)), {}

    def run(self):
        steps = [(beat, self.on_quote, ()) for beat in self.scene.beats]
        steps += [(when, self.roll_over, (weekday,)) for when, weekday in self.scene.rollovers]
        for wish in self.scene.wishes:
            steps.append((wish.opens_at + _CLIENT_DELAY, self.place if wish.pending else self.open, (wish,)))
            if wish.closes_at:
                steps.append((wish.closes_at + _CLIENT_DELAY, self.close_on_request, (wish,)))
        for when, work, arguments in sorted(steps, key=lambda step: step[0]):
            if when < self.end:
                self.now = max(self.now, when)
                work(*arguments)
        self.end = max(self.end, self.now)
        return self

    def write(self, event, **columns):
        self.rows.append({"time": self.now, "event": event, **columns})

    def priced(self, symbol, points):
        return None if points is None else self.settings(symbol).price(points)

    def book(self, position, amount):
        self.cash += amount
        position.booked += amount

    # Instructions

    def fill_price(self, position, side):
        return self.quote(position.symbol).price(side)

    def open(self, wish):
        if self.client_has_left or not self.market.is_open(wish.symbol, self.now):
            return
        tick, facts = self.quote(wish.symbol), {"symbol": wish.symbol, "side": wish.side, "lots": wish.lots}
        position = Position(**facts, price=tick.price(wish.side), opened_at=self.now)
        if not self.can_afford(position):
            return
        if wish.distance and wish.distance > self.settings(wish.symbol).stop_level:
            # A level of 0 means none.
            position.stop_loss = tick.price(-wish.side) - wish.side * wish.distance or None
        position.ticket = next(self._tickets)
        position.price, commission = self.fill_price(position, wish.side), self.commission(position)
        self.book(position, commission)
        self.positions.append(position)
        self._held[wish] = position
        stop_loss = self.priced(wish.symbol, position.stop_loss)
        deal = self._deal(wish, position.price)
        self.write("open", ticket=position.ticket, **deal, stop_loss=stop_loss, commission=commission or None)

    def _deal(self, wish, price):
        side = "buy" if wish.side == BUY else "sell"
        return {"symbol": wish.symbol, "side": side, "volume": wish.lots, "price": self.priced(wish.symbol, price)}

    def can_afford(self, position):
        positions = [*self.positions, position]
        equity = self.equity(positions, "worse") + Books.commission(self, position)
        return equity >= self.margin(positions) and (not self.is_protected or self.is_within_cap(positions, equity))

    def is_within_cap(self, positions, equity):
        return equity >= self.margin_due(positions)

    def place(self, wish):
        """The client asks only for a limit that is never reached, so the stop level is all that is tested."""
        tick = self.quote(wish.symbol)
        level = tick.price(wish.side) - wish.side * wish.distance
        flow = self.market.feeds[wish.symbol].flow(self.now, self.scene.beats[-1])
        if self.client_has_left or any(wish.side * (each.price(wish.side) - level) <= 0 for each in flow):
            return
        order, ticket = self._deal(wish, level) | {"type": "limit"}, next(self._tickets)
        self.write("request", action="place", **order)
        if self.accepts(wish, ticket):
            self.write("place", ticket=ticket, **order)
        else:
            self.write("reject", action="place", reason="invalid_stops")

    def accepts(self, wish, ticket):
        # The Direct terms have no stop level.
        return self.terms.has_book or wish.distance >= self.settings(wish.symbol).stop_level

    def close_on_request(self, wish):
        position = self._held.get(wish)
        if position in self.positions and self.market.is_open(wish.symbol, self.now):
            self.close(position, "client", self.fill_price(position, -position.side))

    def close(self, position, reason, price, comment=None):
        position.closed_at, position.close_price, position.reason = self.now, price, reason
        position.result = self.result(position, price)
        self.book(position, position.result)
        self.positions.remove(position)
        self.closed.append(position)
        amount = position.result if self.habits.logs_results else None
        price = self.priced(position.symbol, price)
        self.write("close", ticket=position.ticket, price=price, reason=reason, amount=amount, comment=comment)
        if self.is_protected and not self.positions and self.cash < 0:
            self.make_good(-self.cash)

    def make_good(self, deficit):
        self.cash += deficit
        self.write("balance", amount=deficit, comment="Negative balance protection")

    # Quotes

    def on_quote(self):
        self.now += SECOND
        for position in list(self.positions):
            if position.stop_loss is not None and self.reaches_stop(position):
                self.close(position, "stop_loss", self.stop_price(position))
        while self.scene.is_thin and self.positions and self.must_stop_out():
            self.stop_out(min(self.positions, key=self.floating))
            self.now += SECOND

    def reaches_stop(self, position):
        return position.side * (self.exit_price(position) - position.stop_loss) <= 0

    def stop_price(self, position):
        feed = self.market.feeds[position.symbol]
        at_the_level = self.terms.family == "uk" and not feed.is_large_move(self.quote(position.symbol))
        return position.stop_loss if at_the_level else self.exit_price(position)

    def must_stop_out(self):
        return self.is_under_level(self.margin(self.positions)) or self.is_under_half()

    def is_under_level(self, margin):
        equity = self.equity(self.positions, self.habits.rate)
        return self.terms.is_breached(equity, margin * self.account.stop_out_level / 100)

    def is_under_half(self):
        return self.is_protected and self.equity(self.positions, self.habits.rate) < self.margin_due(self.positions) / 2

    def stop_out(self, position, margin=None):
        equity, margin = self.equity(self.positions, self.habits.rate), margin or self.margin(self.positions)
        figures = {"level": 100 * equity / margin if margin else Fraction(0), "equity": equity, "margin": margin}
        comment = self.habits.comment.format(**{name: decimal(Fraction(each)) for name, each in figures.items()})
        self.close(position, "stop_out", self.fill_price(position, -position.side), comment)

    # Rollover

    def roll_over(self, weekday):
        rollover = self.now
        self.now += 0 if self.terms.has_book else 5 * SECOND
        for position in self.positions:
            self.charge(position, self.swap(position, weekday))
            if gap := dict(self.market.listings[position.symbol].rolls).get(rollover):
                self.charge(position, self.roll(position, gap), "rollover correction")

    def charge(self, position, amount, comment=None):
        if amount:
            self.book(position, amount)
            self.write("swap", ticket=position.ticket, amount=amount, comment=comment)
