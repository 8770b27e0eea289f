"""From a verdict on one position to a sweep's item: harmed, gained, needs review, already paid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from brokerage.market.errors import InputError
from brokerage.market.events import Event, EventKind
from brokerage.market.money import total
from brokerage.market.zones import to_micros
from brokerage.models import Account
from disputes.engine.case import Complaint
from disputes.engine.quotes.market import Market
from disputes.engine.replay.trades import Trade
from disputes.engine.verdict import Basis, Finding, Outcome, Remedy, RemedyKind, Standing, Topic, Verdict, to_json
from disputes.models import SweepItem
from disputes.oversight.exposure import Scope
from disputes.workflow.own_remedies import loss_of

Group = SweepItem.Group
_EXECUTIONS = (Topic.OPENING, Topic.CLOSING, Topic.STOP_OUT)
_PUT_RIGHT = (EventKind.CORRECTION, EventKind.REOPEN, EventKind.VOID)


def _is_payment(line: Event) -> bool:
    return line.kind is EventKind.CORRECTION or (line.kind is EventKind.BALANCE and (line.amount or 0) > 0)


def cause_of(error: Exception) -> str:
    known = isinstance(error, InputError)
    return str(error) if known else f"An unexpected fault ({type(error).__name__}); see the log."


def counts(finding: Finding, scope: Scope) -> bool:
    """A breach or an open question that lies within the period, or that an error quote within it brought about."""
    if finding.set_aside or finding.standing not in (Standing.BREACH, Standing.JUDGEMENT, Standing.MISSING_EVIDENCE):
        return False
    period, error_at = scope.period, finding.figures.get("error_at")
    if finding.at in period or (isinstance(error_at, datetime) and error_at in period):
        return True
    if finding.standing is not Standing.MISSING_EVIDENCE:
        return False
    still_waiting = (
        finding.topic is Topic.WAITING and finding.at <= period.end and (finding.until or finding.at) >= period.start
    )
    return still_waiting or _is_execution_in_spike(finding, scope)


def _is_execution_in_spike(finding: Finding, scope: Scope) -> bool:
    return finding.topic in _EXECUTIONS and scope.follows_spike(finding.at)


def doubts(verdict: Verdict) -> list[Finding]:
    return [
        each for each in verdict.findings if each.topic is Topic.CASE and each.standing is Standing.MISSING_EVIDENCE
    ]


def lead(findings: Sequence[Finding], scope: Scope) -> Finding | None:
    """What a dispute would be about. Missing evidence is no ground for one, unless the deal was made in a spike."""
    grounds = (
        each
        for each in findings
        if each.standing is not Standing.MISSING_EVIDENCE or each.question or _is_execution_in_spike(each, scope)
    )

    def rank(finding: Finding) -> tuple[bool, bool, datetime]:
        is_breach = finding.standing is Standing.BREACH
        return is_breach and not (finding.remedies or finding.obstacle), not is_breach, finding.at

    return min(grounds, key=rank, default=None)


def _summary(verdict: Verdict, findings: Sequence[Finding]) -> dict[str, Any]:
    return {
        "currency": verdict.currency,
        "time_zone": verdict.time_zone,
        "findings": [to_json(replace(each, lines=(), quotes=(), spike=None, remedies=())) for each in findings],
        "remedies": [to_json(replace(remedy, working=None)) for each in findings for remedy in each.remedies],
    }


def unchecked(
    account: Account, position: Trade, findings: Sequence[Finding], verdict: Verdict, scope: Scope
) -> SweepItem:
    at = min(max(findings[0].at, scope.period.start), scope.reach.end)
    return SweepItem(
        account=account,
        group=Group.UNCHECKED,
        loss=loss_of(position.original_ticket, at),
        symbol=position.symbol,
        tickets=[position.ticket],
        occurred_at=at,
        verdict=_summary(verdict, findings),
        currency=account.currency,
    )


@dataclass(frozen=True, kw_only=True)
class Judged:
    account: Account
    # The position first, then any deals netted into it.
    trades: list[Trade]
    complaint: Complaint
    verdict: Verdict
    # Those that count.
    findings: list[Finding]
    priors: Sequence[Remedy]
    market: Market

    def item(self, scope: Scope) -> SweepItem:
        position, at = self.trades[0], self.complaint.occurred_at
        if lead(self.findings, scope) is None:
            return unchecked(self.account, position, self.findings, self.verdict, scope)
        group, note = self._group(scope)
        return SweepItem(
            account=self.account,
            group=group,
            note=note,
            loss=loss_of(position.original_ticket, at),
            symbol=position.symbol,
            kind=self.complaint.kind.value,
            tickets=list(self.complaint.tickets),
            related_tickets=self._tickets,
            occurred_at=at,
            verdict=_summary(self.verdict, self._shown) | (self._proposal if group is Group.REVIEW else {}),
            currency=self.account.currency,
            amount=sum((each.amount or 0 for each in self._remedies), Decimal(0)),
            already_paid=self._already_paid(),
        )

    @property
    def _shown(self) -> list[Finding]:
        """With whatever else on the account holds the verdict up."""
        elsewhere = (each for each in self.verdict.findings if each.is_open and not each.ticket)
        return [*self.findings, *(each for each in elsewhere if each not in self.findings)]

    @property
    def _proposal(self) -> dict[str, Any]:
        if (proposal := self.verdict.proposal) is None:
            return {}
        remedies = [replace(each, working=None) for each in proposal.remedies]
        return to_json({"proposed": remedies, "proposed_amount": total(each.amount for each in remedies)})

    @property
    def _tickets(self) -> list[str]:
        return [ticket for trade in self.trades for ticket in trade.tickets]

    @property
    def _remedies(self) -> list[Remedy]:
        return [remedy for each in self.findings for remedy in each.remedies]

    def _group(self, scope: Scope) -> tuple[SweepItem.Group, str]:
        breaches = [each for each in self.findings if each.standing is Standing.BREACH]
        has_question = any(
            each.obstacle if each.standing is Standing.BREACH else lead([each], scope) for each in self.findings
        )
        if doubts(self.verdict) or has_question:
            return Group.REVIEW, ""
        if not self._remedies:
            put_right = any(line.kind in _PUT_RIGHT for each in breaches for line in each.lines)
            if put_right or any(each.figures.get("settled_before") for each in breaches):
                return Group.PAID, ""
            if any(map(self._beat_the_market, breaches)):
                return Group.GAINED, "The terms take nothing back."
            return Group.NO_LOSS, ""
        if self.verdict.outcome is not Outcome.UPHELD:
            return Group.REVIEW, "Another question on this ticket is open."
        against = [self._takes_back(finding, remedy) for finding in breaches for remedy in finding.remedies]
        if any(against) and not all(against):
            return Group.REVIEW, "One breach cost the client and another gained."
        beyond = len(self.verdict.remedies) > len(self._remedies)
        note = "A breach outside the period is also owed on this ticket, so an officer decides it." if beyond else ""
        return Group.GAINED if any(against) else Group.HARMED, note

    def _takes_back(self, finding: Finding, remedy: Remedy) -> bool:
        """A remedy that moves no money, or even credits some, may still undo a gain that is not yet booked."""
        amount, position = remedy.amount or 0, self.trades[0]
        if remedy.basis is Basis.UNDO_POSITION and position.volume and position.side:
            flow = self.market.flow(position.symbol)
            if (last := flow.index_at(to_micros(self.verdict.decided_at))) >= 0:
                worth = flow.price(last, position.side.opposite.deals_at)
                moved = (worth - position.open_price * 10**flow.instrument.digits) * position.side.sign
                return moved > 0 or amount < 0
        if remedy.basis is Basis.UNDO_CLOSE and self._beat_the_market(finding):
            return True
        # A close books a loss that the position already had.
        return amount < 0 and remedy.kind is not RemedyKind.CLOSE

    def _beat_the_market(self, finding: Finding) -> bool:
        """Whether a fill was better for the client than the valid quote in force."""
        position, price = self.trades[0], finding.figures.get("fill_price")
        trade = next((each for each in self.trades if finding.ticket in each.tickets), position)
        if not isinstance(price, Decimal) or trade.side is None or trade.symbol not in self.market.instruments:
            return False
        side = trade.side.opposite if finding.figures.get("deal") == "close" else trade.side
        flow = self.market.flow(trade.symbol)
        index = flow.index_at(to_micros(finding.at))
        return index >= 0 and (flow.price(index, side.deals_at) - flow.instrument.points(price)) * side.sign > 0

    def _already_paid(self) -> Decimal:
        losses = {loss_of("", each.at) for each in self.findings}
        ours = (
            each.amount
            for each in self.priors
            if each.ticket in self._tickets and (each.occurred_at is None or loss_of("", each.occurred_at) in losses)
        )
        corrections = {line for each in self.findings for line in each.lines if _is_payment(line)}
        return sum((amount or Decimal(0) for amount in (*ours, *(line.amount for line in corrections))), Decimal(0))
