"""Runs the engine on a complaint and keeps its recommendation."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from uuid import uuid4

from django.db import transaction

from brokerage.market.accounts import Account
from brokerage.market.errors import InputError
from brokerage.site.queue import enqueue
from brokerage.site.retries import lease, renewing, retry_delay
from disputes import tasks
from disputes.charts.data import chart_data
from disputes.engine import Case, Verdict, adjudicate
from disputes.engine.case import ComplaintKind
from disputes.engine.quotes.market import Market
from disputes.engine.verdict import Basis, Remedy, Standing, Topic
from disputes.models import Complaint, Recommendation
from disputes.models.decisions import total_of
from disputes.terms import rulebook_named
from disputes.workflow import cases, clocks, correspondence, history

logger = logging.getLogger(__name__)
_LONGEST_SILENCE = timedelta(minutes=2)
_MENDED_BY_LATER_QUOTES = (Topic.CLOSING, Topic.STOP_OUT, Topic.INSTRUCTION, Topic.PLACING)


@dataclass(frozen=True)
class Judged:
    case: Case
    verdict: Verdict
    market: Market

    def chart(self) -> dict | None:
        return chart_data(self.case, self.verdict, market=self.market)


def judge(complaint: Complaint, *, now: datetime, said: Mapping[str, Decimal | None] | None = None) -> Judged:
    """By the terms in force when the event happened, which the log may date better than the client did.

    `said` is an officer's word on earlier remedies, by key: the sum that was for this complaint, or None if none was.
    """
    account = complaint.account
    judged = _judge(complaint, account.rulebook_at(complaint.occurred_at), now, said or {})
    in_force = account.rulebook_at(judged.verdict.occurred_at)
    return judged if in_force == judged.case.rulebook.name else _judge(complaint, in_force, now, said or {})


def _as_said(prior: Remedy, said: Mapping[str, Decimal | None]) -> Remedy:
    if prior.key not in said:
        return prior
    amount = said[prior.key]
    return replace(prior, for_this_loss=amount is not None, amount=prior.amount if amount is None else amount)


def _judge(complaint: Complaint, terms: str, now: datetime, said: Mapping[str, Decimal | None]) -> Judged:
    bare = cases.bare_case(complaint.account, cases.engine_complaint(complaint), rulebook_named(terms), now=now)
    bare = replace(bare, prior_remedies=tuple(_as_said(each, said) for each in bare.prior_remedies))
    if complaint.account_has_passed_on:
        # The case goes to the complainant in the evidence file, and the account's records are now another client's.
        account = Account(login=complaint.login, currency=bare.account.currency, leverage=bare.account.leverage)
        asked = replace(bare.complaint, kind=ComplaintKind.OTHER)
        bare = replace(bare, account=account, complaint=asked, logs=(), prior_remedies=())
    days = cases.days_needed(bare, until_decision=False)
    judged = _run(cases.with_market(bare, days))
    faults = (each for each in judged.verdict.findings if each.standing in (Standing.BREACH, Standing.JUDGEMENT))
    if any(each.topic in _MENDED_BY_LATER_QUOTES for each in faults):
        longer = cases.days_needed(bare, until_decision=True)
        same = {
            symbol: held
            for symbol, held in judged.case.quotes.items()
            if cases.same_days_held(symbol, days[symbol], longer[symbol])
        }
        if len(same) < len(judged.case.quotes) or longer.keys() != days.keys():
            judged = _run(cases.with_market(bare, longer, held=same))
    return judged


def _run(case: Case) -> Judged:
    market = Market(case.instruments, case.quotes, case.incidents, case.rulebook.quotes)
    return Judged(case, adjudicate(case, market=market), market)


def request(complaint: Complaint, *, now: datetime) -> None:
    """Marks a locked complaint as owing an investigation. The caller saves it."""
    complaint.investigate_after, complaint.investigation_claim = now, ""
    enqueue(tasks.investigate, complaint.pk)


def request_for_others(complaint: Complaint, *, now: datetime) -> None:
    """The account's other complaints may be recommending a sum that is now paid."""
    others = Complaint.objects.filter(account=complaint.account_id, state__in=Complaint.UNDECIDED)

    def request_all() -> None:
        for other in list(others.values_list("pk", flat=True)):
            others.filter(pk=other).update(investigate_after=now, investigation_claim="")
            enqueue(tasks.investigate, other)

    # Afterwards, as a complaint's lock is never taken while the account's is held.
    transaction.on_commit(request_all, robust=True)


