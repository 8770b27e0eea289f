"""Incident sweeps: start one, watch it, and approve what it found."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.db.models import Count
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from django.utils import timezone
from unfold.widgets import UnfoldAdminTextInputWidget

from brokerage.access.roles import can_decide
from brokerage.access.users import name_of
from brokerage.market.errors import InputError
from disputes.admin.reports import OversightAdmin, PeriodForm, download, sentence
from disputes.models import Sweep, SweepItem
from disputes.oversight.periods import Period
from disputes.workflow.errors import WorkflowError

_ITEMS_A_PAGE = 25
_MOST_SUSPECTS_SHOWN = 30


class SweepForm(PeriodForm):
    symbols = forms.CharField(
        required=False,
        max_length=2000,
        help_text="Apart by commas. Empty: all.",
        widget=UnfoldAdminTextInputWidget({"placeholder": "EURUSD, XAUUSD"}),
    )


@admin.register(Sweep)
class SweepAdmin(OversightAdmin):
    list_display = ("__str__", "period", "swept", "state", "news", "started")
    list_filter = ("state", "nightly")
    list_select_related = ("started_by",)
    actions = None

    def period(self, sweep: Sweep) -> str:
        return str(Period(sweep.start, sweep.end))

    @admin.display(description="Symbols")
    def swept(self, sweep: Sweep) -> str:
        return ", ".join(sweep.symbols) or "All"

    @admin.display(description="Newly raised")
    def news(self, sweep: Sweep) -> str:
        return f"{sweep.newly_raised:,}" if sweep.newly_raised else "–"

    def started(self, sweep: Sweep) -> str:
        by = name_of(sweep.started_by)
        return f"{sweep.started_at:%Y-%m-%d %H:%M} UTC, {by or ('nightly' if sweep.nightly else 'command line')}"

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view
        return [
            path("<int:pk>/act/", view(self.act), name="disputes_sweep_act"),
            path("<int:pk>/export/", view(self.export), name="disputes_sweep_export"),
            *super().get_urls(),
        ]

    def add_view(self, request: Any, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        from disputes.oversight import sweeps

        self.require(can_decide(request.user))
        form = SweepForm(request.POST if request.method == "POST" else None)
        if form.is_valid():
            symbols = form.cleaned_data["symbols"].replace(",", " ").split()
            try:
                return redirect(sweeps.start(form.period, symbols, actor=request.user, now=timezone.now()))
            except InputError as error:
                form.add_error(None, ValidationError(sentence(error)))
        return self.show(request, "sweeps/start", "Start a sweep", form=form)

    def change_view(self, request: Any, object_id: str, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        from disputes.oversight import batch, summary

        self.require(self.has_view_permission(request))
        sweep = get_object_or_404(Sweep, pk=object_id if object_id.isdecimal() and len(object_id) < 19 else 0)
        counts = dict(sweep.items.order_by().values_list("group").annotate(Count("pk")))
        groups = [(value, label, counts[value]) for value, label in SweepItem.Group.choices if value in counts]
        group = request.GET.get("group")
        group = group if group in counts else groups[0][0] if groups else ""
        items = sweep.items.filter(group=group).select_related("account__client", "complaint")
        page = Paginator(items, _ITEMS_A_PAGE).get_page(request.GET.get("page"))
        return self.show(
            request,
            "sweeps/sweep",
            f"{sweep}: {self.period(sweep)}",
            original=sweep,
            symbols=self.swept(sweep),
            started=self.started(sweep),
            progress=summary.progress(sweep),
            totals=summary.totals(sweep),
            results=summary.results(sweep),
            suspects=[summary.worded(each) for each in sweep.suspects.all()[:_MOST_SUSPECTS_SHOWN]],
            suspect_count=sweep.suspects.count(),
            groups=groups,
            group=group,
            counts=counts,
            gains=batch.gains_to_take_back(sweep).count(),
            items_page=page,
            items=[(item, summary.sum_of(item), summary.explanation(item)) for item in page],
            may_act=can_decide(request.user),
        )

    def act(self, request: Any, pk: int) -> HttpResponse:
        from disputes.oversight import batch, sweeps

        self.require(can_decide(request.user))
        if request.method != "POST":
            return HttpResponseNotAllowed(["POST"])
        sweep, actor, now = get_object_or_404(Sweep, pk=pk), request.user, timezone.now()
        step, gains = request.POST.get("step"), bool(request.POST.get("take_back_gains"))
        try:
            if step == "approve":
                batch.approve(pk, take_back_gains=gains, actor=actor, now=now)
            elif step == "second":
                batch.second(pk, take_back_gains=gains, actor=actor, now=now)
            elif step == "send_back":
                batch.send_back(pk, actor=actor)
            elif step == "close":
                batch.close(pk, actor=actor)
            elif step == "again":
                sweep = sweeps.start(Period(sweep.start, sweep.end), sweep.symbols, actor=actor, now=now)
        except (WorkflowError, InputError) as error:
            messages.error(request, sentence(error))
        return redirect(sweep)

    def export(self, request: HttpRequest, pk: int) -> HttpResponse:
        from disputes.oversight import summary

        self.require(self.has_view_permission(request))
        return download(summary.export(get_object_or_404(Sweep, pk=pk)), f"sweep-{pk}", request.GET.get("as", ""))
