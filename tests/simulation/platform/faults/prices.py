"""Fills at another price than the group's, and orders taken by an old stop level."""

from tests.simulation.faults.owed import credit, proposed, upheld
from tests.simulation.platform.faults.fault import FaultyServer
from tests.simulation.reference import BUY


def _markup(settings, side):
    return settings.ask_markup if side == BUY else settings.bid_markup


class WorseFill(FaultyServer):
    def worsened(self, position, side, right):
        points = self.slip(position, side)
        if self.complaint or points <= 0 or not self.difference(position, points):
            return right
        answers = [credit(self.difference(position, points))]
        # The 2020 terms leave room for the cost of a hedge.
        self.strike("wrong_price", position.ticket, proposed(answers) if self.terms.family == "2020" else answers)
        return right + side * points

    def fill_price(self, position, side):
        return self.worsened(position, side, super().fill_price(position, side))


class MarkedUpTwice(WorseFill):
    def slip(self, position, side):
        return _markup(self.settings(position.symbol), side) * (self.random.random() < 0.4)


class StaleMarkup(WorseFill):
    def slip(self, position, side):
        return _markup(self.first_settings(position.symbol), side) - _markup(self.settings(position.symbol), side)


class SlippedExit(WorseFill):
    """By one spread, which is no large move."""

    def slip(self, position, side):
        tick = self.quote(position.symbol)
        return (tick.ask - tick.bid) * (side != position.side and len(self.positions) == 1)


class SlippedBelowZero(SlippedExit):
    def slip(self, position, side):
        return super().slip(position, side) * (self.exit_price(position) <= 0)


class StaleStopLevel(FaultyServer):
    def accepts(self, wish, ticket):
        right = super().accepts(wish, ticket)
        if self.complaint or right or wish.distance < self.first_settings(wish.symbol).stop_level:
            return right
        self.strike("executed_wrongly", ticket, [upheld("cancel")])
        return True
