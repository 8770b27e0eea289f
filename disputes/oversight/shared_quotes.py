"""The quotes of one sweep, read and tested for spikes once by each worker."""

import threading
from collections import defaultdict
from datetime import datetime, timedelta

from brokerage.evidence import facts
from brokerage.evidence.quote_base import load_quotes
from brokerage.evidence.settings import Listings, Scope
from brokerage.market.instruments import Instrument
from brokerage.market.quotes import Quotes
from brokerage.market.zones import EPOCH
from disputes.engine.quotes.flow import Flow
from disputes.engine.quotes.market import Market
from disputes.engine.rulebook import QuoteThresholds
from disputes.models import Sweep
from disputes.workflow.cases import Days

# Past this many, symbols that the work in hand does not need are let go. A tick takes 24 bytes, or 48 near a spike.
_MOST_TICKS_KEPT = 10_000_000
_worker = threading.local()


class HeldQuotes:
    def __init__(self, until: datetime) -> None:
        self.listings = Listings()
        # The whole site's.
        self.instruments = self.listings.instruments()
        self.incidents = facts.incident_values(EPOCH, until + timedelta(days=1))
        self.held: dict[str, Quotes] = {}
        self._days: Days = {}
        self._markets: dict[tuple[QuoteThresholds, int], Market] = {}
        self._flows: dict[QuoteThresholds, dict[Instrument, Flow]] = defaultdict(dict)

    def hold(self, wanted: Days) -> None:
        lacking = {
            symbol: days | self._days.get(symbol, set())
            for symbol, days in wanted.items()
            if symbol in self.instruments and not days <= self._days.get(symbol, set())
        }
        if not lacking:
            return
        self._markets.clear()
        self._flows.clear()
        if sum(len(each.ticks) for each in self.held.values()) > _MOST_TICKS_KEPT:
            for symbol in self.held.keys() - wanted.keys():
                del self.held[symbol], self._days[symbol]
        for symbol, days in lacking.items():
            self.held[symbol] = load_quotes(symbol, days, digits=self.instruments[symbol].digits)
            self._days[symbol] = days

    def market(self, limits: QuoteThresholds, scope: Scope | None = None) -> Market:
        """Accounts with the same settings get the same one."""
        instruments = self.listings.instruments(scope)
        key = (limits, id(instruments))
        if key not in self._markets:
            self._markets[key] = Market(instruments, dict(self.held), self.incidents, limits, self._flows[limits])
        return self._markets[key]


class SharedQuotes(HeldQuotes):
    def __init__(self, sweep: Sweep) -> None:
        super().__init__(sweep.started_at)
        self.key = (sweep.pk, sweep.started_at)

    @classmethod
    def of(cls, sweep: Sweep) -> "SharedQuotes":
        kept = getattr(_worker, "quotes", None)
        if kept is None or kept.key != (sweep.pk, sweep.started_at):
            _worker.quotes = cls(sweep)
        return _worker.quotes

    @staticmethod
    def let_go() -> None:
        _worker.quotes = None
