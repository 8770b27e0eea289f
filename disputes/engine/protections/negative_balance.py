"""Was the account left owing money, with nothing open?"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial

from brokerage.market.events import Event, EventKind
from brokerage.market.money import total
from brokerage.market.zones import SECOND_US, to_micros
from disputes.engine import comments, payments
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.prior_remedies import SAME_MOMENT
from disputes.engine.protections.asking import ask
from disputes.engine.protections.regimes import regime_of
from disputes.engine.reckoning.requirements import Owed
from disputes.engine.replay.account import Tally
from disputes.engine.replay.history import Move
from disputes.engine.replay.trades import Trade
from disputes.engine.verdict import Asked, Basis, Finding, Remedy, RemedyKind, Topic

_IDENTITY = "negative balance"
_ENTRIES = (EventKind.BALANCE, EventKind.CORRECTION, EventKind.VOID)


def judge_balances(inquiry: Inquiry, trades: Sequence[Trade]) -> Iterator[Finding]:
    """At each moment that ends one of those positions' spells. With no position, at the last before the complaint's."""
    spells = list(_spells(inquiry))
    if trades:
        spells = [(last, held) for last, held in spells if not held.isdisjoint(trades)]
    else:
        near_us = inquiry.rulebook.procedure.claimed_time_tolerance_seconds * SECOND_US
        spells = [each for each in spells if each[0].event.earliest_us <= inquiry.claimed_us + near_us][-1:]
    tally = Tally(inquiry.books)
    for last, held in spells:
        regimes = (regime_of(inquiry.case.account, each.opened_us) for each in sorted(held, key=lambda t: -t.opened_us))
        if regime := next(filter(None, regimes), None):
            question = inquiry.question(Topic.CHARGE, last.event, last.position)
            yield from ask(question, regime, "negative_balance", partial(_judge, last=last, tally=tally))


def _spells(inquiry: Inquiry) -> Iterator[tuple[Move, set[Trade]]]:
    """Each close that left nothing open, with all the positions held since nothing last was."""
    lots: dict[Trade, Decimal] = {}
    held: set[Trade] = set()
    moves = [
        each for each in inquiry.history.moves if each.position and (each.fill or each.event.kind is EventKind.VOID)
    ]
    for move, following in zip(moves, [*moves[1:], None], strict=False):
        assert move.position is not None
        is_close = move.fill is None or move.is_close
        dealt = move.fill.volume if move.fill else lots.get(move.position, Decimal(0))
        lots[move.position] = lots.get(move.position, Decimal(0)) + (-dealt if is_close else dealt)
        held.add(move.position)
        if lots[move.position] <= 0:
            del lots[move.position]
        # A deal that turns a netted position round leaves one open, and a close that is undone ended nothing.
        goes_on = following and (following.step == move.step or following.event.kind is EventKind.REOPEN)
        if not lots and dealt and not goes_on:
            yield move, held
            held = set()


def _judge(question: Question, last: Move, tally: Tally) -> Finding | None:
    inquiry = question.inquiry
    later = [each.event for each in inquiry.history.moves if each.step > last.step]
    reopened = next((at for at, each in enumerate(later) if each.kind is EventKind.OPEN), len(later))
    charged = (each.amount for each in later[:reopened] if each.kind is EventKind.SWAP)
    balance = inquiry.money(tally.before(last.step + 1, last.event.earliest_us).balance) + total(charged)
    question.record(balance_amount=balance)
    if balance >= 0:
        return question.proper("not_overdrawn")
    made_good, unclear = _payments_since(inquiry, last.event, later, reopened, -balance)
    question.claim_entries(*made_good, *unclear)
    question.quote_lines(*made_good, *unclear)
    ours = set(map(id, payments.remedies_carried_out(inquiry)))
    paid = inquiry.money(total(payments.cash_of(inquiry, each) for each in made_good if id(each) not in ours))
    # A payment that names a position is deducted from that one's remedies, as any other is.
    untied = (each for each in made_good if id(each) not in ours and not comments.trades_named(inquiry.history, each))
    question.record(paid_amount=paid or None, made_good_amount=total(each.amount for each in untied) or None)
    if paid >= -balance:
        return question.proper("overdraft_made_good")
    working = {"deficit_amount": -balance}
    remedy = Remedy(
        kind=RemedyKind.CREDIT,
        amount=-balance - paid,
        original_ticket=_IDENTITY,
        occurred_at=last.event.time,
        basis=Basis.CHARGE,
        working=working,
        already_paid=paid or None,
    )
    required = [Owed(remedy=remedy, part="deficit")]
    if unclear:
        question.record(unclear_amount=inquiry.money(total(each.amount for each in unclear)))
        return question.open_point("left_overdrawn", asks=Asked.OWN_DEPOSIT, requires=lambda: required)
    return question.breach("left_overdrawn", requires=lambda: required)


def _payments_since(
    inquiry: Inquiry, close: Event, later: Sequence[Event], reopened: int, deficit: Decimal
) -> tuple[list[Event], list[Event]]:
    """The rows by which the broker paid, and those that may be either its payment or the client's own deposit."""
    terms, made_good, unclear = inquiry.rulebook.charges, [], []
    for place, row in enumerate(later):
        if row.kind not in _ENTRIES or (cash := payments.cash_of(inquiry, row) or 0) <= 0:
            continue
        named = comments.trades_named(inquiry.history, row)
        says_so = comments.mentions(row, (*terms.negative_balance_words, *terms.made_good_words))
        if any(each.opened_us <= close.latest_us for each in named) or (says_so and not named and place < reopened):
            made_good.append(row)
        elif named or comments.mentions(row, terms.deposit_words) or (place >= reopened and not says_so):
            continue
        elif cash == deficit or (row.kind is EventKind.CORRECTION and not comments.purposes(row, terms)):
            made_good.append(row)
        elif not comments.purposes(row, terms) or says_so:
            unclear.append(row)
        if total(payments.cash_of(inquiry, each) for each in made_good) >= deficit:
            return made_good, []
    return made_good, unclear


