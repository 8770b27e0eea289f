"""The case page: all that a decision needs. It reads what is stored, and never runs the engine."""

from datetime import date, datetime
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from brokerage.access.roles import can_decide
from brokerage.access.users import name_of
from brokerage.inference.marks import notices_for
from brokerage.market.errors import InputError
from brokerage.platform_sync.freshness import evidence_age
from brokerage.watched_folders.attention import Notice
from disputes.admin import case_matters, font_notices, history_display, next_steps, queue
from disputes.admin.decision_forms import AnswersForm
from disputes.admin.fields import new_key
from disputes.admin.pages import find_complaint, page
from disputes.admin.verdict_display import VerdictDisplay
from disputes.charts.drawing import describe
from disputes.models import Complaint, Decision, Desk, Letter, Mail, Message, Proposal, Recommendation, Remedy
from disputes.models.decisions import shown_outcome
from disputes.oversight.reference import compare_with_reference
from disputes.replies.client_words import ClientWords
from disputes.terms import rulebook_named
from disputes.wording import CHANNEL_LABELS, CLAIM_LABELS, FIELD_LABELS, formats
from ledger import handover
from ledger.models import Entry

Json = dict[str, Any]
_MOST_EARLIER = 10
_JOURNAL_ENDINGS = (".log", ".txt", ".csv", ".zip")


def basis_of(complaint: Complaint) -> Decision | Recommendation | None:
    """Whose verdict and chart are shown: the last decision's, or while there is one to make, the recommendation's."""
    if complaint.state in (Complaint.State.SETTLING, Complaint.State.CLOSED):
        return complaint.decisions.last()
    if complaint.merged_into_id:
        return None
    return Recommendation.objects.filter(complaint=complaint).first()


@require_safe
def show(request: HttpRequest, pk: int) -> HttpResponse:
    complaint, now = find_complaint(pk), timezone.now()
    basis = basis_of(complaint)
    display = VerdictDisplay(complaint, basis.verdict) if basis else None
    proposal = Proposal.objects.select_related("proposed_by", "seconded_by").filter(complaint=complaint).first()
    letters, mails = list(complaint.letters.all()), list(complaint.mails.defer("body").order_by("pk"))
    may_act, entries = can_decide(request.user), _entries(complaint, now)
    others = Complaint.objects.filter(client=complaint.complainant).exclude(pk=pk)
    earlier = list(others.defer("description").order_by("-lodged_at")[: _MOST_EARLIER + 1])
    matters = case_matters.matters_of(complaint)
    steps = next_steps.offered(complaint, basis, proposal, request.user, matters["near_tickets"]) if may_act else None
    in_review = complaint.state in (Complaint.State.IN_REVIEW, Complaint.State.AWAITING_CLIENT)
    is_priced = in_review and display and display.proposal and display.proposal["can_be_answered"]
    return page(
        request,
        "case",
        complaint.reference,
        complaint=complaint,
        zone=complaint.zone,
        subject=queue.subject_of(complaint),
        officer=name_of(complaint.assigned_to),
        marks=queue.marks(
            complaint,
            now,
            mail_unsent=any(each.state in queue.UNSENT for each in mails),
            platform_late=any(each["is_overdue"] for each in entries),
        ),
        notices=_evidence_notices(complaint, basis.verdict if basis else {}, now),
        lodged=_lodged(complaint),
        clocks=_clocks(complaint, letters, now),
        is_investigating=complaint.is_undecided and complaint.investigate_after and complaint.investigate_after <= now,
        basis=basis,
        is_decided=isinstance(basis, Decision),
        verdict=display,
        chart_description=describe(basis.chart) if basis and basis.chart else "",
        proposal=proposal,
        proposer=proposal and name_of(proposal.proposed_by),
        proposed=proposal
        and display
        and display.conclusion(shown_outcome(proposal.outcome, proposal.in_part), proposal.remedies),
        decisions=_decisions(complaint, letters),
        entries=entries,
        mail=_mail(mails, letters),
        conversation=_conversation(complaint),
        journal_endings=_JOURNAL_ENDINGS,
        attachments=complaint.attachments.filter(message=None),
        history=[
            (each, history_display.describe(each, complaint.account.currency)) for each in complaint.history.all()
        ],
        earlier=[(each, queue.subject_of(each)) for each in earlier[:_MOST_EARLIER]],
        has_more_earlier=len(earlier) > _MOST_EARLIER,
        may_act=may_act,
        steps=steps,
        answers=AnswersForm(complaint=complaint) if is_priced and steps and not steps.why_not else None,
        note_key=new_key(),
        **matters,
        **_answering(complaint, basis.verdict if basis else {}, proposal),
    )


@require_safe
def reference(request: HttpRequest, pk: int) -> HttpResponse:
    """Fetched once the case page has loaded, because it reads quotes."""
    complaint = find_complaint(pk)
    basis = basis_of(complaint)
    try:
        comparison = compare_with_reference(complaint, basis.verdict) if basis else None
        sentences = comparison.as_sentences() if comparison else []
    except InputError as error:
        sentences = [f"The independent feed could not be read: {error}"]
    return render(request, "admin/desk/case/reference.html", {"sentences": sentences})


def _answering(complaint: Complaint, verdict: Json, proposal: Proposal | None) -> Json:
    """What the next letter would leave unanswered or unprinted, and what an earlier one could not print."""
    misprinted = font_notices.after_letters(complaint)
    if not complaint.is_undecided:
        return {"font_notices": misprinted}
    words = ClientWords.beside_verdict(complaint, verdict)
    said = [proposal.reason if proposal else "", words.appeal.text if words.appeal else ""]
    foreseen = font_notices.before_letter(complaint, verdict, said)
    is_open = verdict and not proposal
    return {"words": words if is_open else None, "font_notices": [*filter(None, [foreseen]), *misprinted]}


