"""The queue: complaints in the order in which they fall due."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from math import ceil
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST, require_safe

from brokerage.access.roles import can_decide
from brokerage.access.users import name_of
from disputes.admin import queue_order
from disputes.admin.fields import OfficerField, officers
from disputes.admin.pages import acting_officer, page
from disputes.engine.verdict import Outcome
from disputes.models import Complaint, Mail
from disputes.search import index
from disputes.search.finding import Found, find
from disputes.search.outcomes import outcomes_of
from disputes.wording import KIND_LABELS, formats
from disputes.wording.labels import OUTCOMES
from disputes.workflow import review
from disputes.workflow.errors import WorkflowError
from ledger import handover

State = Complaint.State
PER_PAGE = 50
MOST_FOUND = 1000
UNSENT = Mail.UNSENT
_NEWEST_FIRST = ("decided", "withdrawn", "merged", "all")


def views(now: datetime) -> dict[str, tuple[str, Q]]:
    late_at_platform = handover.overdue(now).values("entry__reference")
    return {
        "work": ("Needs work", Q(due_at__isnull=False)),
        "overdue": ("Overdue", Q(due_at__lt=now)),
        "soon": ("Due within a day", Q(due_at__gte=now, due_at__lt=now + timedelta(days=1))),
        "reopening": ("Can still be reopened", Q(reopen_by__gt=now, due_at__isnull=False)),
        "review": ("To review", Q(state__in=(State.RECEIVED, State.IN_REVIEW))),
        "client": ("With the client", Q(state__in=(State.AWAITING_CLIENT, State.OFFERED))),
        "second": ("Second approval", Q(state=State.AWAITING_SECOND)),
        "appeals": ("Appeals", Q(appealed_at__isnull=False, state__in=Complaint.UNDECIDED)),
        "follow_up": ("Follow-ups", Q(follow_up__in=Complaint.FollowUp.values)),
        "failed": ("Investigation failed", ~Q(investigation_error="") & Q(investigate_after__isnull=False)),
        "mail": ("Mail not sent", Q(pk__in=Mail.objects.filter(state__in=UNSENT).values("complaint"))),
        "platform": ("Overdue at the platform", Q(reference__in=late_at_platform)),
        "decided": ("Decided", Q(state__in=(State.SETTLING, State.CLOSED))),
        "withdrawn": ("Withdrawn", Q(state=State.WITHDRAWN)),
        "merged": ("Merged", Q(state=State.MERGED)),
        "all": ("All complaints", Q()),
    }


class _PastedField(forms.CharField):
    def to_python(self, value: Any) -> str | None:
        return super().to_python(value and value.replace("\x00", " "))


class FilterForm(forms.Form):
    q = _PastedField(label="Search", required=False)
    show = forms.ChoiceField(required=False)
    officer = forms.ChoiceField(required=False)
    category = forms.ChoiceField(required=False, choices=[("", "Any"), *Complaint.Category.choices])
    recommended = forms.ChoiceField(
        required=False, choices=[("", "Any"), *(each for each in OUTCOMES.items() if each[0] in tuple(Outcome))]
    )
    sort = forms.ChoiceField(label="Sort by", required=False, choices=[("", "Usual order"), *queue_order.SORTS])

    def __init__(self, data: Any, *, now: datetime) -> None:
        super().__init__(data)
        self.views = views(now)
        self.officers = [(str(each.pk), name_of(each)) for each in officers()]
        self.fields["show"].choices = [(name, title) for name, (title, _) in self.views.items()]  # type: ignore[attr-defined]
        self.fields["officer"].choices = [("", "Anyone"), ("nobody", "Nobody"), *self.officers]  # type: ignore[attr-defined]

    @property
    def view(self) -> str:
        return "all" if self.cleaned_data.get("q") else self.cleaned_data.get("show") or "work"

    @property
    def sorted_by(self) -> str:
        """Empty where no column gives the order."""
        return self.cleaned_data.get("sort") or ("" if self.view in _NEWEST_FIRST else "due")

    def complaints(self) -> QuerySet[Complaint]:
        if not self.is_valid():
            return Complaint.objects.none()
        chosen = self.cleaned_data
        found = Complaint.objects.filter(self.views[self.view][1])
        found = found.filter(**{name: chosen[name] for name in ("category", "recommended") if chosen[name]})
        if officer := chosen["officer"]:
            found = found.filter(assigned_to=None if officer == "nobody" else officer)
        return found


class AssignmentForm(forms.Form):
    complaint = forms.ModelMultipleChoiceField(Complaint.objects.only("reference"))
    officer = OfficerField()


def subject_of(complaint: Complaint) -> str:
    is_trading = complaint.category == Complaint.Category.TRADING
    return str(KIND_LABELS[complaint.kind] if is_trading else complaint.get_category_display())


def minutes_left(complaint: Complaint, now: datetime) -> int:
    """Of the window for reopening. Nought if there is none."""
    if not (complaint.reopen_by and complaint.is_undecided):
        return 0
    return max(0, ceil((complaint.reopen_by - now) / timedelta(minutes=1)))


def marks(complaint: Complaint, now: datetime, *, mail_unsent: bool, platform_late: bool) -> list[tuple[str, str]]:
    """Each with its tone."""
    minutes = minutes_left(complaint, now)
    found = {
        ("Overdue", "bad"): complaint.due_at and complaint.due_at < now,
        (f"{minutes} min left to reopen", "warn"): minutes,
        ("Investigation failed", "bad"): complaint.investigation_error and complaint.investigate_after,
        (complaint.get_follow_up_display(), "warn"): complaint.follow_up,
        ("Mail not sent", "bad"): mail_unsent,
        ("Overdue at the platform", "bad"): platform_late,
        ("Appeal", "info"): complaint.appealed_at,
        ("The company’s own", "info"): complaint.by_company,
    }
    return [mark for mark, applies in found.items() if applies]


def rows(ids: Sequence[int], now: datetime) -> list[dict[str, Any]]:
    """Takes ids, so that a far page of a long queue joins only its own rows."""
    whole = Complaint.objects.select_related(
        "account__server", "account__client", "client", "assigned_to", "merged_into"
    )
    by_id = whole.defer("description").in_bulk(ids)
    listed = [by_id[each] for each in ids]
    unsent = set(Mail.objects.filter(complaint__in=ids, state__in=UNSENT).values_list("complaint", flat=True))
    late = handover.overdue(now).filter(entry__reference__in=[each.reference for each in listed])
    late_references = set(late.values_list("entry__reference", flat=True))
    outcomes = outcomes_of(listed)
    return [
        {
            "complaint": each,
            "subject": subject_of(each),
            "officer": name_of(each.assigned_to),
            "due": _due(each),
            "outcome": (outcome := outcomes[each.pk]),
            "amount": outcome.amount and formats.money(outcome.amount, outcome.currency),
            "marks": marks(each, now, mail_unsent=each.pk in unsent, platform_late=each.reference in late_references),
        }
        for each in listed
    ]


def _due(complaint: Complaint) -> str:
    if complaint.due_at is None:
        return ""
    there = formats.local(complaint.due_at, complaint.account.server.time_zone)
    if complaint.due_at == complaint.reopen_by:
        return f"{there:%H:%M} {formats.offset(there)}"
    return f"{there.day} {there:%b %Y}"


@require_safe
def show(request: HttpRequest) -> HttpResponse:
    now = timezone.now()
    form = FilterForm(request.GET, now=now)
    complaints, text, sort = form.complaints(), form.cleaned_data.get("q"), form.sorted_by
    if text or form.cleaned_data.get("sort"):
        index.add_missing()
    in_order = partial(queue_order.ids_in_order, complaints, sort) if sort else None
    found = find(text, complaints, most=MOST_FOUND + 1, in_order=in_order) if text else Found([])
    if text:
        pages = Paginator(found.ids[:MOST_FOUND], PER_PAGE)
    else:
        pages = Paginator(in_order() if in_order else complaints.order_by("-pk").values_list("pk", flat=True), PER_PAGE)
        # Quicker than counting them through their sort keys.
        pages.count = complaints.count()
    listed = pages.get_page(request.GET.get("page"))
    return page(
        request,
        "queue",
        form.views[form.view][0],
        form=form,
        listed=listed,
        rows=rows(list(listed), now),
        headers=queue_order.headers(sort),
        is_cut=len(found.ids) > MOST_FOUND,
        by_number_alone=found.by_number_alone,
        may_act=can_decide(request.user),
    )


@require_POST
def assign(request: HttpRequest) -> HttpResponse:
    actor, form = acting_officer(request), AssignmentForm(request.POST)
    if form.is_valid():
        officer, done = form.cleaned_data["officer"], 0
        for complaint in form.cleaned_data["complaint"]:
            try:
                review.assign(complaint.pk, officer, actor=actor, now=timezone.now())
                done += 1
            except WorkflowError as error:
                messages.error(request, f"{complaint.reference}: {error}")
        if done:
            messages.success(request, f"Assigned to {name_of(officer) or 'nobody'}: {done}.")
    else:
        messages.error(request, "Tick at least one complaint, and choose an officer.")
    return redirect(reverse("admin:disputes_complaint_changelist", query=request.GET))
