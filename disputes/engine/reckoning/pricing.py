"""Turns the findings' requirements into remedies, all together."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from brokerage.market.money import total
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.reckoning.allotment import Share, allot
from disputes.engine.reckoning.requirements import (
    Closed,
    Levels,
    NotClosed,
    NotOpened,
    Owed,
    Repriced,
    Requirement,
    trade_of,
)
from disputes.engine.replay.trades import Fill, Trade
from disputes.engine.rules import missed, remedies
from disputes.engine.verdict import Asked, Basis, Finding, Remedy, RemedyKind, Standing, Topic, Unsettled

_ON_THE_POSITION = (Topic.OPENING, Topic.CLOSING, Topic.STOP_OUT, Topic.WAITING, Topic.INSTRUCTION, Topic.SWAP)
_NO_SHARE = Share()


def reckon(inquiry: Inquiry, findings: Sequence[Finding], granted: Collection[str] | None = None) -> list[Finding]:
    """The findings with their remedies: those that are proven, or also those of the questions `granted`, by key."""

    def counts(finding: Finding) -> bool:
        is_granted = finding.question is None or finding.key in (granted or ())
        return bool(finding.required) and not finding.set_aside and is_granted

    counted = sorted(filter(counts, findings), key=lambda each: each.at)
    reckoning = _Reckoning(inquiry, counted, may_choose=granted is not None)
    # A wrong sum is owed only for as much as is not undone, so those come last.
    counted.sort(key=lambda each: all(isinstance(requirement, Owed) for requirement in each.required))
    priced = {id(each): reckoning.price(each) for each in counted}

    def outside(finding: Finding) -> Finding:
        if finding.required and finding.set_aside in ("too_old", "other_ticket") and not finding.question:
            # Shown with what it would have come to, which also tells what an earlier payment was for.
            return replace(reckon(inquiry, [replace(finding, set_aside=None)])[0], set_aside=finding.set_aside)
        return replace(finding, set_aside="superseded") if reckoning.makes_moot(finding) else finding

    return [priced.get(id(each)) or outside(each) for each in findings]


def _asked(unsettled: Unsettled, requirement: Requirement) -> Asked | None:
    """The question to put where the terms' own remedy cannot be given."""
    undoes_close = isinstance(requirement, NotClosed)
    return {
        "triggered_since": Asked.PAY_TO_LATER_CLOSE,
        "netted_position": Asked.PAY_TO_VALID_QUOTE,
        "takes_back_profit": Asked.PAY_TO_VALID_QUOTE if undoes_close else Asked.VOID_LEAVING_CREDIT,
    }.get(unsettled.obstacle.code)


