"""The simulated account: its settings, orders, positions and money. Prices are points and sums are dollars."""

from dataclasses import dataclass, field
from fractions import Fraction
from math import floor

from tests.simulation.reference import BUY, SELL


def cents(value):
    units = floor(abs(value) * 100 + Fraction(1, 2))
    return Fraction(units if value >= 0 else -units, 100)


@dataclass(frozen=True, kw_only=True)
class Settings:
    balance: int
    thin: bool
    leverage: int
    stop_out_percent: int
    mt5: bool
    stop_level: int
    hedged_margin: Fraction
    commission: int
    swap_points: dict
    triple_day: int
    whole_seconds: bool
    logs_triggers: bool
    logs_results: bool
    slowest: int
    netting: bool
    # As MT4 does with what a partial close leaves.
    renumbers: bool
    splits_fills: bool
    commission_each_side: bool
    # The rate at which sums are converted: mid, bid, ask, or whichever is worse for the client.
    rate: str
    carries_over: bool
    changes_leverage: bool
    moves_money: bool
    bars_only: bool


@dataclass(kw_only=True, eq=False)
class Order:
    ticket: str = ""
    symbol: str
    side: int
    type: str
    lots: Fraction
    level: int | None = None
    limit: int | None = None
    stop_loss: int | None = None
    take_profit: int | None = None
    watches: int | None = None
    trail: int | None = None
    expiry: str | None = None
    expires_at: int | None = None
    oco: str = ""
    if_done: str = ""
    left: Fraction = Fraction(0)
    changed_at: int = 0
    stop_reached: bool = False
    queued: bool = False

    @property
    def first_ticket(self):
        return self.ticket


@dataclass(kw_only=True, eq=False)
class Position:
    ticket: str
    former_tickets: tuple = ()
    symbol: str
    side: int
    lots: Fraction = Fraction(0)
    # The sum of lots times open price, and the same in dollars at the rates of the opening.
    cost: Fraction = Fraction(0)
    value: Fraction = Fraction(0)
    stop_loss: int | None = None
    take_profit: int | None = None
    opened_at: int = 0
    changed_at: int = 0
    queued: bool = False

    @property
    def first_ticket(self):
        return (*self.former_tickets, self.ticket)[0]

    @property
    def open_price(self):
        return self.cost / self.lots

    def add(self, market, lots, price, when):
        self.lots += lots
        self.cost += lots * price
        self.value += market.dollars(self.symbol, price, lots, when)

    def reduce(self, lots):
        kept = 1 - lots / self.lots
        self.lots, self.cost, self.value = kept * self.lots, kept * self.cost, kept * self.value

    def result(self, market, price, lots, when, rate="mid"):
        return market.dollars(self.symbol, self.side * (price - self.open_price), lots, when, rate)

    def floating(self, market, when, tick=None, rate="mid"):
        tick = tick or market.feeds[self.symbol].at(when)
        return self.result(market, tick.price(-self.side), self.lots, when, rate)

    def reached(self, tick):
        """The reason for which this quote closes the position, if any."""
        price = tick.price(-self.side)
        if self.stop_loss and self.side * (price - self.stop_loss) <= 0:
            return "stop_loss"
        if self.take_profit and self.side * (price - self.take_profit) >= 0:
            return "take_profit"
        return None


@dataclass(kw_only=True)
class Execution:
    """A deal that the server owes. `cause` is market, order, stop_loss, take_profit, stop_out or close_by."""

    cause: str
    subject: Order | Position
    side: int
    lots: Fraction
    since: int
    trigger: object = None
    level: int | None = None
    limit: int | None = None
    requested: bool = True
    # The ledger's `turn` when it was queued.
    turn: int = 0
    # Set once it is booked.
    at: int = 0
    fills: list = field(default_factory=list)
    # What a close booked, with its commission.
    result: Fraction = Fraction(0)
    # The position that an order's fill met on a netting account.
    netted_into: Position | None = None

    @property
    def price(self):
        return sum(lots * price for lots, price in self.fills) / sum(lots for lots, _ in self.fills)

    @property
    def has_one_price(self):
        return len({price for _, price in self.fills}) == 1


@dataclass(frozen=True)
class Fill:
    """What lies behind one `open` or `close` row, which may leave out its volume and its result."""

    execution: Execution
    lots: Fraction
    price: Fraction
    result: Fraction = Fraction(0)
    # What a partial close left open.
    rest: Position | None = None


def margin(positions, settings):
    total = Fraction(0)
    for symbol in {position.symbol for position in positions}:
        legs = [[each for each in positions if (each.symbol, each.side) == (symbol, side)] for side in (BUY, SELL)]
        matched = min(sum(each.lots for each in leg) for leg in legs)
        for leg in filter(None, legs):
            lots = sum(each.lots for each in leg)
            total += sum(each.value for each in leg) / lots * (matched * settings.hedged_margin + lots - matched)
    return total / settings.leverage
