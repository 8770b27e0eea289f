"""Stop outs by a margin or a level that is not the account's."""

from dataclasses import replace
from fractions import Fraction

from tests.simulation.faults.owed import credit, proposed, upheld
from tests.simulation.platform.faults.fault import FaultyServer
from tests.simulation.reference import best_quote
from tests.simulation.terms import MINUTE

# No spread of a rate moves the level by this much.
_CLEAR = Fraction(102, 100)


class EarlyStopOut(FaultyServer):
    def on_quote(self):
        super().on_quote()
        if self.complaint or self.closed or not self.positions:
            return
        margin = self.margin(self.positions, self.mistaken)
        position, end = min(self.positions, key=self.floating), self.now + self.random.choice((4, 18)) * MINUTE
        if self.is_under_level(margin) and self.floating(position) < 0 and self.is_clear_until(end):
            self.end, self.client_has_left = end, True
            self.stop_out(position, self.printed(margin))
            answers = [self.remedy(position)]
            # The platform's own margin differs from the replay's, so either side may have a wrong setting.
            doubted = self.habits.comment and self.printed(margin)
            self.strike("stop_out", position.ticket, proposed(answers) if doubted else answers)

    def printed(self, margin):
        return margin

    def owed(self):
        """A later close by the client would change what `is_clear_until` looked at."""
        return super().owed() if len(self.closed) == 1 else []

    def is_clear_until(self, end):
        """No stop out is due from a request limit ago until the decision, with this position or without it."""
        now, since = self.now, self.now - self.terms.request_limit - 2 * MINUTE
        if end > self.end or any(each.opened_at > since for each in self.positions):
            return False
        worst = min(self.positions, key=self.floating)
        rest, result = [each for each in self.positions if each is not worst], self.floating(worst)
        clear = True
        for beat in (each for each in self.scene.beats if since <= each <= end):
            self.now = beat
            clear = clear and self._is_clear(self.positions, 0) and (not rest or self._is_clear(rest, result))
        self.now = now
        return clear

    def _is_clear(self, positions, booked):
        half = self.margin_due(positions, relief=False) / 2 if self.is_protected else 0
        floor = max(self.margin(positions) * self.account.stop_out_level / 100, half)
        return self.equity(positions, "worse") + booked > floor * _CLEAR

    def remedy(self, position):
        if self.terms.has_book:
            # The difference to the quote in force, at which it was closed.
            return credit(0)
        if self.terms.family == "uk" and self.end > self.now + 15 * MINUTE:
            best = best_quote(self.market.feeds[position.symbol].flow(self.now, self.end), -position.side)
            return credit(self.difference(position, position.side * (best - position.close_price)))
        return upheld("reopen", -position.result)


class MarginTripled(EarlyStopOut):
    def mistaken(self, symbol):
        settings = self.settings(symbol)
        return replace(settings, margin_rate=3 * (settings.margin_rate or 1))


class LevelTripled(MarginTripled):
    """The comment gives the true figures, and so proves the breach."""

    def printed(self, margin):
        return None


class HedgeIgnored(EarlyStopOut):
    def mistaken(self, symbol):
        return replace(self.settings(symbol), hedged_margin=1)


class StaleMargin(EarlyStopOut):
    def mistaken(self, symbol):
        return self.first_settings(symbol)