class _Reckoning:
    def __init__(self, inquiry: Inquiry, findings: Sequence[Finding], *, may_choose: bool) -> None:
        self.inquiry, self.may_choose = inquiry, may_choose
        requirements = [requirement for each in findings for requirement in each.required]
        self.allotments = allot(inquiry.history, _dearest_first(requirements))
        self.cancellations = {
            each.trade: each
            for each in reversed(requirements)
            if isinstance(each, Owed) and each.remedy.kind is RemedyKind.CANCEL
        }
        # Closes whose booked sums a remedy gives back.
        self.undone: dict[Trade, list[Fill]] = {trade: [] for trade in self.allotments}

    def price(self, finding: Finding) -> Finding:
        live = [each for each in finding.required if not self._is_covered(each)]
        if all(isinstance(each, Levels) for each in live) and len(live) < len(finding.required):
            return replace(finding, remedies=(), set_aside="superseded")
        question, given, obstacle, asks = self.inquiry.resume(finding), [], finding.obstacle, finding.question
        for requirement in live:
            try:
                given += self._remedies_or_else(question, requirement, finding.question)
            except Unsettled as unsettled:
                given, obstacle = [], unsettled.obstacle
                asks = None if self.may_choose else _asked(unsettled, requirement)
                break
        shown = question.finding(finding.standing, finding.code)
        return replace(
            finding,
            figures=shown.figures,
            lines=shown.lines,
            quotes=shown.quotes,
            spike=shown.spike,
            settles=shown.settles,
            remedies=tuple(map(question.identified, given)),
            obstacle=obstacle,
            question=asks,
        )

    def makes_moot(self, finding: Finding) -> bool:
        """Whether an open point is about volume that a remedy disposes of, whatever the answer would be."""
        trade = self.inquiry.history.trades.get(finding.ticket)
        allotment = self.allotments.get(trade) if trade else None
        if not allotment or not trade or finding.topic not in _ON_THE_POSITION or finding.required:
            return False
        if finding.set_aside or finding.standing in (Standing.PROPER, Standing.BARRED, Standing.NOTE):
            return False
        if trade.opens and allotment.void_lots == total(fill.volume for fill in trade.opens):
            return True
        closes = [each for each in trade.closes if (id(each.event), "") in finding.claims]
        return bool(closes) and all(allotment.surplus_closed[each.step] == each.volume for each in closes)

    def _share(self, requirement: Requirement) -> Share:
        trade = trade_of(requirement)
        return self.allotments[trade].shares[requirement] if trade else _NO_SHARE

    def _is_covered(self, requirement: Requirement) -> bool:
        if isinstance(requirement, Owed):
            return not self._part_owing(requirement)
        if isinstance(requirement, NotClosed) and any(each.undone_by for each in requirement.execution.fills):
            return False
        return not isinstance(requirement, Levels) and not self._share(requirement)

    def _part_owing(self, owed: Owed) -> Fraction:
        if owed.trade is None:
            return Fraction(1)
        allotment, opened = self.allotments[owed.trade], total(fill.volume for fill in owed.trade.opens)
        if owed.part in ("order", "levels") and self.cancellations.get(owed.trade, owed) is not owed:
            return Fraction(0)
        if owed.part == "levels" and opened:
            return Fraction(bool(allotment.rightful_lots))
        if owed.part == "result":
            steps = {each.step for each in owed.closes}
            undone = total(each.volume for each in self.undone[owed.trade] if each.step in steps)
            return 1 - Fraction(undone) / Fraction(total(each.volume for each in owed.closes))
        return 1 - Fraction(allotment.void_lots) / Fraction(opened or 1)

    def _remedies_or_else(self, question: Question, requirement: Requirement, asked: Asked | None) -> list[Remedy]:
        if not (asked is Asked.PAY_TO_VALID_QUOTE and isinstance(requirement, NotClosed | NotOpened)):
            try:
                return list(filter(None, self._remedies(question, requirement)))
            except Unsettled as unsettled:
                if not self.may_choose or not (asked := _asked(unsettled, requirement)):
                    raise
        assert isinstance(requirement, NotClosed | NotOpened)
        return list(filter(None, [self._instead(question, requirement, asked)]))

    def _remedies(self, question: Question, requirement: Requirement) -> Iterator[Remedy | None]:
        share = self._share(requirement)
        match requirement:
            case Repriced():
                yield _difference(question, requirement, share)
            case NotOpened(execution=execution):
                yield from remedies.void(question, execution.trade, share.opens, closes=share.closes)
                self.undone[execution.trade] += share.closes
            case NotClosed(execution=execution):
                closed = replace(execution, fills=tuple(share.closes) or execution.fills)
                levels = self.allotments[execution.trade].levels_at(closed.fills[0].step)
                for remedy in remedies.undo(question, closed, stop_out=requirement.stop_out, levels=levels):
                    self.undone[execution.trade] += share.closes if remedy and remedy.basis is Basis.UNDO_CLOSE else []
                    yield remedy
            case Closed(trade=trade):
                yield from remedies.close_as_due(
                    question,
                    trade,
                    remedies.closing_side(trade),
                    requirement.due,
                    since_us=requirement.since_us,
                    closes=share.closes,
                    lots=share.open_lots,
                )
            case Owed():
                yield self._owed(question, requirement)

    def _instead(self, question: Question, requirement: NotClosed | NotOpened, asked: Asked | None) -> Remedy | None:
        share, trade = self._share(requirement), requirement.execution.trade
        deal = replace(
            requirement.execution, fills=tuple(share.closes if isinstance(requirement, NotClosed) else share.opens)
        )
        question.settles = None
        if asked is Asked.VOID_LEAVING_CREDIT:
            self.undone[trade] += share.closes
            return next(remedies.void(question, trade, share.opens, closes=share.closes, leaving_credit=True))
        if asked is Asked.PAY_TO_LATER_CLOSE:
            levels = self.allotments[trade].levels_at(deal.fills[0].step)
            if later := missed.close_by_levels(question, trade, levels, deal.first, until_us=self.inquiry.decided_us):
                return remedies.difference(question, deal, later[1].prompt)
        return remedies.to_valid_quote(question, deal)

    def _owed(self, question: Question, owed: Owed) -> Remedy | None:
        remedy = owed.remedy
        if owed.part == "deficit":
            # It depends on what all the others come to, so it is priced after them.
            return None
        if remedy.kind is RemedyKind.CANCEL:
            question.settles = "position"
        if not remedy.kind.is_payment or not remedy.amount or owed.trade is None:
            return remedy
        amount = Fraction(remedy.amount) * self._part_owing(owed)
        if owed.part == "commission" and not self.allotments[owed.trade].void_lots:
            amount = max(amount + sum(each.commission for each in self.undone[owed.trade]), Fraction(0))
        if (rounded := self.inquiry.money(amount)) == remedy.amount:
            return remedy
        working = {**(remedy.working or {}), "undone_amount": remedy.amount - rounded}
        return replace(remedy, amount=rounded, working=working) if rounded else None


def _dearest_first(requirements: list[Requirement]) -> list[Requirement]:
    """Where two readings reprice one deal alike in time, the one that the client gains more by takes it."""
    repriced = [each for each in requirements if isinstance(each, Repriced)]
    repriced.sort(key=lambda each: (each.moment or each.execution.moment, each.due * each.execution.side.sign))
    return [*(each for each in requirements if not isinstance(each, Repriced)), *repriced]


def _difference(question: Question, repriced: Repriced, share: Share) -> Remedy | None:
    execution = repriced.execution
    lots: Decimal = total(each.volume for each in (*share.opens, *share.closes))
    remedy = remedies.difference(
        question, execution, repriced.due, may_debit=repriced.may_debit, moment=repriced.moment, lots=lots
    )
    if remedy and repriced.names_the_loss:
        original = execution.trade.original_ticket
        return replace(
            remedy, ticket=execution.first.ticket, original_ticket=original, occurred_at=execution.first.time
        )
    return remedy
