"""Where a position's money went: its booked result in parts that add up to the cent."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

from brokerage.market.events import Event, EventKind, QuoteSide, Reason, Side
from brokerage.market.money import total
from disputes.engine import comments, docket, payments
from disputes.engine.inquiry import Inquiry
from disputes.engine.replay.trades import Fill, Trade
from disputes.engine.rules import charges
from disputes.engine.rules.execution import Execution
from disputes.engine.rules.results import result_range
from disputes.engine.verdict import Breakdown, Cause, Finding, Part, Topic, Unsettled

_Causes = tuple[Cause, ...]
# Half the spread and the slippage of one deal, in points that it cost the client. None where no tick is held for it.
_Costs = tuple[Fraction, Fraction] | None
_PRICE: _Causes = (Cause.MARKET, Cause.SPREAD, Cause.SLIPPAGE)
_WITHOUT_GROUND = (*docket.UNEXPLAINED, "void_without_ground")


def breakdowns(inquiry: Inquiry, trades: Sequence[Trade], findings: Sequence[Finding]) -> Iterator[Breakdown]:
    """One for each position. There is none where a result was not booked and no rate is held to work it out."""
    for trade in trades:
        if any(each.fill for each in inquiry.history.moves_of(trade)):
            with suppress(Unsettled):
                yield _Ledger(inquiry, trade, findings).breakdown()


class _Ledger:
    def __init__(self, inquiry: Inquiry, trade: Trade, findings: Sequence[Finding]) -> None:
        self.inquiry, self.trade = inquiry, trade
        self.sums: dict[_Causes, Fraction] = defaultdict(Fraction)
        executions = (each for each in findings if each.topic in (Topic.OPENING, Topic.CLOSING))
        self.triggered = {row: each for each in executions if "trigger_price" in each.figures for row, _ in each.claims}
        self.groundless = {id(each.lines[0]) for each in findings if each.code in _WITHOUT_GROUND and each.lines}

    def breakdown(self) -> Breakdown:
        inquiry, trade = self.inquiry, self.trade
        self._add_deals()
        self._add_swaps()
        for move in inquiry.history.moves:
            row = move.event
            is_entry = row.kind not in (EventKind.OPEN, EventKind.CLOSE, EventKind.SWAP, EventKind.CREDIT)
            if is_entry and comments.trades_named(inquiry.history, row)[:1] == [trade]:
                self.sums[(self._cause_of(row),)] += Fraction(payments.cash_of(inquiry, row) or 0)
        return Breakdown(
            ticket=trade.ticket,
            symbol=trade.symbol,
            closed_lots=total(each.volume for each in trade.standing_closes),
            open_lots=trade.volume,
            total=(whole := inquiry.money(sum(self.sums.values(), Fraction(0)))),
            parts=self._rounded(whole),
        )

    def _cause_of(self, row: Event) -> Cause:
        if id(row) in self.groundless:
            return Cause.UNEXPLAINED
        return Cause.DIVIDEND if charges.dividend_symbols(self.inquiry, row) else Cause.CORRECTION

    def _add_deals(self) -> None:
        side, lots = self.trade.side or Side.BUY, Fraction(0)
        # As the platform averages the open price, so the costs of opening are averaged.
        opening: _Costs = (Fraction(0), Fraction(0))
        for move in self.inquiry.history.moves_of(self.trade):
            fill, row = move.fill, move.event
            if row.kind in (EventKind.OPEN, EventKind.CLOSE):
                # One deal that turns a netted position round pays for two.
                share = Fraction(fill.volume / row.volume) if fill and row.volume and not row.continues else 1
                self.sums[Cause.COMMISSION,] += Fraction(row.commission or 0) * share
            if fill is None:
                continue
            dealt = Fraction(fill.volume)
            if row.kind is EventKind.REOPEN:
                lots += dealt
            elif fill.open_price is not None:
                self._add_close(fill, opening, self._costs(fill, side.opposite))
                lots -= dealt
            else:
                costs = self._costs(fill, side)
                old, new = (lots / (lots + dealt), dealt / (lots + dealt))
                opening = opening and costs and (opening[0] * old + costs[0] * new, opening[1] * old + costs[1] * new)
                lots += dealt

    def _costs(self, fill: Fill, side: Side) -> _Costs:
        """Slippage is measured from an order's level, or else from the quote at the request."""
        inquiry, row = self.inquiry, fill.event
        if fill.reason is Reason.CLOSE_BY:
            return Fraction(0), Fraction(0)
        if self.trade.symbol not in inquiry.market.instruments:
            return None
        flow = inquiry.market.flow(self.trade.symbol)
        if not flow.is_known(row.earliest_us, row.latest_us):
            return None
        dealt, finding = flow.instrument.points(fill.price), self.triggered.get(id(row))
        level = finding.figures.get("level_price") if finding else None
        if (
            finding
            and isinstance(level, Decimal)
            and (quote := next((q for q in finding.quotes if q.role == "trigger"), None))
        ):
            return flow.instrument.points(quote.ask - quote.bid) / 2, (
                dealt - flow.instrument.points(level)
            ) * side.sign
        asked = (
            fill.request if fill.request and flow.is_known(fill.request.earliest_us, fill.request.latest_us) else None
        )
        since_us = (
            Execution(self.trade, (fill,), side).requested_us(inquiry) if fill.request is None else row.earliest_us
        )
        span = (
            flow.between(asked.earliest_us, asked.latest_us)
            if asked
            else flow.between(max(since_us, row.earliest_us - inquiry.request_limit_us), row.latest_us)
        )
        index = min(reversed(span), key=lambda each: abs(flow.price(each, side.deals_at) - dealt))
        spread = flow.price(index, QuoteSide.ASK) - flow.price(index, QuoteSide.BID)
        return Fraction(spread, 2), (dealt - flow.price(index, side.deals_at)) * side.sign

    def _add_close(self, close: Fill, opening: _Costs, closing: _Costs) -> None:
        inquiry, trade, currency = self.inquiry, self.trade, self.inquiry.case.account.currency
        result = Fraction(inquiry.books.result(trade, close))
        try:
            instrument, (low, high) = inquiry.books.contract(trade), result_range(inquiry, trade, close)
        except Unsettled:
            self.sums[(*_PRICE, Cause.CONVERSION)] += result
            return
        # A close by may be booked whole on either leg.
        is_explained = low <= result <= high or close.reason is Reason.CLOSE_BY
        try:
            worked = Fraction(inquiry.money(inquiry.books.at_mid(trade, close)))
            fee = Fraction(inquiry.books.worked_result(trade, close)) - worked
            rate = inquiry.market.rate(
                instrument.quote, currency, (close.event.earliest_us, close.event.latest_us), traded=trade.symbol
            )
        except Unsettled:
            worked = result if is_explained else (low + high) / 2
            self.sums[(*_PRICE, Cause.CONVERSION)] += worked
            self.sums[Cause.UNEXPLAINED,] += result - worked
            return
        if not is_explained:
            self.sums[Cause.CONVERSION,] += fee
            self.sums[Cause.UNEXPLAINED,] += result - worked - fee
        elif instrument.quote != currency and close.reason is not Reason.CLOSE_BY:
            self.sums[Cause.CONVERSION,] += result - worked
        else:
            worked = result
        if not (opening and closing):
            self.sums[_PRICE] += worked
            return
        spread, slippage = (-instrument.value(opening[at] + closing[at], close.volume) * rate for at in (0, 1))
        self.sums[Cause.SPREAD,] += spread
        self.sums[Cause.SLIPPAGE,] += slippage
        self.sums[Cause.MARKET,] += worked - spread - slippage

    def _add_swaps(self) -> None:
        trade = self.trade
        dated, totals = trade.events(EventKind.SWAP), [each.event.swap for each in trade.closes]
        self.sums[Cause.SWAP,] += Fraction(total([each.amount for each in dated] or totals))
        carried = total(each.accrued for each in self.inquiry.case.account.holdings if each.ticket in trade.tickets)
        is_from_snapshot = not self.inquiry.record.is_statement_row(
            trade.opens[0].event
        ) and not self.inquiry.is_server_row(trade.opens[0].event)
        if carried and is_from_snapshot and (dated or not any(totals)):
            self.sums[Cause.SWAP, Cause.COMMISSION] += Fraction(carried)

    def _rounded(self, whole: Decimal) -> tuple[Part, ...]:
        """A cause that is known by itself for some deals only is shown with those from which it cannot be parted."""
        sums: dict[_Causes, Fraction] = {}
        for causes in sorted(self.sums, key=len, reverse=True):
            wider = next((each for each in sums if set(causes) <= set(each)), causes)
            sums[wider] = sums.get(wider, Fraction(0)) + self.sums[causes]
        amounts = {causes: self.inquiry.money(value) for causes, value in sums.items()}
        # The market's move is what is left when the costs are taken out, so it takes the odd cent.
        widest = next(
            (each for each in amounts if Cause.MARKET in each), max(amounts, key=lambda each: abs(amounts[each]))
        )
        amounts[widest] += whole - total(amounts.values())
        order = list(Cause)
        shown = (each for each in amounts if amounts[each] or Cause.MARKET in each)
        return tuple(
            Part(causes=each, amount=amounts[each]) for each in sorted(shown, key=lambda each: order.index(each[0]))
        )
