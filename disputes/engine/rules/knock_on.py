"""The account as it should have stood, had the other errors on it not happened."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from brokerage.market.events import Event, EventKind
from brokerage.market.money import total
from brokerage.market.zones import from_micros, to_micros
from disputes.engine import payments
from disputes.engine.inquiry import Inquiry
from disputes.engine.prior_remedies import is_on
from disputes.engine.reckoning.allotment import Allotment, allot, is_merged
from disputes.engine.reckoning.requirements import Closed, NotClosed, NotOpened, Owed, Repriced
from disputes.engine.replay.balances import Balances
from disputes.engine.replay.history import Move
from disputes.engine.replay.trades import Fill, Trade
from disputes.engine.rules import missed, remedies
from disputes.engine.verdict import Basis, Finding, RemedyKind, Topic, Unsettled


class RightfulAccount:
    """For testing the close of `closing` at `step`, as if `findings` had been put right and `debits` never taken."""

    def __init__(
        self,
        inquiry: Inquiry,
        step: int,
        closing: Trade,
        findings: Sequence[Finding] = (),
        debits: Collection[Event] = (),
    ) -> None:
        self.inquiry, self.step, self.closing = inquiry, step, closing
        self.at = inquiry.history.events[step]
        self.without, self.still_open = _mended(inquiry, step)
        self.without.discard(closing)
        # The steps of deals that should not have happened.
        self.undone: set[int] = set()
        self._lots_less: dict[tuple[Trade | None, int], Decimal] = {}
        self._added: list[Move] = []
        requirements = [each for finding in sorted(findings, key=lambda each: each.at) for each in finding.required]
        for trade, allotment in allot(inquiry.history, requirements, before_step=step).items():
            if trade not in self.without:
                with suppress(Unsettled):
                    self._amend(allotment)
        for finding in findings:
            self._add_sums(finding)
        for row in debits:
            kind = EventKind.CREDIT if row.kind is EventKind.CREDIT else EventKind.BALANCE
            self._add_cash(-_cash_of(inquiry, row), row.earliest_us, kind)
        self.moves = self._required_moves() if self._lots_less or self._added else inquiry.history.moves

    def before(
        self, step: int, moment_us: int, *, only_closes_after_us: int | None = None, up_to: Move | None = None
    ) -> Balances:
        moves = self.moves[: next(at for at, each in enumerate(self.moves) if each is up_to)] if up_to else self.moves
        return self.inquiry.books.before(
            step,
            moment_us,
            without=self.without,
            still_open=self.still_open,
            only_closes_after_us=only_closes_after_us,
            moves=moves,
        )

    def _amend(self, allotment: Allotment) -> None:
        inquiry, trade = self.inquiry, allotment.trade
        question = inquiry.question(Topic.CASE, self.at, trade)
        paid = total(each.amount for each in payments.rows_paying(inquiry, trade) if self._is_earlier(each))
        # What was paid for in money, or was over before the snapshot, stays as it was booked.
        stands = bool(paid) or not self._is_in_account(trade)
        for requirement, share in allotment.shares.items():
            remedy = None
            if isinstance(requirement, NotOpened | NotClosed) and not is_merged(trade):
                self.undone |= {each.step for each in (share.opens or share.closes)}
            if isinstance(requirement, Repriced) and share:
                lots = total(each.volume for each in (*share.opens, *share.closes))
                remedy = remedies.difference(question, requirement.execution, requirement.due, lots=lots)
            elif isinstance(requirement, NotOpened) and is_merged(trade) and share:
                remedy = remedies.to_valid_quote(question, replace(requirement.execution, fills=tuple(share.opens)))
            elif stands or not share:
                continue
            elif isinstance(requirement, NotOpened):
                self._never_opened(allotment, share.opens, share.closes)
            elif isinstance(requirement, NotClosed):
                self._kept_open(allotment, [each for each in share.closes if self._is_since_snapshot(each)])
            elif isinstance(requirement, Closed):
                self._closed_earlier(allotment, requirement, share.closes, share.open_lots)
            if remedy and remedy.amount:
                last = (*share.opens, *share.closes)[-1].event
                self._add_cash(max(remedy.amount - paid, Decimal(0)), last.earliest_us)
                paid = max(paid - remedy.amount, Decimal(0))

    def _never_opened(self, allotment: Allotment, opens: Sequence[Fill], closes: Sequence[Fill]) -> None:
        trade = allotment.trade
        if total(each.volume for each in opens) < total(each.volume for each in trade.opens):
            if trade is not self.closing or allotment.rightful_lots:
                self._take_out(trade, [*opens, *closes])
        elif trade is not self.closing:
            self.without.add(trade)

    def _kept_open(self, allotment: Allotment, closes: Sequence[Fill]) -> None:
        """Until its own level would have closed it."""
        if not closes:
            return
        trade = allotment.trade
        self._take_out(trade, closes)
        question, levels = self.inquiry.question(Topic.CASE, self.at, trade), allotment.levels_at(closes[0].step)
        if later := missed.close_by_levels(question, trade, levels, closes[-1].event, until_us=self.at.earliest_us):
            self._add_close(trade, total(each.volume for each in closes), later[1].prompt, later[0])

    def _closed_earlier(self, allotment: Allotment, closed: Closed, closes: Sequence[Fill], open_lots: Decimal) -> None:
        trade, due = allotment.trade, closed.due.prompt
        if closed.since_us > self.at.latest_us or (trade is self.closing and not allotment.rightful_lots):
            return
        flow, side = self.inquiry.market.flow(trade.symbol), remedies.closing_side(trade)
        closes = [each for each in closes if self._is_since_snapshot(each)]
        if not open_lots:
            # A fault that the client gained by is not held against them.
            lost = sum(
                (flow.instrument.points(each.price) - due) * side.sign * Fraction(each.volume) for each in closes
            )
            if lost <= 0:
                return
        elif (flow.price(flow.in_force(self.at.earliest_us, self.at.latest_us), side.deals_at) - due) * side.sign < 0:
            return
        self._take_out(trade, closes)
        self._add_close(trade, open_lots + total(each.volume for each in closes), due, closed.since_us)

    def _add_sums(self, finding: Finding) -> None:
        """Swaps, charges and results that were booked wrongly, from the last row that booked them."""
        owed = [each for each in finding.required if isinstance(each, Owed) and each.remedy.kind is RemedyKind.CREDIT]
        # A sum that was never booked has no row.
        last = finding.lines[-1] if finding.lines else None
        at = last.time if last else finding.until or finding.at
        if owed and (self._is_earlier(last) if last else at < self.at.time):
            for each in owed:
                paid = payments.rows_paying(self.inquiry, each.trade) if each.trade else []
                if each.trade not in self.without and not any(map(self._is_earlier, paid)):
                    self._add_cash(each.remedy.amount or Decimal(0), to_micros(at))

    @property
    def is_as_booked(self) -> bool:
        return self.moves is self.inquiry.history.moves and not (self.without or self.still_open)

    def _is_earlier(self, row: Event) -> bool:
        return self.inquiry.history.step_of(row) < self.step

    def _is_since_snapshot(self, fill: Fill) -> bool:
        return fill.event.earliest_us >= self.inquiry.books.start_us

    def _is_in_account(self, trade: Trade) -> bool:
        account = self.inquiry.case.account
        carried = any(each.ticket in trade.tickets for each in account.holdings)
        return bool(trade.opens) and (carried or self._is_since_snapshot(trade.opens[0]))

    def _take_out(self, trade: Trade, fills: Sequence[Fill]) -> None:
        for fill in fills:
            self._lots_less[trade, fill.step] = self._lots_less.get((trade, fill.step), Decimal(0)) + fill.volume

    def _place(self, moment_us: int) -> tuple[int, Event]:
        """The step after which something of that moment would have been booked, and a blank row for it."""
        moment_us = min(max(moment_us, self.inquiry.books.start_us), self.at.earliest_us)
        step = bisect_right(self.inquiry.history.events, moment_us, key=lambda each: each.earliest_us) - 1
        return min(step, self.step - 1), Event(time=from_micros(moment_us), kind=EventKind.BALANCE)

    def _add_cash(self, amount: Decimal, moment_us: int, kind: EventKind = EventKind.BALANCE) -> None:
        step, row = self._place(moment_us)
        self._added += [Move(step, replace(row, kind=kind, amount=amount))] if amount else []

    def _add_close(self, trade: Trade, lots: Decimal, points: Fraction, moment_us: int) -> None:
        (step, row), price = self._place(moment_us), self.inquiry.market.instrument(trade.symbol).price(points)
        row = replace(row, kind=EventKind.CLOSE, ticket=trade.ticket, price=price)
        fill = Fill(event=row, step=step, volume=lots, price=price, open_price=Fraction(0))
        self._added.append(Move(step, row, trade, fill))

    def _required_moves(self) -> list[Move]:
        amended = {trade for trade, _ in self._lots_less} | {each.position for each in self._added}
        moves = sorted([*self._booked_moves(), *self._added], key=lambda each: each.step)
        held: dict[Trade, tuple[Fraction, Fraction]] = {}
        for at, move in enumerate(moves):
            if move.position is None or move.position not in amended or move.fill is None:
                continue
            (lots, price), fill, dealt = (
                held.get(move.position, (Fraction(0),) * 2),
                move.fill,
                Fraction(move.fill.volume),
            )
            if fill.open_price is None or move.event.kind is EventKind.REOPEN:
                added = Fraction(fill.price) if fill.open_price is None else fill.open_price
                held[move.position] = (lots + dealt, (price * lots + added * dealt) / (lots + dealt))
                continue
            held[move.position] = (max(lots - dealt, Fraction(0)), price)
            if fill.open_price != price:
                # The average open price is that of the required position, so the booked result does not apply.
                row = replace(fill.event, amount=None)
                moves[at] = Move(move.step, row, move.position, replace(fill, event=row, open_price=price))
        return moves

    def _booked_moves(self) -> Iterator[Move]:
        for move in self.inquiry.history.moves:
            less = self._lots_less.get((move.position, move.step))
            if not less or move.fill is None:
                yield move
            elif move.fill.volume > less:
                yield replace(move, fill=move.fill.part(move.fill.volume - less))


def _cash_of(inquiry: Inquiry, row: Event) -> Decimal:
    return payments.cash_of(inquiry, row) or Decimal(0)


def _mended(inquiry: Inquiry, step: int) -> tuple[set[Trade], set[Fill]]:
    """What has been put right since, or is about to be: positions that are void, and closes that are undone."""
    history, without, still_open = inquiry.history, set(), set()
    priors = inquiry.case.prior_remedies
    for trade in history.all_trades:
        own = [each for each in priors if is_on(each, trade)]
        undone = [each for each in own if each.kind is RemedyKind.REOPEN or each.basis is Basis.UNDO_CLOSE]
        voided = any(
            each.kind is RemedyKind.VOID and each not in undone and payments.voids_whole(each, trade) for each in own
        )
        if (voided or trade.voided) and (trade.voided is None or history.step_of(trade.voided) > step):
            without.add(trade)
        for close in trade.closes:
            is_standing = close.undone_by is None or history.step_of(close.undone_by) > step
            if is_standing and (close.undone_by or (undone and close is trade.closes[-1])):
                still_open.add(close)
    return without, still_open
