"""When a decision takes a second officer: nobody moves more than the limit alone, in either direction."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from django.contrib.auth.models import User
from django.db import IntegrityError

from brokerage.access.users import name_of
from brokerage.changes.undoing import Doings, doings_of, undone
from brokerage.market.errors import InputError
from brokerage.models import Change
from disputes.engine.case import Case
from disputes.engine.verdict import Outcome, RemedyKind, Verdict, to_json
from disputes.models import Complaint, Desk, Remedy
from disputes.wording.labels import OUTCOMES
from disputes.workflow import investigation
from disputes.workflow.earlier_remedies import Treatment
from disputes.workflow.errors import Undecided, WorkflowError

if TYPE_CHECKING:
    from disputes.workflow.choices import Draft

COUNTED_DAYS = 30
_MOST_CHANGES_NAMED = 5
# Quotes and incidents from before an account's first row can still bear on it: a weekend, and a day for the zone.
_BEFORE_THE_LOG = timedelta(days=4)


def moved_by(remedies: Iterable[Mapping[str, Any]]) -> Decimal:
    return sum((abs(Decimal(each.get("amount", 0))) for each in remedies), Decimal(0))


def at_stake(verdict: Mapping[str, Any]) -> Decimal:
    """What a verdict recommends or proposes."""
    return moved_by((verdict.get("proposal") or verdict)["remedies"])


def has_whole_price(verdict: Verdict) -> bool:
    """Whether a review proposes a sum, and lacks no record that it needs."""
    return bool(verdict.proposal and verdict.proposal.remedies and not verdict.proposal.unpriced)


def stake_of(complaint: Complaint, *, now: datetime) -> Decimal:
    """As it now stands, saved or not. Nothing, where it cannot be worked out."""
    with suppress(InputError):
        return at_stake(investigation.judge(complaint, now=now).verdict.as_json())
    return Decimal(0)


def _corrected_away(complaint: Complaint) -> Decimal:
    """The most that was at stake before a correction since the last decision, if that is over the limit."""
    most = Decimal(0)
    for action, details in complaint.history.filter(action__in=("corrected", "decided")).values_list(
        "action", "details"
    ):
        most = max(most, Decimal(details["at_stake"])) if action == "corrected" else Decimal(0)
    return most if most and most > Desk.current().limit(complaint.account.currency) else Decimal(0)


def require_not_corrected_away(complaint: Complaint, otherwise: str) -> None:
    if stake := _corrected_away(complaint):
        raise WorkflowError(f"{stake:,} {complaint.account.currency} was at stake before it was corrected. {otherwise}")


def require_within_limit(
    complaint: Complaint, otherwise: str, *, actor: User, now: datetime, at_least: Decimal = Decimal(0)
) -> None:
    """For a step by one officer that ends a claim with no decision: as it stands, and without their own changes."""

    def require() -> Case | None:
        fresh, case, amount = Complaint.objects.get(pk=complaint.pk), None, at_least
        with suppress(InputError):
            judged = investigation.judge(fresh, now=now)
            case, amount = judged.case, max(amount, at_stake(judged.verdict.as_json()))
        currency = fresh.account.currency
        if amount > (limit := Desk.current().limit(currency)):
            raise WorkflowError(f"{amount:,} {currency} is at stake, which is over the limit of {limit:,}. {otherwise}")
        return case

    require_not_corrected_away(complaint, otherwise)
    if (case := require()) and (doings := _doings(actor, complaint, case)):
        with suppress(IntegrityError), undone(doings, in_place=True):
            require()


def desk_without(officer: User) -> Desk:
    """With the limits as they would stand had that officer left them alone."""
    changes = Change.objects.filter(actor=officer, model=Desk._meta.label_lower)
    with undone(Doings(changes=list(changes), incidents=(), withdrawals=())):
        return Desk.current()


def _doings(officer: User, complaint: Complaint, case: Case) -> Doings:
    first = min([case.complaint.occurred_at, *(each.time for log in case.logs for each in log.events[:1])])
    first = min([first, *(each.opened_at for each in case.account.holdings)])
    return doings_of(officer, complaint.account, symbols=case.instruments, since=first - _BEFORE_THE_LOG)


def reasons(draft: "Draft", *, unanswered: Verdict) -> Iterator[str]:
    """`unanswered` is the verdict before the officer said anything about it."""
    currency, desk = draft.complaint.account.currency, Desk.current()
    moved, limit = moved_by(draft.remedies), desk.limit(currency)
    if moved > limit:
        yield f"The sum is over the limit of {limit:,} {currency}."
    elif (
        moved
        and (before := _granted_alone(draft))
        and _share_of_limit(desk, before) + Fraction(moved) / Fraction(limit) > 1
    ):
        sums = " and ".join(f"{amount:,} {each}" for each, amount in sorted(before.items()))
        yield (
            f"With the {sums} that this client was granted in {COUNTED_DAYS} days without a second officer, "
            f"it is over the limit of {limit:,} {currency}."
        )
    # A close books a loss that the position already had; anything else below zero takes money back.
    if any(Decimal(each.get("amount", 0)) < 0 and each["kind"] != RemedyKind.CLOSE for each in draft.remedies):
        yield "It takes money from the client."
    if draft.complaint.as_lodged and limit >= moved and (stake := _corrected_away(draft.complaint)):
        yield f"{stake:,} {currency} was at stake before the complaint was corrected, which is over the limit."
    undecided = draft.judged.verdict.outcome is Outcome.NEEDS_REVIEW
    if draft.choice.is_award:
        yield "It pays the ombudsman’s award: check it against the ruling."
    elif draft.departs and not undecided:
        yield "It departs from the recommendation."
    elif undecided and draft.remedies:
        yield "It gives a remedy that the evidence does not prove."
    proposed = moved_by(to_json((unanswered.proposal or unanswered).remedies))
    if proposed > limit >= moved:
        yield f"It refuses all or part of a proposed {proposed:,} {currency}, which is over the limit of {limit:,}."
    for each in (each for each in draft.earlier if each.treatment is not Treatment.DEDUCTED):
        yield f"It does not deduct {'all of ' if each.deducted else ''}{each}."


def _granted_alone(draft: "Draft") -> dict[str, Decimal]:
    """By currency, over all of the client's accounts."""
    since = draft.judged.case.decided_at - timedelta(days=COUNTED_DAYS)
    remedies = Remedy.objects.filter(
        decision__complaint__client=draft.complaint.complainant,
        decision__seconded_by=None,
        decision__decided_at__gt=since,
        entry__reversal=None,
    ).exclude(state=Remedy.State.DROPPED)
    sums: dict[str, Decimal] = {}
    for currency, amount in remedies.values_list("decision__currency", "amount"):
        if amount:
            sums[currency] = sums.get(currency, Decimal(0)) + abs(amount)
    return sums