def _evidence_notices(complaint: Complaint, verdict: Json, now: datetime) -> list[Notice]:
    """How old the evidence is, and what of it no person has stated."""
    if not complaint.is_undecided:
        return []
    symbols = {each.get("figures", {}).get("symbol") for each in verdict.get("findings", ())} - {None}
    return [*evidence_age(now, complaint.account.server_id), *notices_for(complaint.account, symbols)]


def _lodged(complaint: Complaint) -> Json:
    try:
        mapped = rulebook_named(complaint.rulebook).mapped(complaint.relies_on)
    except InputError:
        mapped = None
    return {
        "occurred": formats.moment(complaint.occurred_at.replace(microsecond=0), complaint.zone),
        "received": formats.moment(complaint.lodged_at.replace(microsecond=0), complaint.zone),
        "channel": "" if complaint.by_company else CHANNEL_LABELS[complaint.channel],
        "clause_about": mapped.about if mapped else "",
        "claims": [CLAIM_LABELS[each] for each in complaint.claims],
        "lacked": formats.listed([str(FIELD_LABELS[each]) for each in complaint.missing_fields]),
    }


def _clocks(complaint: Complaint, letters: list[Letter], now: datetime) -> list[tuple[str, list[Json]]]:
    def day_of(moment: datetime | None) -> date | None:
        return moment.astimezone(complaint.zone).date() if moment else None

    def first_letter(*kinds: str) -> datetime | None:
        return next((each.issued_at for each in letters if each.kind in kinds), None)

    def clock(label: str, last_day: date | None, done_at: datetime | None) -> list[Json]:
        if last_day is None:
            return []
        left = (last_day - (day_of(done_at) or now.astimezone(complaint.zone).date())).days
        if done_at:
            mark = ("In time", "good") if left >= 0 else ("Late", "bad")
        elif complaint.state in (Complaint.State.WITHDRAWN, Complaint.State.CLOSED, Complaint.State.MERGED):
            mark = ("", "")
        elif left < 0:
            mark = ("Overdue", "bad")
        else:
            mark = {0: ("Today", "warn"), 1: ("Tomorrow", "warn")}.get(left, (f"{left} days left", ""))
        return [{"label": label, "day": formats.day(last_day), "mark": mark[0], "tone": mark[1]}]

    answers = (Letter.Kind.DECISION, Letter.Kind.REFUSAL)
    issued = complaint.decisions.issued()
    decided = issued.filter(occasion=Decision.Occasion.APPEAL) if complaint.appealed_at else issued
    terms = [
        *clock("Lodge by", complaint.lodge_by, complaint.clock_starts_at),
        *clock(
            "Decide the appeal by" if complaint.appealed_at else "Decide by",
            complaint.decide_by,
            decided.values_list("decided_at", flat=True).first(),
        ),
    ]
    regulator = [
        *clock("Acknowledge by", complaint.acknowledge_by, first_letter(Letter.Kind.ACKNOWLEDGEMENT)),
        *clock("Holding letter by", complaint.holding_letter_by, first_letter(Letter.Kind.HOLDING, *answers)),
        *clock("Final answer by", complaint.final_answer_by, first_letter(*answers)),
    ]
    return [("The terms", terms), (Desk.current().regulator_name or "The regulator", regulator)]


def _decisions(complaint: Complaint, letters: list[Letter]) -> list[Json]:
    decisions = complaint.decisions.select_related("decided_by", "seconded_by").prefetch_related(
        "remedy_rows", "attributions__remedy"
    )
    displays = {
        each: VerdictDisplay(complaint, each.verdict, each.number) for each in decisions.defer("chart", "files")
    }
    return [
        {
            "decision": each,
            "conclusion": display.conclusion(each.shown_outcome, each.remedies, each.clauses),
            "answered": each.answered and display.proposal,
            "recommended": display.recommended,
            "officers": " and ".join(filter(None, map(name_of, (each.decided_by, each.seconded_by)))),
            "unposted": next((row for row in each.remedy_rows.all() if row.state != Remedy.State.POSTED), None),
            "letter": next((letter for letter in letters if letter.decision_id == each.pk), None),
        }
        for each, display in reversed(displays.items())
    ]


def _entries(complaint: Complaint, now: datetime) -> list[Json]:
    entries = Entry.objects.filter(reference=complaint.reference).select_related("handover").order_by("number")
    late = set(handover.overdue(now).filter(entry__reference=complaint.reference).values_list("entry", flat=True))
    return [
        {
            "entry": each,
            "amount": formats.money(each.amount, each.currency),
            "is_overdue": each.pk in late,
            "is_unconfirmed": each.handover.state in handover.UNCONFIRMED,
        }
        for each in entries
    ]


def _conversation(complaint: Complaint) -> list[tuple[Message, str]]:
    """Each with its author, if that was an officer."""
    said = complaint.messages.select_related("author", "incoming_mail").prefetch_related("attachments")
    return [(each, name_of(each.author) if each.author and each.author.is_staff else "") for each in said]


def _mail(mails: list[Mail], letters: list[Letter]) -> list[Json]:
    by_key = {each.key: each for each in letters}
    return [{"mail": each, "letter": by_key.get(each.key), "is_unsent": each.state in queue.UNSENT} for each in mails]
