"""The prices of one file so far, which tell a fill at zero from a 0 that stands for no price."""

from collections.abc import Iterable
from decimal import Decimal
from itertools import islice

from brokerage.formats.logs.soundness import flaw, is_currency_pair
from brokerage.market.events import Event

# A symbol last seen at a price of this size, or of this many figures, has not since come to zero.
_FAR_PRICE, _FAR_FIGURES = 100, 6
_MOST_TICKETS = 200_000


class PricesSeen:
    def __init__(self, ahead: Iterable[Event] = ()) -> None:
        """A file that is held whole gives its events `ahead`, so that a symbol's first row is judged by its next."""
        self._latest: dict[str, Decimal] = {}
        self._symbols: dict[tuple[str, str], str] = {}
        for event in ahead:
            if event.price:
                self._latest.setdefault(event.symbol, event.price)

    def note(self, login: str, ticket: str, symbol: str, price: Decimal | None) -> str:
        """Gives the row's symbol, which a close may leave to its opening."""
        if not symbol:
            symbol = self._symbols.get((login, ticket), "")
        elif ticket:
            self._symbols[login, ticket] = symbol
            if len(self._symbols) > _MOST_TICKETS:
                self._symbols = dict(islice(self._symbols.items(), _MOST_TICKETS // 2, None))
        if price:
            self._latest[symbol] = price
        return symbol

    def may_be_at_zero(self, symbol: str, *, if_unseen: bool = False) -> bool:
        if not symbol or is_currency_pair(symbol):
            return False
        if (latest := self._latest.get(symbol)) is None:
            return if_unseen
        return abs(latest) < _FAR_PRICE and len(latest.as_tuple().digits) < _FAR_FIGURES

    def flaw(self, event: Event, *, zero_is_a_price: bool = False, if_unseen: bool = False) -> str:
        """`flaw`, for the file's next event."""
        if event.amends:
            # It gives only what changed.
            return "a corrected volume must be above zero" if event.volume is not None and event.volume <= 0 else ""
        symbol = self.note(event.login, event.ticket, event.symbol, event.price)
        if event.price is not None and not event.price:
            zero_is_a_price = zero_is_a_price or self.may_be_at_zero(symbol, if_unseen=if_unseen)
        return flaw(event, symbol=symbol, zero_is_a_price=zero_is_a_price)
