"""The account beside the replay: balance, positions, margin and equity at any step."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import lcm
from typing import Any

import numpy as np

from brokerage.market.accounts import TierBasis
from brokerage.market.events import EventKind, Side
from brokerage.market.margin import Exposure, leverage_for_balance, required_margin
from brokerage.market.money import round_money, total
from brokerage.market.quotes import Integers
from brokerage.market.zones import from_micros, to_micros
from disputes.engine.case import Case
from disputes.engine.quotes.market import Market
from disputes.engine.replay.history import History, Move
from disputes.engine.replay.rollovers import rollovers
from disputes.engine.replay.sources import SNAPSHOT, Record
from disputes.engine.replay.trades import Fill, Trade
from disputes.engine.rulebook import tier_values
from disputes.engine.verdict import Unsettled


@dataclass(frozen=True, kw_only=True)
class Position:
    trade: Trade | None
    symbol: str
    side: Side
    lots: Fraction
    price: Fraction
    opened: tuple[int, int]


@dataclass(frozen=True, kw_only=True)
class Balances:
    """The account at one step. Its value at any quote follows from this."""

    case: Case
    market: Market
    moment_us: int
    # Swap is counted in as it is booked.
    balance: Fraction
    credit: Fraction
    positions: tuple[Position, ...]

    def with_position(self, position: Position) -> "Balances":
        return replace(self, positions=(*self.positions, position))

    @cached_property
    def exposures(self) -> list[Exposure]:
        exposures = [self._exposure(each) for each in self.positions]
        if self.case.account.netting:
            # Opposite volume is about to be netted away, and needs no margin.
            return [replace(each, instrument=replace(each.instrument, hedged_margin=Decimal(0))) for each in exposures]
        return exposures

    def _exposure(self, position: Position) -> Exposure:
        instrument = self.market.instrument(position.symbol)
        rate = self._rate(position.symbol, position.opened)
        value = position.lots * Fraction(instrument.contract_size) * position.price * rate
        return Exposure(instrument, position.side, position.lots, value)

    def _rate(self, symbol: str, moment: tuple[int, int]) -> Fraction:
        return self.market.rate(self.market.instrument(symbol).quote, self.case.account.currency, moment, traded=symbol)

    def margin(self, *, cap: int | None = None, of: Position | None = None) -> Fraction:
        account = self.case.account
        changes = [each for each in account.leverage_changes if to_micros(each.at) <= self.moment_us]
        leverage = max(changes, key=lambda each: each.at).leverage if changes else account.leverage
        tiers = account.leverage_tiers
        if account.tier_basis is TierBasis.BALANCE:
            if tiers := tiers or tier_values(self.case.rulebook.margin.balance_tiers):
                leverage = min(leverage, leverage_for_balance(self.balance, tiers))
            tiers = ()
        exposures = [self._exposure(of)] if of else self.exposures
        return required_margin(exposures, leverage=leverage, tiers=tiers, cap=cap)

    def floating(self, position: Position, moment_us: int, *, at_usual_spread: bool = False) -> Fraction:
        flow, side = self.market.flow(position.symbol), position.side.opposite.deals_at
        index = flow.in_force(moment_us, moment_us)
        narrowed = at_usual_spread and flow.is_unduly_wide(index)
        points = flow.price_at_usual_spread(index, side) if narrowed else flow.price(index, side)
        gain = (points - position.price * 10**flow.instrument.digits) * position.side.sign
        return flow.instrument.value(gain, position.lots) * self._rate(position.symbol, (moment_us, moment_us))

    def equity(self, moment_us: int, *, at_usual_spread: bool = False) -> Fraction:
        floating = sum(self.floating(each, moment_us, at_usual_spread=at_usual_spread) for each in self.positions)
        return self.balance + self.credit + floating

    def require_quotes(self, start_us: int, end_us: int) -> None:
        for position in self.positions:
            self.market.flow(position.symbol).require(max(start_us, min(position.opened[1], end_us)), end_us)

    def equities(self, moments: Integers) -> tuple[Any, Any]:
        """Equity at many moments, as arrays of exact numerators and positive denominators."""
        funds = self.balance + self.credit
        top: Any = np.full(len(moments), funds.numerator, object)
        bottom: Any = np.full(len(moments), funds.denominator, object)
        by_symbol: dict[str, list[Position]] = defaultdict(list)
        for position in self.positions:
            by_symbol[position.symbol].append(position)
        for symbol, positions in by_symbol.items():
            flow = self.market.flow(symbol)
            instrument = flow.instrument
            terms = [instrument.value(1, Fraction(sum(p.lots for p in positions if p.side is side))) for side in Side]
            terms.append(sum((instrument.value(p.price, p.lots) * p.side.sign for p in positions), Fraction(0)))
            terms[-1] *= 10**instrument.digits
            scale = lcm(*(term.denominator for term in terms))
            long, short, cost = (int(term * scale) for term in terms)
            places = (flow.valid.times.searchsorted(moments, side="right") - 1).clip(0)
            result = (
                long * flow.valid.bids[places].astype(object) - short * flow.valid.asks[places].astype(object) - cost
            )
            rate_top, rate_bottom = self.market.rates(
                instrument.quote, self.case.account.currency, moments, traded=symbol
            )
            top, bottom = top * scale * rate_bottom + result * rate_top * bottom, bottom * scale * rate_bottom
        return top, bottom


class Books:
    """Works out what was booked, and the account at any step from its snapshot on."""

    def __init__(self, case: Case, market: Market, record: Record, history: History) -> None:
        self.case, self.market, self.record, self.history = case, market, record, history
        self._results: dict[Fill, Decimal] = {}
        logged = (each for each in record.events if each.file != SNAPSHOT)
        first_us = next((each.earliest_us for each in logged), 0)
        self.start_us = to_micros(case.account.snapshot_at) if case.account.snapshot_at else first_us

    def worked_result(self, trade: Trade, close: Fill) -> Decimal:
        if close not in self._results:
            instrument, currency = self.market.instrument(trade.symbol), self.case.account.currency
            gain = (Fraction(close.price) - (close.open_price or 0)) * (trade.side.sign if trade.side else 0)
            moment = (close.event.earliest_us, close.event.latest_us)
            rate = self.market.rate(instrument.quote, currency, moment, traded=trade.symbol) if gain else 1
            self._results[close] = round_money(
                instrument.value(gain * 10**instrument.digits, close.volume) * rate, currency
            )
        return self._results[close]

    def result(self, trade: Trade, close: Fill) -> Decimal:
        return close.event.amount if close.event.amount is not None else self.worked_result(trade, close)

    def booked_by_close(self, trade: Trade, close: Fill) -> Decimal:
        """What reopening undoes: the result and the close's commission."""
        return self.result(trade, close) + (close.event.commission or 0)

    def booked(self, trade: Trade) -> dict[str, Decimal]:
        """What voiding undoes."""
        closes = trade.standing_closes
        swaps = [each.amount for each in trade.events(EventKind.SWAP)] or [each.event.swap for each in closes]
        fees = [each.event.commission for each in (*trade.opens, *closes)]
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
    ) -> Balances:
        """The account before that step, as if the trades `without` had never been and `still_open` never closed."""
        account = self.case.account
        if account.balance is None or moment_us < self.start_us:
            raise Unsettled("balance_unknown")
        self.record.bookings.require(self.start_us, moment_us)
        balance, credit = Fraction(account.balance), Fraction(account.credit)
        balance += sum(Fraction(each.accrued) for each in account.holdings)
        held: dict[Trade, Position] = {}
        in_snapshot = {each.ticket for each in account.holdings}
        for move in self.history.moves:
            if move.step >= step:
                break
            event, trade, fill = move.event, move.position, move.fill
            is_close = fill is not None and fill.open_price is not None and event.kind is not EventKind.REOPEN
            after_snapshot = event.earliest_us >= self.start_us and event.file != SNAPSHOT
            if trade in without or fill in still_open:
                continue
            if (
                only_closes_after_us is not None
                and event.earliest_us > only_closes_after_us
                and not (is_close and trade in held)
            ):
                continue
            if trade and account.snapshot_at and not after_snapshot and in_snapshot.isdisjoint(trade.tickets):
                continue
            if trade and (fill or event.kind is EventKind.VOID):
                _hold(held, trade, move, is_close=is_close)
            if after_snapshot and event.kind is EventKind.CREDIT:
                credit += Fraction(event.amount or 0)
            elif after_snapshot:
                balance += Fraction(self._cash(move, is_close=is_close))
        self._require_whole(held, moment_us)
        return Balances(
            case=self.case,
            market=self.market,
            moment_us=moment_us,
            balance=balance + sum(Fraction(self._undated_swap(trade, step, moment_us)) for trade in held),
            credit=credit,
            positions=tuple(held.values()),
        )

    def _cash(self, move: Move, *, is_close: bool) -> Decimal:
        event, trade, fill = move.event, move.position, move.fill
        if trade is None or event.kind not in (EventKind.OPEN, EventKind.CLOSE, EventKind.REOPEN, EventKind.VOID):
            return event.amount or Decimal(0)
        if event.kind is EventKind.VOID:
            return event.amount if event.amount is not None else -sum(self.booked(trade).values(), Decimal(0))
        if fill is None:
            raise Unsettled("log_contradictory", ticket=event.ticket, moment_at=event.time)
        if event.kind is EventKind.REOPEN:
            return event.amount if event.amount is not None else -self.booked_by_close(trade, fill)
        if not is_close:
            # A deal that turns a netted position round pays its commission once, with the part that it closes.
            return (
                Decimal(0)
                if trade.netted_into and trade.netted_into.side is not trade.side
                else event.commission or Decimal(0)
            )
        swap = Decimal(0)
        if event.swap is not None and not trade.events(EventKind.SWAP):
            # The total includes what the snapshot had already counted.
            carried = sum(each.accrued for each in self.case.account.holdings if each.ticket in trade.tickets)
            swap = event.swap - (carried if fill is trade.closes[0] else 0)
        return self.booked_by_close(trade, fill) + swap

    def _undated_swap(self, trade: Trade, step: int, moment_us: int) -> Decimal:
        """A statement's swap total, where all of it or none of it had been booked by then."""
        later = [each for each in trade.closes if each.step >= step and each.event.swap]
        if not later or trade.events(EventKind.SWAP):
            return Decimal(0)
        if not rollovers(self.case, max(trade.opens[0].event.earliest_us, self.start_us), moment_us):
            return Decimal(0)
        if rollovers(self.case, moment_us, later[-1].event.latest_us):
            raise Unsettled("swap_undated", ticket=trade.ticket)
        carried = sum(each.accrued for each in self.case.account.holdings if each.ticket in trade.tickets)
        return total(each.event.swap for each in later) - carried

    def _require_whole(self, held: dict[Trade, Position], moment_us: int) -> None:
        for trade in self.history.all_trades:
            # A position that the log acts on, and never opens, was open from before its first row.
            if not trade.opens and not trade.placed:
                acts = [each for _, each, _ in trade.steps if each.kind in (EventKind.CLOSE, EventKind.SWAP)]
                if acts and acts[-1].latest_us >= self.start_us:
                    raise Unsettled("opening_missing", ticket=trade.ticket)
        if (
            held
            and not self.record.money.covers(self.start_us, moment_us)
            and rollovers(self.case, self.start_us, moment_us)
        ):
            raise Unsettled("swaps_missing", from_at=from_micros(self.start_us), until_at=from_micros(moment_us))


def _hold(held: dict[Trade, Position], trade: Trade, move: Move, *, is_close: bool) -> None:
    position, fill = held.get(trade), move.fill
    if fill is None or trade.side is None:
        held.pop(trade, None)
        return
    lots = Fraction(fill.volume)
    if is_close:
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
