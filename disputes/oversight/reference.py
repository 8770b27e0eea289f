"""How far the broker's quotes and fills stood from an independent feed. It informs officers, and never a verdict."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from django.db.models import Max

from brokerage.evidence import facts
from brokerage.evidence.quote_base import load_quotes, reference_feeds
from brokerage.evidence.quote_catalogue import active_files, spellings
from brokerage.market.errors import InputError
from brokerage.market.instruments import Instrument
from brokerage.market.money import round_half_up
from brokerage.market.quotes import Integers, Ticks, points_to_price
from brokerage.market.zones import SECOND_US, from_micros, to_micros
from disputes.models import Complaint
from disputes.wording import formats

STALEST_SECONDS = 60
_MOST_SENTENCES = 8


@dataclass(frozen=True)
class Reference:
    """One feed's ticks. They may have more digits than the broker's: `scale` of their points make one of its."""

    ticks: Ticks
    scale: int

    @classmethod
    def load(cls, feed: str, instrument: Instrument, days: Collection[date]) -> "Reference":
        stored = active_files(feed).filter(symbol__in=spellings([instrument.symbol])).aggregate(most=Max("digits"))
        digits = max(instrument.digits, stored["most"] or 0)
        ticks = load_quotes(instrument.symbol, days, digits=digits, feed=feed).ticks
        return cls(ticks, 10 ** (digits - instrument.digits))

    def in_force(self, moments_us: Integers) -> Integers:
        """The place of its quote at each moment, or -1 where it has no fresh one."""
        if not len(self.ticks):
            return np.full(len(moments_us), -1)
        places = self.ticks.times.searchsorted(moments_us, side="right") - 1
        return np.where(moments_us - self.ticks.times[places] <= STALEST_SECONDS * SECOND_US, places, -1)


@dataclass(frozen=True, kw_only=True)
class Sighting:
    """One price of the broker's, and the reference's quote at that moment."""

    feed: str
    what: str
    symbol: str
    at: datetime
    price: Decimal
    bid: Decimal
    ask: Decimal
    points_above_mid: Decimal


@dataclass(frozen=True)
class Comparison:
    sightings: tuple[Sighting, ...]
    zone: tzinfo

    def as_sentences(self) -> list[str]:
        return [
            *map(self._sentence, self.sightings),
            "Another firm’s quotes are no evidence under the terms, and had no part in the recommendation.",
        ]

    def _sentence(self, seen: Sighting) -> str:
        gap = seen.points_above_mid
        where = f"{formats.points(abs(gap))} {'above' if gap > 0 else 'below'}" if gap else "exactly at"
        return (
            f"At {formats.clock(seen.at.astimezone(self.zone))} {seen.what}, {formats.price(seen.price)}, stood "
            f"{where} the mid of {seen.symbol} on “{seen.feed}” "
            f"(bid {formats.price(seen.bid)}, ask {formats.price(seen.ask)})."
        )


def compare_with_reference(complaint: Complaint, verdict_json: Mapping[str, Any]) -> Comparison | None:
    """None unless a reference feed has ticks at a disputed fill or quote."""
    if not (feeds := reference_feeds()):
        return None
    instruments = facts.instrument_values()
    prices = [each for each in dict.fromkeys(_disputed_prices(verdict_json)) if each[1] in instruments]
    sightings: list[Sighting] = []
    for feed in feeds:
        for symbol in sorted({each[1] for each in prices}):
            own = [each for each in prices if each[1] == symbol][:_MOST_SENTENCES]
            moments = np.array([to_micros(at) for _, _, at, _ in own])
            days = {from_micros(each).date() for each in (*moments, *(moments - STALEST_SECONDS * SECOND_US))}
            try:
                reference = Reference.load(feed, instruments[symbol], days)
            except InputError:
                # A damaged reference must not take the case page with it. The execution report names the fault.
                continue
            ticks = reference.ticks
            for (what, _, at, price), place in zip(own, reference.in_force(moments).tolist(), strict=True):
                if place >= 0:
                    mid = Fraction(int(ticks.bids[place] + ticks.asks[place]), 2 * reference.scale)
                    sightings.append(
                        Sighting(
                            feed=feed,
                            what=what,
                            symbol=symbol,
                            at=at,
                            price=price,
                            bid=points_to_price(ticks.bids[place], ticks.digits),
                            ask=points_to_price(ticks.asks[place], ticks.digits),
                            points_above_mid=round_half_up(instruments[symbol].points(price) - mid, 1),
                        )
                    )
    return Comparison(tuple(sightings), complaint.zone) if sightings else None


def _disputed_prices(verdict: Mapping[str, Any]) -> Iterator[tuple[str, str, datetime, Decimal]]:
    names = {"error": "the error quote’s mid", "trigger": "the triggering quote’s mid", "in_force": "the broker’s mid"}
    for finding in verdict.get("findings", ()):
        if not finding.get("disputed"):
            continue
        figures = finding.get("figures", {})
        if "fill_price" in figures and "symbol" in figures:
            yield "the fill", figures["symbol"], datetime.fromisoformat(finding["at"]), Decimal(figures["fill_price"])
        for quote in finding.get("quotes", ()):
            if quote["role"] in names:
                mid = (Decimal(quote["bid"]) + Decimal(quote["ask"])) / 2
                yield names[quote["role"]], quote["symbol"], datetime.fromisoformat(quote["at"]), mid
