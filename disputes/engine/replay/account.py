"""The account beside the replay: what each deal booked, and the balance and positions at any step."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from brokerage.market.events import EventKind
from brokerage.market.formulas import after_conversion_fee
from brokerage.market.instruments import Instrument
from brokerage.market.money import round_money, total
from brokerage.market.zones import from_micros, to_micros
from disputes.engine.case import Case
from disputes.engine.quotes.market import Market
from disputes.engine.replay.balances import Balances, Position, conversion_fee
from disputes.engine.replay.history import History, Move
from disputes.engine.replay.rollovers import books_swap
from disputes.engine.replay.sources import SNAPSHOT, Record
from disputes.engine.replay.trades import Fill, Trade
from disputes.engine.verdict import Unsettled


class Books:
    """Works out what was booked, and the account at any step from its snapshot on."""

    def __init__(self, case: Case, market: Market, record: Record, history: History) -> None:
        self.case, self.market, self.record, self.history = case, market, record, history
        self._results: dict[Fill, Decimal] = {}
        logged = (each for each in record.events if each.file != SNAPSHOT)
        first_us = next((each.earliest_us for each in logged), 0)
        self.start_us = to_micros(case.account.snapshot_at) if case.account.snapshot_at else first_us

    def contract(self, trade: Trade) -> Instrument:
        """The instrument as it stood when the position was opened."""
        return self.market.instrument(trade.symbol).at(trade.opened_us)

    def after_fee(self, trade: Trade, close: Fill, converted: Fraction) -> Fraction:
        account = self.case.account.at(close.event.earliest_us)
        return after_conversion_fee(converted, conversion_fee(account, self.contract(trade)))

    def at_mid(self, trade: Trade, close: Fill) -> Fraction:
        """A close's result by its prices, before any conversion fee, and not yet rounded."""
        instrument, currency = self.contract(trade), self.case.account.currency
        gain = (Fraction(close.price) - (close.open_price or 0)) * (trade.side.sign if trade.side else 0)
        moment = (close.event.earliest_us, close.event.latest_us)
        rate = self.market.rate(instrument.quote, currency, moment, traded=trade.symbol) if gain else 1
        return instrument.value(gain * 10**instrument.digits, close.volume) * rate

    def worked_result(self, trade: Trade, close: Fill) -> Decimal:
        if close not in self._results:
            result = self.after_fee(trade, close, self.at_mid(trade, close))
            self._results[close] = round_money(result, self.case.account.currency)
        return self._results[close]

    def result(self, trade: Trade, close: Fill) -> Decimal:
        if close.event.amount is None:
            return self.worked_result(trade, close)
        return self._shared(Fraction(close.event.amount) * close.share, close.event.amount, close)

    def commission(self, fill: Fill) -> Decimal:
        return self._shared(fill.commission, fill.event.commission or Decimal(0), fill)

    def _shared(self, part: Fraction, whole: Decimal, fill: Fill) -> Decimal:
        return whole if fill.share == 1 else round_money(part, self.case.account.currency)

    def booked_by_close(self, trade: Trade, close: Fill) -> Decimal:
        """What reopening undoes: the result and the close's commission."""
        return self.result(trade, close) + self.commission(close)

    def booked(self, trade: Trade) -> dict[str, Decimal]:
        """What voiding undoes."""
        closes = trade.standing_closes
        swaps = [each.amount for each in trade.events(EventKind.SWAP)] or [each.event.swap for each in closes]
        undone = [each.event for each in trade.closes if each.undone_by]
        fees = [each.commission for each in trade.deals if not any(each is close for close in undone)]
        return {
            "result_amount": sum((self.result(trade, each) for each in closes), Decimal(0)),
            "swap_amount": total(swaps),
            "commission_amount": total(fees),
        }

    def before(
        self,
        step: int,
        moment_us: int,
        *,
        without: Collection[Trade] = (),
        still_open: Collection[Fill] = (),
        only_closes_after_us: int | None = None,
        moves: Sequence[Move] | None = None,
    ) -> Balances:
        """The account before that step, as if the trades `without` had never been and `still_open` never closed.

        `moves` stand in for the log's own.
        """
        tally = Tally(self, without=without, still_open=still_open, moves=moves)
        return tally.before(step, moment_us, only_closes_after_us=only_closes_after_us)

    def cash(self, move: Move, *, is_close: bool = False) -> Decimal:
        """What a move did to the balance."""
        event, trade, fill = move.event, move.position, move.fill
        if trade is None or event.kind not in (EventKind.OPEN, EventKind.CLOSE, EventKind.REOPEN, EventKind.VOID):
            return event.amount or Decimal(0)
        if event.kind is EventKind.VOID:
            return event.amount if event.amount is not None else -sum(self.booked(trade).values(), Decimal(0))
        if fill is None and event.kind is EventKind.OPEN:
            return event.commission or Decimal(0)
        if fill is None:
            raise Unsettled("log_contradictory", ticket=event.ticket, moment_at=event.time)
        if event.kind is EventKind.REOPEN:
            return event.amount if event.amount is not None else -self.booked_by_close(trade, fill)
        if not is_close:
            # A deal that turns a netted position round pays its commission once, with the part that it closes.
            turns_round = (
                trade.netted_into and trade.netted_into.side is not trade.side and fill.step == trade.opens[0].step
            )
            return Decimal(0) if turns_round else self.commission(fill)
        swap = Decimal(0)
        if event.swap is not None and not trade.events(EventKind.SWAP):
            # The total includes what the snapshot had already counted.
            carried = sum(each.accrued for each in self.case.account.holdings if each.ticket in trade.tickets)
            swap = event.swap - (carried if fill is trade.closes[0] else 0)
        return self.booked_by_close(trade, fill) + swap

    def undated_swap(self, trade: Trade, step: int, moment_us: int) -> Decimal:
        """A statement's swap total, where all of it or none of it had been booked by then."""
        later = [each for each in trade.closes if each.step >= step and each.event.swap]
        if not later or trade.events(EventKind.SWAP):
            return Decimal(0)
        if not books_swap(self.case, max(trade.opened_us, self.start_us), moment_us, [trade.symbol]):
            return Decimal(0)
        if books_swap(self.case, moment_us, later[-1].event.latest_us, [trade.symbol]):
            raise Unsettled("swap_undated", ticket=trade.ticket)
        carried = sum(each.accrued for each in self.case.account.holdings if each.ticket in trade.tickets)
        return total(each.event.swap for each in later) - carried

    @cached_property
    def unopened(self) -> Trade | None:
        """A position that the log acts on, and never opens, was open from before its first row."""
        for trade in self.history.all_trades:
            if not trade.opens and not trade.placed:
                acts = [each for _, each, _ in trade.steps if each.kind in (EventKind.CLOSE, EventKind.SWAP)]
                if acts and acts[-1].latest_us >= self.start_us:
                    return trade
        return None


