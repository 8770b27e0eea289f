"""The account and its sums: results, swaps, equity, margin and the margin that the law asks."""

from dataclasses import dataclass
from fractions import Fraction

from tests.simulation.account import cents
from tests.simulation.platform.protections import STARTS, cap
from tests.simulation.platform.specification import hedged
from tests.simulation.reference import BUY, SELL


@dataclass(frozen=True, kw_only=True)
class Account:
    currency: str
    leverage: int
    balance: Fraction
    stop_out_level: int
    protection: str | None
    conversion_fee: Fraction | None


@dataclass(frozen=True, kw_only=True)
class Habits:
    """What honest servers may differ in."""

    rate: str
    rounds_point_value: bool
    logs_results: bool
    # The form of a stop out's comment, or empty for none.
    comment: str


@dataclass(kw_only=True, eq=False)
class Position:
    ticket: str = ""
    symbol: str
    side: int
    lots: Fraction
    price: int
    opened_at: int
    stop_loss: int | None = None
    # Its result, swaps and commission.
    booked: Fraction = Fraction(0)
    # Set when it is closed.
    closed_at: int | None = None
    close_price: int | None = None
    reason: str = ""
    result: Fraction = Fraction(0)


class Books:
    def __init__(self, terms, account, habits, market, now):
        self.terms, self.account, self.habits, self.market, self.now = terms, account, habits, market, now
        self.cash, self.positions = account.balance, []
        self.is_protected = bool(account.protection) and now >= STARTS[account.protection]

    def settings(self, symbol):
        return self.market.listings[symbol].at(self.now)

    def quote(self, symbol):
        return self.market.feeds[symbol].at(self.now)

    def exit_price(self, position):
        return self.quote(position.symbol).price(-position.side)

    def worth(self, position, points, rate="mid"):
        """What so many points in its favour come to, unrounded."""
        settings = self.settings(position.symbol)
        return self.market.convert(settings.result(position.lots, points), settings.quote, self.now, rate)

    def floating(self, position, rate="mid"):
        return self.worth(position, position.side * (self.exit_price(position) - position.price), rate)

    def result(self, position, price):
        gross = self.worth(position, position.side * (price - position.price), self.habits.rate)
        return cents(gross - self.fee(position, gross))

    def fee(self, position, gross):
        converted = self.settings(position.symbol).quote != self.account.currency
        return abs(gross) * (self.account.conversion_fee or 0) / 100 * converted

    def commission(self, position):
        return cents(-(self.settings(position.symbol).commission or 0) * position.lots)

    def swap(self, position, weekday):
        return self.swap_by(self.settings(position.symbol), position, weekday, self.exit_price(position))

    def swap_by(self, settings, position, weekday, price):
        nights, rate = settings.swap_days[weekday], self.habits.rate
        if self.habits.rounds_point_value and settings.swap_mode == "points":
            point = cents(self.market.convert(settings.value(position.lots, 1), settings.quote, self.now))
            return cents(point * settings.swap_rate(position.side) * nights)
        amount, currency = settings.swap(position.side, position.lots, price)
        return cents(self.market.convert(amount * nights, currency, self.now, rate))

    def roll(self, position, gap):
        settings = self.settings(position.symbol)
        amount = -position.side * settings.value(position.lots, gap)
        return cents(self.market.convert(amount, settings.quote, self.now, self.habits.rate))

    def equity(self, positions, rate="mid"):
        return self.cash + sum(self.floating(each, rate) for each in positions)

    def margin(self, positions, settings_of=None):
        settings_of = settings_of or self.settings

        def full(position):
            settings = settings_of(position.symbol)
            return self._at_opening(position, *settings.margin(position.lots, position.price, self.account.leverage))

        return _total(positions, full, lambda symbol: settings_of(symbol).hedged_margin)

    def margin_due(self, positions, *, relief=None):
        protection = self.account.protection
        relief = protection != "asic" if relief is None else relief

        def full(position):
            settings = self.settings(position.symbol)
            value = self._at_opening(position, position.lots * settings.contract_size, settings.base)
            return value / cap(protection, settings)

        return _total(positions, full, lambda symbol: self.settings(symbol).hedged_margin if relief else 1)

    def _at_opening(self, position, amount, currency):
        settings = self.settings(position.symbol)
        if currency == settings.base != self.account.currency:
            amount, currency = amount * settings.price(position.price), settings.quote
        return self.market.convert(amount, currency, position.opened_at)


def _total(positions, full, share_of):
    total = 0
    for symbol in {each.symbol for each in positions}:
        sides = ([each for each in positions if (each.symbol, each.side) == (symbol, side)] for side in (BUY, SELL))
        total += hedged([(sum(each.lots for each in leg), sum(map(full, leg))) for leg in sides], share_of(symbol))
    return total