def after_other_remedies(inquiry: Inquiry, findings: Sequence[Finding], granted: Collection[str] = ()) -> list[Finding]:
    """An overdraft and its causes are one loss: the client gets the greater sum, less all that was paid."""
    findings = list(findings)
    overdrafts = (at for at, each in enumerate(findings) if each.code in ("left_overdrawn", "overdraft_made_good"))
    for place in sorted(overdrafts, key=lambda at: findings[at].at):
        finding = findings[place]
        causes = [
            at
            for at, each in enumerate(findings)
            if each.remedies and not each.set_aside and each.at <= finding.at + SAME_MOMENT
        ]
        others = [remedy for at in causes for remedy in findings[at].remedies]
        earlier, given = _earlier_remedies(inquiry, finding), total(each.amount for each in others)
        # One that an officer has set against this loss is deducted already.
        own = [each for each in earlier if each.original_ticket == _IDENTITY and not each.for_this_loss]
        paid = _figure(finding, "paid_amount") + total(each.amount for each in earlier)
        lacking = -_figure(finding, "balance_amount") - paid
        made_good = _figure(finding, "made_good_amount") + total(each.amount for each in own)
        _deduct(findings, causes, min(made_good, given - max(lacking, Decimal(0))))
        finding = replace(finding, deducted=tuple((each.key, each.amount or Decimal(0)) for each in own))
        owed = next((each for each in finding.required if isinstance(each, Owed)), None)
        if owed is None or finding.set_aside or (finding.question and finding.key not in granted):
            findings[place] = finding
        elif lacking <= 0 or any(map(_reopens, earlier)):
            findings[place] = replace(finding, figures={**finding.figures, "settled_before": True})
        elif given >= lacking or any(map(_reopens, others)):
            findings[place] = replace(finding, set_aside="superseded")
        else:
            working = {**(owed.remedy.working or {}), "other_remedies_amount": given or None}
            remedy = replace(owed.remedy, amount=lacking - given, working=working, already_paid=paid or None)
            findings[place] = replace(finding, remedies=(remedy,))
    return findings


def _figure(finding: Finding, name: str) -> Decimal:
    return value if isinstance(value := finding.figures.get(name), Decimal) else Decimal(0)


def _deduct(findings: list[Finding], places: Sequence[int], amount: Decimal) -> None:
    """From the latest fault first, as that is the one that took the balance below zero."""
    for place in sorted(places, key=lambda at: findings[at].at, reverse=True) if amount > 0 else ():
        finding = findings[place]
        left: list[Remedy] = []
        for remedy in finding.remedies:
            share = min(amount, max(remedy.amount or Decimal(0), Decimal(0)))
            left, amount = [*left, *payments.less(remedy, share)], amount - share
        figures = finding.figures if left else {**finding.figures, "settled_before": True}
        findings[place] = replace(finding, remedies=tuple(left), figures=figures)


def _reopens(remedy: Remedy) -> bool:
    return remedy.kind is RemedyKind.REOPEN or remedy.basis is Basis.UNDO_CLOSE


def _earlier_remedies(inquiry: Inquiry, finding: Finding) -> list[Remedy]:
    """Those for what happened by then, and that were not yet part of the balance."""
    booked = [each for each in payments.remedies_carried_out(inquiry) if each.time <= finding.at]

    def is_outstanding(prior: Remedy) -> bool:
        if prior.for_this_loss is False or (prior.occurred_at or finding.at) > finding.at + SAME_MOMENT:
            return False
        trade = inquiry.history.trades.get(prior.ticket or "")
        if trade and not prior.kind.is_payment and (trade.voided or trade.events(EventKind.REOPEN)):
            return False
        is_old = prior.posted_at is not None and to_micros(prior.posted_at) < inquiry.books.start_us
        return not is_old and not any(payments.carries_out(row, prior) for row in booked)

    return [each for each in inquiry.case.prior_remedies if is_outstanding(each)]