def _share_of_limit(desk: Desk, sums: Mapping[str, Decimal]) -> Fraction:
    """Each currency has its own limit, so no exchange rate is needed."""
    limits = {currency: Fraction(desk.limit(currency)) for currency in sums}
    return sum(
        (Fraction(amount) / limits[each] if limits[each] else Fraction(1) for each, amount in sums.items()), Fraction(0)
    )


def own_changes(draft: "Draft", decider: User, work_out_again: Callable[[], "Draft"]) -> Iterator[str]:
    """Decides the same again without the decider's own changes, so a setting that is added later is covered too."""
    doings = _doings(decider, draft.complaint, draft.judged.case)

    def otherwise(doings: Doings, *, in_place: bool = False, may_supply: bool = False) -> str:
        """How it would stand without them, if that differs."""
        try:
            with undone(doings, in_place=in_place):
                other = work_out_again()
        except Undecided as undecided:
            return "" if may_supply and not undecided.has_price else "it would need review"
        except (WorkflowError, IntegrityError):
            return "it could not be decided like this"
        verdict = other.judged.verdict
        if may_supply and verdict.outcome is Outcome.NEEDS_REVIEW and not has_whole_price(verdict):
            return ""
        if other.fingerprint != draft.fingerprint:
            return f"it would be {str(OUTCOMES[other.outcome]).lower()}, for {other.total:,} {verdict.currency}"
        return (
            "it would take a second officer"
            if other.second_officer_because and not draft.second_officer_because
            else ""
        )

    def difference(doings: Doings, *, may_supply: bool = False) -> str:
        # A log that is back beside its replacement differs for that reason alone, so it is also tried in its place.
        beside = otherwise(doings, may_supply=may_supply)
        return beside and otherwise(doings, in_place=True, may_supply=may_supply) if doings.withdrawals else beside

    named = doings.overriding()
    found = difference(named) if named else ""
    # What was rightly supplied leaves the case unjudged when it is taken out, and would hide the other additions.
    for added in () if found else doings.with_each_addition():
        if found := difference(added, may_supply=True):
            named = added
            break
    if found:
        told = named.in_words()
        more = [f"And {len(told) - _MOST_CHANGES_NAMED} more"] if len(told) > _MOST_CHANGES_NAMED else []
        listed = ". ".join([*told[:_MOST_CHANGES_NAMED], *more])
        yield f"{name_of(decider)} changed what it rests on, and without that {found}. {listed}."
