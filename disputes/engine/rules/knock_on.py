"""The account as it should have stood, had the other errors on it not happened."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from brokerage.market.events import EventKind
from brokerage.market.money import total
from brokerage.market.zones import to_micros
from disputes.engine.inquiry import Inquiry
from disputes.engine.replay.balances import Balances
from disputes.engine.replay.trades import Fill, Trade
from disputes.engine.verdict import Basis, RemedyKind


class RightfulAccount:
    """For testing the close of `closing` at `step`."""

    def __init__(self, inquiry: Inquiry, step: int, closing: Trade) -> None:
        self.inquiry = inquiry
        self.without, self.still_open = _mended(inquiry, step)
        self.without.discard(closing)
        # From each moment on: a sum that was owed, and a position that should have been closed by then.
        self.owed: list[tuple[int, Decimal, Trade | None]] = []
        for breach in inquiry.breaches:
            trade, moment_us = inquiry.history.trades.get(breach.ticket), to_micros(breach.at)
            if trade is None or not trade.opens or trade in self.without or _was_corrected(inquiry, trade, step):
                continue
            owed = total(each.amount for each in breach.remedies)
            if breach.settles != "close":
                self.owed.append((moment_us, owed if breach.code == "price_worse" else Decimal(0), None))
            elif trade is not closing and trade.opens[0].event.earliest_us >= inquiry.books.start_us:
                self.owed.append((moment_us, owed + total(inquiry.books.booked(trade).values()), trade))

    def before(self, step: int, moment_us: int, *, only_closes_after_us: int | None = None) -> Balances:
        due = [
            (owed, closed)
            for since_us, owed, closed in self.owed
            if since_us <= self.inquiry.history.events[step].latest_us
        ]
        # Closing a position as it should have been closed stands for every other remedy on it.
        closed = {trade: owed for owed, trade in reversed(due) if trade}
        balances = self.inquiry.books.before(
            step,
            moment_us,
            without={*self.without, *closed},
            still_open=self.still_open,
            only_closes_after_us=only_closes_after_us,
        )
        extra = total((*closed.values(), *(owed for owed, trade in due if trade is None)))
        return replace(balances, balance=balances.balance + Fraction(extra))


def _was_corrected(inquiry: Inquiry, trade: Trade, step: int) -> bool:
    return any(inquiry.history.step_of(each) < step for each in trade.events(EventKind.CORRECTION))


def _mended(inquiry: Inquiry, step: int) -> tuple[set[Trade], set[Fill]]:
    """What to leave out of the account: positions that should not exist, and closes that should not have happened."""
    history, without, still_open = inquiry.history, set(), set()
    priors = inquiry.case.prior_remedies
    for trade in history.all_trades:
        own = [each for each in priors if each.ticket in trade.tickets]
        undone = [each for each in own if each.kind is RemedyKind.REOPEN or each.basis is Basis.UNDO_CLOSE]
        voided = any(each.kind is RemedyKind.VOID and each not in undone for each in own)
        should_not_exist = voided or trade.voided or (trade.opens and inquiry.wrongful.issuperset(trade.opens))
        if should_not_exist and (trade.voided is None or history.step_of(trade.voided) > step):
            without.add(trade)
        # A close that was paid for in money stays closed.
        paid = _was_corrected(inquiry, trade, step)
        for close in trade.closes:
            if close.undone_by is None or history.step_of(close.undone_by) > step:
                reopened = close.undone_by or (undone and close is trade.closes[-1])
                if reopened or (close in inquiry.wrongful and not paid):
                    still_open.add(close)
    return without, still_open
