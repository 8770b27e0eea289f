"""Swaps, rolls, commissions and results that are booked short."""

from dataclasses import replace
from fractions import Fraction

from tests.simulation.account import cents
from tests.simulation.faults.owed import credit, proposed
from tests.simulation.platform.faults.fault import FaultyServer

# Less may lie within the spread of the rate, and so be right.
_LEAST_SHARE, _LEAST_SUM = Fraction(1, 300), Fraction(1, 10)


def _is_short(paid, right):
    return right - paid > abs(right) * _LEAST_SHARE + _LEAST_SUM


class WrongSwap(FaultyServer):
    def swap(self, position, weekday):
        right, settings = super().swap(position, weekday), self.settings(position.symbol)
        paid = self.swap_by(self.mistaken(position.symbol, settings), position, weekday, self.exit_price(position))
        if self.complaint or not _is_short(paid, right):
            return right
        # "The value at the rollover" names no side of the quote.
        tick = self.quote(position.symbol)
        due = {self.swap_by(settings, position, weekday, price) for price in (tick.bid, tick.mid, tick.ask)}
        self.strike("swap", position.ticket, [credit(each - paid) for each in due])
        return paid


class StaleSwap(WrongSwap):
    def mistaken(self, symbol, settings):
        return self.first_settings(symbol)


class EarlySwap(WrongSwap):
    def mistaken(self, symbol, settings):
        return self.market.listings[symbol].at(self.end)


class SwapOfAnotherDay(WrongSwap):
    def mistaken(self, symbol, settings):
        return replace(settings, swap_days=settings.swap_days[2:] + settings.swap_days[:2])


class SwapRaised(WrongSwap):
    def mistaken(self, symbol, settings):
        return replace(settings, swap_long=settings.swap_long * Fraction(5, 4), swap_short=settings.swap_short - 1)


class WrongRoll(FaultyServer):
    """A charge is a quarter too large, and a payment is halved or never made."""

    def roll(self, position, gap):
        right = super().roll(position, gap)
        if self.complaint:
            return right
        paid = cents(right * (Fraction(5, 4) if right < 0 else self.random.choice((0, Fraction(1, 2)))))
        self.strike("swap", position.ticket, [credit(right - paid)])
        return paid


class StaleCommission(FaultyServer):
    def commission(self, position):
        right = super().commission(position)
        paid = cents(-self.first_settings(position.symbol).commission * position.lots)
        if self.complaint or not _is_short(paid, right):
            return right
        self.strike("charge", position.ticket, [credit(right - paid)])
        return paid


class ShortResult(FaultyServer):
    """A booked result is the platform's own figure, so an officer is asked whether the settings are right."""

    def result(self, position, price):
        right = super().result(position, price)
        paid = cents(self.mistaken(position, position.side * (price - position.price), right))
        if self.complaint or not _is_short(paid, right):
            return right
        self.strike("wrong_price", position.ticket, proposed([credit(right - paid)]))
        return paid


class FeeTakenTwice(ShortResult):
    def mistaken(self, position, points, right):
        return right - self.fee(position, right)


class TickValueIgnored(ShortResult):
    def mistaken(self, position, points, right):
        settings = self.settings(position.symbol)
        return self.market.convert(settings.value(position.lots, points), settings.quote, self.now)