def investigate(complaint_id: int, *, now: datetime) -> None:
    """Does nothing unless one is owed. The engine runs unlocked, so its result is kept only if still current."""
    complaint = Complaint.objects.select_related("account__server").get(pk=complaint_id)
    owed_since = complaint.investigate_after
    if owed_since is None or owed_since > now + timedelta(seconds=1):
        return
    # Taken for a while, so that copies of the message do nothing and a worker's death only delays it.
    # One who takes over keeps the claim, so that whichever finishes first counts.
    claim, term = complaint.investigation_claim or uuid4().hex, min(lease(), _LONGEST_SILENCE)
    owed = Complaint.objects.filter(
        pk=complaint_id, investigate_after=owed_since, investigation_claim=complaint.investigation_claim
    )
    if not owed.update(investigate_after=now + term, investigation_claim=claim):
        return
    same_request = Complaint.objects.filter(pk=complaint_id, investigation_claim=claim).exclude(investigate_after=None)
    try:
        with renewing(term, lambda longer: same_request.update(investigate_after=now + longer)):
            judged = judge(complaint, now=max(now, complaint.lodged_at))
            chart = judged.chart() if complaint.is_undecided else None
    except Exception as error:
        if not isinstance(error, InputError):
            logger.exception("Could not investigate %s", complaint.reference)
        cause = (
            str(error)
            if isinstance(error, InputError)
            else f"An unexpected fault ({type(error).__name__}); see the log."
        )
        same_request.update(investigation_error=cause, investigate_after=now + retry_delay(4))
        return
    with history.locked(complaint_id) as complaint:
        if complaint.investigation_claim != claim or complaint.investigate_after is None:
            return
        complaint.investigate_after, complaint.investigation_claim, complaint.investigation_error = None, "", ""
        if complaint.is_undecided:
            _recommend(complaint, judged, chart, now)
        else:
            _offer_top_up(complaint, judged.verdict, now)


def _recommend(complaint: Complaint, judged: Judged, chart: dict | None, now: datetime) -> None:
    verdict, as_json = judged.verdict, judged.verdict.as_json()
    earlier = Recommendation.objects.filter(complaint=complaint).values_list("verdict", flat=True).first()
    Recommendation.objects.update_or_create(
        complaint=complaint, defaults={"verdict": as_json, "chart": chart, "made_at": now}
    )
    complaint.recommended, complaint.recommended_amount = verdict.outcome.value, total_of(as_json["remedies"])
    remedies = (verdict.merits or verdict.proposal or verdict).remedies
    complaint.reopen_by = min((each.reopen_by for each in remedies if each.reopen_by), default=None)
    clocks.set_deadlines(complaint, judged.case.rulebook, occurred_at=verdict.occurred_at)

    # The verdict changes by itself when a reopening lapses, or a request's time runs out.
    waits = [
        each.obstacle.figures["until_at"]
        for each in verdict.findings
        if each.obstacle and each.obstacle.code == "too_early"
    ]
    changes_at = [each for each in (complaint.reopen_by, *waits) if isinstance(each, datetime)]
    complaint.investigate_after = min(changes_at) + timedelta(seconds=2) if changes_at else None

    is_news = (
        earlier is None
        or any(earlier[key] != as_json[key] for key in ("outcome", "clauses"))
        or total_of(earlier["remedies"]) != complaint.recommended_amount
    )
    if complaint.state == Complaint.State.RECEIVED:
        complaint.recommend()
    elif not is_news:
        history.save(complaint)
        return
    amount = f"{complaint.recommended_amount:f}"
    history.record(
        complaint,
        "investigated",
        actor=None,
        now=now,
        outcome=as_json["outcome"],
        clauses=as_json["clauses"],
        amount=amount,
    )
    if complaint.reopen_by:
        correspondence.warn_of_reopening(complaint, now=now)


def _offer_top_up(complaint: Complaint, verdict: Verdict, now: datetime) -> None:
    top_up = [each for each in verdict.remedies if each.basis is Basis.BEST_QUOTE and each.already_paid]
    if top_up and complaint.state == Complaint.State.CLOSED and not complaint.follow_up:
        complaint.follow_up = Complaint.FollowUp.TOP_UP
        history.record(
            complaint, "top_up_offered", actor=None, now=now, amount=f"{sum(each.amount or 0 for each in top_up):f}"
        )
    else:
        history.save(complaint)
