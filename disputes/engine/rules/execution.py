"""The fills that carry out one order or instruction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from brokerage.market.events import Event, Reason, Side
from brokerage.market.zones import SECOND_US
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.replay.sources import SNAPSHOT
from disputes.engine.replay.trades import Fill, Trade
from disputes.engine.verdict import Topic


@dataclass(frozen=True)
class Execution:
    trade: Trade
    fills: tuple[Fill, ...]
    side: Side

    @property
    def is_close(self) -> bool:
        return self.fills[0].open_price is not None

    @property
    def first(self) -> Event:
        return self.fills[0].event

    @property
    def last(self) -> Event:
        return self.fills[-1].event

    @property
    def moment(self) -> tuple[int, int]:
        return self.first.earliest_us, self.first.latest_us

    @property
    def volume(self) -> Decimal:
        return sum((fill.volume for fill in self.fills), Decimal(0))

    @property
    def price(self) -> Fraction:
        return Fraction(sum(fill.price * fill.volume for fill in self.fills)) / Fraction(self.volume)

    def requested_us(self, inquiry: Inquiry) -> int:
        """With no row for its request or order, a fill is taken as requested a set time earlier."""
        start = self.fills[0].request or (None if self.is_close else self.trade.placed)
        return start.earliest_us if start else self.first.earliest_us - inquiry.rulebook.execution.assumed_request_us

    def question(self, inquiry: Inquiry) -> Question:
        stopped_out = self.is_close and self.fills[0].reason is Reason.STOP_OUT
        topic = Topic.STOP_OUT if stopped_out else Topic.CLOSING if self.is_close else Topic.OPENING
        question = inquiry.question(topic, self.first, self.trade)
        question.until = self.last.time
        question.quote_lines(self.fills[0].request, *(fill.event for fill in self.fills))
        question.claim(*(fill.event for fill in self.fills))
        instrument = inquiry.market.instruments.get(self.trade.symbol)
        price = instrument.price(self.price * 10**instrument.digits) if instrument else self.fills[0].price
        question.record(deal="close" if self.is_close else "open", fill_price=price, volume_lots=self.volume)
        return question


def executions_of(trade: Trade, *, order_book: bool) -> Iterator[Execution]:
    if trade.side is None:
        return
    opens = tuple(fill for fill in trade.opens if fill.event.file != SNAPSHOT and not fill.event.continues)
    if opens and (trade.placed or order_book):
        yield Execution(trade, opens, trade.side)
    else:
        yield from (Execution(trade, group, trade.side) for group in _together(opens))
    closes = _together([fill for fill in trade.closes if not fill.is_netting], on_book=order_book)
    yield from (Execution(trade, group, trade.side.opposite) for group in closes)


def _together(fills: Sequence[Fill], *, on_book: bool = False) -> list[tuple[Fill, ...]]:
    """One order may be filled in several rows, within a second of each other."""
    groups: list[list[Fill]] = []
    for fill in fills:
        last = groups[-1][-1] if groups else None
        same_cause = last and last.reason is fill.reason and last.undone_by is fill.undone_by
        # Each close by has a partner of its own, and each request a deal.
        is_apart = not on_book and (fill.reason is Reason.CLOSE_BY or fill.request is not None)
        if last and same_cause and not is_apart and fill.event.earliest_us - last.event.earliest_us <= SECOND_US:
            groups[-1].append(fill)
        else:
            groups.append([fill])
    return [tuple(group) for group in groups]
