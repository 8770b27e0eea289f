"""The mail that the desk owes, with what is failing first."""

from django.contrib import admin
from django.db.models import Case, QuerySet, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path, reverse
from django.utils import timezone
from django.utils.decorators import method_decorator
from django.utils.html import format_html
from django.views.decorators.http import require_POST
from unfold.decorators import display

from brokerage.access.roles import can_decide
from disputes.admin.pages import acting_officer
from disputes.models import Mail
from ledger.admin import ReadOnlyAdmin, minute_text

State = Mail.State
_COLOURS = {State.FAILING: "danger", State.NO_ADDRESS: "warning", State.WAITING: "info", State.SENT: "success"}
_COLOURS |= {State.REFUSED: "danger", State.BOUNCED: "danger", State.POSTED: "success"}
_RETRIED = "What had not gone is being tried again."


@admin.register(Mail)
class MailAdmin(ReadOnlyAdmin):
    list_display = ["what", "case", "status", "owed_since", "attempts", "problem"]
    list_filter = ["state", "letter_kind"]
    search_fields = ["=complaint__reference", "=sent_to"]
    search_help_text = "Reference or address"
    fields = ["what", "case", "state", "sent_to", "body", "owed_since", "sent", "attempts", "next_attempt", "problem"]
    actions = ["retry"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Mail]:
        return Mail.objects.select_related("complaint")

    def get_list_display(self, request: HttpRequest) -> list[str]:
        return [*self.list_display, "step"] if can_decide(request.user) else self.list_display

    def get_ordering(self, request: HttpRequest) -> list:
        first = (State.BOUNCED, State.REFUSED, State.FAILING, State.NO_ADDRESS, State.WAITING)
        return [Case(*(When(state=state, then=rank) for rank, state in enumerate(first)), default=len(first)), "-pk"]

    def get_urls(self) -> list[URLPattern]:
        retry = path("<int:pk>/retry/", self.admin_site.admin_view(self.retry_view), name="disputes_mail_retry")
        return [retry, *super().get_urls()]

    def has_retry_permission(self, request: HttpRequest) -> bool:
        return can_decide(request.user)

    @admin.action(description="Retry now", permissions=["retry"])
    def retry(self, request: HttpRequest, mails: QuerySet[Mail]) -> None:
        from disputes.workflow import mailing

        for mail_id in mails.exclude(state=State.SENT).values_list("pk", flat=True):
            mailing.retry_now(mail_id, now=timezone.now())
        self.message_user(request, _RETRIED)

    @method_decorator(require_POST)
    def retry_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        acting_officer(request)
        complaint = get_object_or_404(Mail, pk=pk).complaint
        self.retry(request, Mail.objects.filter(pk=pk))
        if complaint and "from_list" not in request.POST:
            return redirect(complaint.get_admin_url())
        return redirect("admin:disputes_mail_changelist")

    @admin.display
    def step(self, mail: Mail) -> str:
        if mail.state not in Mail.UNSENT:
            return "–"
        button = '<button class="desk-button whitespace-nowrap" name="from_list" formaction="{}">Retry now</button>'
        return format_html(button, reverse("admin:disputes_mail_retry", args=[mail.pk]))

    @admin.display
    def what(self, mail: Mail) -> str:
        return mail.get_letter_kind_display() or mail.subject

    @admin.display(description="Complaint")
    def case(self, mail: Mail) -> str:
        if mail.complaint is None:
            return "–"
        return format_html(
            '<a class="text-link whitespace-nowrap" href="{}">{}</a>', mail.complaint.get_admin_url(), mail.complaint
        )

    @display(description="State", label=_COLOURS)
    def status(self, mail: Mail) -> tuple[str, str]:
        return mail.state, mail.get_state_display()

    @admin.display
    def owed_since(self, mail: Mail) -> str:
        return minute_text(mail.created_at)

    @admin.display
    def sent(self, mail: Mail) -> str:
        return minute_text(mail.sent_at)

    @admin.display
    def next_attempt(self, mail: Mail) -> str:
        return minute_text(mail.next_attempt_at)

    @admin.display
    def problem(self, mail: Mail) -> str:
        return mail.last_error or "–"
