"""Servers, clients, accounts and snapshots."""

from typing import Any

from django.contrib import admin, messages
from django.db.models import Count, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html, format_html_join

from brokerage import models
from brokerage.admin.base import BrokerageAdmin, Cards, Rows, moment_text
from brokerage.admin.dated import WHEN, DatedAdmin, DatedForm, former_rows
from brokerage.admin.inferences import MarksInferred
from brokerage.changes.identity import IDENTITY, is_fixed
from brokerage.market.errors import InputError


@admin.register(models.Server)
class ServerAdmin(BrokerageAdmin):
    list_display = ["name", "time_zone", "platform", "rulebook"]
    search_fields = ["name"]

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        obj.are_terms_chosen = True
        super().save_model(request, obj, form, change)


@admin.register(models.Client)
class ClientAdmin(BrokerageAdmin):
    list_display = ["name", "email", "external_id", "language", "invited"]
    search_fields = ["name", "email", "=external_id", "=accounts__login"]
    # Linking a user by hand would open a client's accounts to someone else, so only an invitation does it.
    fields = ["name", "email", "language", "postal_address", "external_id", "invited", "account_links"]
    readonly_fields = ["invited", "account_links"]
    actions = ["invite_to_personal_area"]

    @admin.display(boolean=True)
    def invited(self, client: models.Client) -> bool:
        return client.user_id is not None

    @admin.display(description="Accounts")
    def account_links(self, client: models.Client) -> str:
        accounts = client.accounts.all() if client.pk else []
        links = [(reverse("admin:brokerage_account_change", args=[account.pk]), account) for account in accounts]
        return format_html_join(", ", '<a class="text-link" href="{}">{}</a>', links) or "–"

    @admin.action(description="Invite to the personal area", permissions=["change"])
    def invite_to_personal_area(self, request: HttpRequest, clients: QuerySet[models.Client]) -> None:
        from brokerage.access.invitations import invite  # It brings all of allauth's forms, which slows every command.

        sent = 0
        for client in clients:
            try:
                invite(client)
            except InputError as error:
                self.message_user(request, str(error), messages.ERROR)
            else:
                self.log_change(request, client, "Invited to the personal area.")
                sent += 1
        if sent:
            self.message_user(request, f"Invitations sent: {sent}.", messages.SUCCESS)


class TermsRows(Rows):
    model = models.AccountTerms


class LeverageChangeRows(Rows):
    model = models.LeverageChange


class LeverageTierRows(Rows):
    model = models.LeverageTier


class FreezeRows(Rows):
    model = models.Freeze


class DeficitRows(Rows):
    model = models.Deficit


@admin.register(models.Account)
class AccountAdmin(MarksInferred, DatedAdmin):
    list_display = ["login", "client", "server", "currency", "leverage", "group", "protection", "inferred"]
    list_select_related = ["client", "server", "inference"]
    list_filter = ["server", "protection"]
    search_fields = ["=login", "client__name", "client__email"]
    autocomplete_fields = ["client"]
    inlines = [TermsRows, LeverageChangeRows, LeverageTierRows, FreezeRows, DeficitRows, former_rows(models.Account)]

    def get_readonly_fields(self, request: HttpRequest, obj: models.Account | None = None) -> list[str]:
        return [*IDENTITY, "identity", "evidence"] if obj and is_fixed(obj) else ["evidence"]

    def get_fields(self, request: HttpRequest, obj: models.Account | None = None) -> list[str]:
        fields = [name for name in super().get_fields(request, obj) if name not in DatedForm.declared_fields]
        return sorted(fields, key=lambda name: name not in (*IDENTITY, "identity"))

    def get_fieldsets(self, request: HttpRequest, obj: models.Account | None = None) -> Any:
        is_editing = obj and self.has_change_permission(request, obj)
        return [*super().get_fieldsets(request, obj), *([WHEN] if is_editing else [])]

    @admin.display(description="To change these")
    def identity(self, account: models.Account) -> str:
        link = '<a class="text-link" href="{}">Change whose account this is</a> (a senior officer’s step)'
        return format_html(link, reverse("admin:disputes_complaint_account", args=[account.pk]))

    @admin.display
    def evidence(self, account: models.Account) -> str:
        if not account.pk:
            return "–"
        pages = [
            ("snapshot_changelist", "q", "Snapshots"),
            ("logevent_changelist", "q", "Log events"),
            ("import_coverage", "login", "Coverage"),
        ]
        links = [(reverse(f"admin:brokerage_{page}", query={key: account.login}), text) for page, key, text in pages]
        return format_html_join(" · ", '<a class="text-link" href="{}">{}</a>', links)


class HoldingCards(Cards):
    model = models.Holding
    verbose_name_plural = "Open positions and waiting orders"

    def has_add_permission(self, request: HttpRequest, obj: Any) -> bool:
        return _is_entered(obj) and super().has_add_permission(request, obj)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return _is_entered(obj) and super().has_change_permission(request, obj)


@admin.register(models.Snapshot)
class SnapshotAdmin(BrokerageAdmin):
    list_display = ["of_login", "taken", "balance", "credit", "holding_count", "origin"]
    list_select_related = ["account", "source"]
    search_fields = ["=login", "=account__login"]
    autocomplete_fields = ["account"]
    inlines = [HoldingCards]

    def get_queryset(self, request: HttpRequest) -> QuerySet[models.Snapshot]:
        finished = models.Snapshot.objects.exclude(source__status=models.Import.Status.IMPORTING)
        counted = finished.annotate(held=Count("holdings")).order_by("-taken_at", "-pk")
        return counted.defer("source__logins", "source__previews")

    def get_fields(self, request: HttpRequest, obj: models.Snapshot | None = None) -> list[str]:
        entered = _is_entered(obj) and (obj is None or self.has_change_permission(request, obj))
        return [*(["account", "taken_at"] if entered else ["of_login", "taken", "origin"]), "balance", "credit"]

    def get_readonly_fields(self, request: HttpRequest, obj: models.Snapshot | None = None) -> list[str]:
        return ["of_login", "taken", "origin"]

    def has_change_permission(self, request: HttpRequest, obj: models.Snapshot | None = None) -> bool:
        return _is_entered(obj) and super().has_change_permission(request, obj)

    def has_delete_permission(self, request: HttpRequest, obj: models.Snapshot | None = None) -> bool:
        return obj is not None and self.has_change_permission(request, obj)

    @admin.display(description="Login")
    def of_login(self, snapshot: models.Snapshot) -> str:
        return snapshot.login or str(snapshot.account)

    @admin.display(ordering="taken_at")
    def taken(self, snapshot: models.Snapshot) -> str:
        return moment_text(snapshot.taken_at) if snapshot.taken_at else "Before the log's first row"

    @admin.display(description="Holdings")
    def holding_count(self, snapshot: Any) -> int:
        return snapshot.held

    @admin.display
    def origin(self, snapshot: models.Snapshot) -> str:
        if (source := snapshot.source) is None:
            return "Entered by hand"
        status = source.get_status_display().lower()
        return format_html('<a class="text-link" href="{}">{}</a> ({})', source.get_absolute_url(), source, status)


def _is_entered(snapshot: models.Snapshot | None) -> bool:
    """What came from a file is evidence, and is never edited."""
    return snapshot is None or snapshot.source_id is None
