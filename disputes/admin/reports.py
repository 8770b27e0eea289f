"""The desk report, the execution report and the platform check, as pages and as files."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from django.utils import timezone
from unfold.widgets import UnfoldAdminSelectWidget, UnfoldAdminTextInputWidget

from brokerage.admin.base import BrokerageAdmin
from brokerage.market.errors import InputError
from brokerage.market.zones import from_micros
from brokerage.models import Instrument, LogEvent, Server
from disputes.models import Report
from disputes.oversight import tables
from disputes.oversight.periods import Period

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# A page must answer while its reader waits. The command has no such limit.
_MOST_ROWS_CHECKED = 50_000


def sentence(error: Exception) -> str:
    text = str(error).rstrip(".")
    return f"{text[:1].upper()}{text[1:]}."


def download(report: Sequence[tables.Table], name: str, kind: str) -> HttpResponse:
    is_xlsx = kind == "xlsx"
    return HttpResponse(
        tables.as_xlsx(report) if is_xlsx else tables.as_csv(report),
        content_type=_XLSX if is_xlsx else "text/csv; charset=utf-8",
        headers={"Content-Disposition": f'attachment; filename="{name}.{"xlsx" if is_xlsx else "csv"}"'},
    )


def _moment_field(label: str, help_text: str) -> forms.CharField:
    widget = UnfoldAdminTextInputWidget({"placeholder": "2024-03-05 or 2024-03-05 14:30"})
    return forms.CharField(label=label, max_length=60, help_text=help_text, widget=widget)


class PeriodForm(forms.Form):
    start = _moment_field("From", "A date or a time, in UTC.")
    end = _moment_field("Until", "It is included.")

    def clean(self) -> None:
        if not self.errors:
            try:
                self.period = Period.parse(self.cleaned_data["start"], self.cleaned_data["end"])
            except InputError as error:
                raise ValidationError(sentence(error)) from None


class ExecutionForm(PeriodForm):
    def __init__(self, data: Any) -> None:
        super().__init__(data)
        choices = [("", "All"), *Instrument.objects.order_by("symbol").values_list("symbol", "symbol")]
        self.fields["symbol"] = forms.ChoiceField(choices=choices, required=False, widget=UnfoldAdminSelectWidget())


class _ServerForm(PeriodForm):
    server = forms.ModelChoiceField(Server.objects.all(), empty_label=None, widget=UnfoldAdminSelectWidget())


class OversightAdmin(BrokerageAdmin):
    def show(self, request: HttpRequest, template: str, title: str, **context: Any) -> HttpResponse:
        common = {**self.admin_site.each_context(request), "opts": self.opts, "title": title}
        return TemplateResponse(request, f"admin/{template}.html", common | context)


def _days(period: Period) -> dict[str, str]:
    return {"start": f"{period.start:%Y-%m-%d}", "end": f"{period.end:%Y-%m-%d}"}


@admin.register(Report)
class ReportAdmin(OversightAdmin):
    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view
        return [
            path("", view(self.desk), name="disputes_report_changelist"),
            path("execution/", view(self.execution), name="disputes_report_execution"),
            path("platform/", view(self.platform), name="disputes_report_platform"),
        ]

    def desk(self, request: HttpRequest) -> HttpResponse:
        from disputes.oversight.desk_report import desk_report, return_period

        self.require(self.has_view_permission(request))
        today = timezone.now().date()
        form = PeriodForm(_days(return_period(today)) | request.GET.dict())
        shown = form.period.start.date() if form.is_valid() else today
        earlier, later = (_days(return_period(shown, step=step)) for step in (-1, 1))
        return self._report(request, "desk", form, lambda: desk_report(form.period), earlier=earlier, later=later)

    def execution(self, request: HttpRequest) -> HttpResponse:
        from disputes.oversight.execution_report import execution_report

        self.require(self.has_view_permission(request))
        last_us = LogEvent.objects.order_by("-time_us").values_list("time_us", flat=True).first()
        last = (from_micros(last_us) if last_us else timezone.now()).date()
        form = ExecutionForm(_days(Period.of_days(last - timedelta(days=6), last)) | request.GET.dict())
        return self._report(
            request, "execution", form, lambda: execution_report(form.period, form.cleaned_data["symbol"])
        )

    def platform(self, request: HttpRequest) -> HttpResponse:
        from disputes.oversight.platform_check import logged_period, platform_check

        self.require(self.has_view_permission(request))
        server, now = Server.objects.first(), timezone.now()
        last = logged.end.date() if server and (logged := logged_period(server)) else now.date()
        month = _days(Period.of_days(last - timedelta(days=30), last))
        form = _ServerForm({"server": str(server.pk if server else ""), **month} | request.GET.dict())

        def build() -> Any:
            return platform_check(form.cleaned_data["server"], form.period, now=now, most_rows=_MOST_ROWS_CHECKED)

        return self._report(request, "platform", form, build, title="Platform check")

    def _report(
        self, request: HttpRequest, name: str, form: PeriodForm, build: Callable[[], Any], **context: Any
    ) -> HttpResponse:
        try:
            report = build() if form.is_valid() else None
        except InputError as error:
            report = None
            form.add_error(None, ValidationError(sentence(error)))
        if report and (kind := request.GET.get("as")):
            return download(report.tables(), "-".join([name, "report", *_days(form.period).values()]), kind)
        title = context.pop("title", f"{name.capitalize()} report")
        return self.show(request, f"reports/{name}", title, form=form, report=report, **context)