class Tally:
    """Adds up the moves once, so that the account can be read at one step after another."""

    def __init__(
        self,
        books: Books,
        *,
        without: Collection[Trade] = (),
        still_open: Collection[Fill] = (),
        moves: Sequence[Move] | None = None,
    ) -> None:
        self.books, self.without, self.still_open = books, without, still_open
        self.moves, self._done = books.history.moves if moves is None else moves, 0
        account = books.case.account
        self.held: dict[Trade, Position] = {}
        # By position, and under None what belongs to none.
        self.cash: dict[Trade | None, Fraction] = defaultdict(Fraction)
        self._balance = Fraction(account.balance or 0) + sum(Fraction(each.accrued) for each in account.holdings)
        self._credit = Fraction(account.credit)
        self._in_snapshot = {each.ticket for each in account.holdings}
        # The first sum that could not be worked out. No later balance is known.
        self._unsettled: Unsettled | None = None

    def before(self, step: int, moment_us: int, *, only_closes_after_us: int | None = None) -> Balances:
        books, case = self.books, self.books.case
        if case.account.balance is None or moment_us < books.start_us:
            raise Unsettled("balance_unknown")
        balances = self.positions_before(step, moment_us, only_closes_after_us=only_closes_after_us)
        if self._unsettled:
            raise self._unsettled
        if (
            self.held
            and not books.record.money.covers(books.start_us, moment_us)
            and books_swap(case, books.start_us, moment_us, (each.symbol for each in self.held))
        ):
            raise Unsettled("swaps_missing", from_at=from_micros(books.start_us), until_at=from_micros(moment_us))
        swaps = sum(Fraction(books.undated_swap(trade, step, moment_us)) for trade in self.held)
        return replace(balances, balance=self._balance + swaps, credit=self._credit)

    def positions_before(self, step: int, moment_us: int, *, only_closes_after_us: int | None = None) -> Balances:
        """Enough for the margin, where the money is not known."""
        books = self.books
        if moment_us > books.start_us:
            books.record.bookings.require(books.start_us, moment_us)
        self._advance(step, only_closes_after_us)
        if books.unopened:
            raise Unsettled("opening_missing", ticket=books.unopened.ticket)
        for trade in self.held:
            instrument = books.market.instruments.get(trade.symbol)
            for split in instrument.splits if instrument else ():
                if trade.opened_us < to_micros(split.at) <= moment_us:
                    raise Unsettled("split_unadjusted", ticket=trade.ticket, symbol=trade.symbol, split_at=split.at)
        return Balances(
            case=books.case,
            market=books.market,
            moment_us=moment_us,
            balance=self._balance,
            credit=Fraction(0),
            positions=tuple(self.held.values()),
        )

    def _advance(self, step: int, only_closes_after_us: int | None) -> None:
        while self._done < len(self.moves) and self.moves[self._done].step < step:
            self._add(self.moves[self._done], only_closes_after_us)
            self._done += 1

    def _add(self, move: Move, only_closes_after_us: int | None) -> None:
        event, trade, fill, is_close = move.event, move.position, move.fill, move.is_close
        after_snapshot = event.earliest_us >= self.books.start_us and event.file != SNAPSHOT
        is_later = only_closes_after_us is not None and event.earliest_us > only_closes_after_us
        if trade in self.without or fill in self.still_open or (is_later and not (is_close and trade in self.held)):
            return
        is_before_snapshot = self.books.case.account.snapshot_at and not after_snapshot
        if trade and is_before_snapshot and self._in_snapshot.isdisjoint(trade.tickets):
            return
        if trade and (fill or event.kind is EventKind.VOID):
            _hold(self.held, trade, move)
        if after_snapshot and event.kind is EventKind.CREDIT:
            self._credit += Fraction(event.amount or 0)
        elif after_snapshot:
            try:
                cash = Fraction(self.books.cash(move, is_close=is_close))
            except Unsettled as unsettled:
                self._unsettled = self._unsettled or unsettled
            else:
                self._balance += cash
                self.cash[trade] += cash


def _hold(held: dict[Trade, Position], trade: Trade, move: Move) -> None:
    position, fill = held.get(trade), move.fill
    if fill is None or trade.side is None:
        held.pop(trade, None)
        return
    lots = Fraction(fill.volume)
    if move.is_close:
        if position and position.lots > lots:
            held[trade] = replace(position, lots=position.lots - lots)
        else:
            held.pop(trade, None)
        return
    price = fill.open_price if fill.open_price is not None else Fraction(fill.price)
    if position:
        total = position.lots + lots
        held[trade] = replace(position, lots=total, price=(position.price * position.lots + price * lots) / total)
    else:
        first = trade.opens[0].event
        opened = (first.earliest_us, first.latest_us)
        held[trade] = Position(trade=trade, symbol=trade.symbol, side=trade.side, lots=lots, price=price, opened=opened)
