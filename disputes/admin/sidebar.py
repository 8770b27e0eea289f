"""The sidebar: the way of a complaint, then the evidence and the records behind it."""

from typing import Any, NamedTuple

from django.http import HttpRequest
from django.urls import reverse

from disputes.inbox import attention
from disputes.oversight import alerts


class Link(NamedTuple):
    title: str
    # A Material symbol.
    icon: str
    # In the admin's namespace.
    url_name: str
    permission: str
    # One of the queue's views.
    show: str = ""


def _queue(title: str, icon: str, show: str) -> Link:
    return Link(title, icon, "disputes_complaint_changelist", "disputes.view_complaint", show)


def _list(title: str, icon: str, model: str, *, needs: str = "view") -> Link:
    app, name = model.split(".")
    return Link(title, icon, f"{app}_{name}_changelist", f"{app}.{needs}_{name}")


GROUPS = {
    "Complaints": [
        Link("Today", "home", "index", "disputes.view_complaint"),
        _list("Inbox", "mark_email_unread", "disputes.incomingmail"),
        _queue("Queue", "inbox", "work"),
        _queue("To review", "rate_review", "review"),
        _queue("With the client", "forum", "client"),
        _queue("Second approval", "how_to_reg", "second"),
        _queue("Decided", "task_alt", "decided"),
    ],
    "After the decision": [
        _list("Ledger", "menu_book", "ledger.entry"),
        _list("Platform", "sync_alt", "ledger.handover"),
        _list("Mail", "mail", "disputes.mail"),
        _queue("Follow-ups", "flag", "follow_up"),
    ],
    "Oversight": [
        _list("Sweeps", "radar", "disputes.sweep"),
        Link("Platform check", "fact_check", "disputes_report_platform", "disputes.view_report"),
        Link("Execution report", "speed", "disputes_report_execution", "disputes.view_report"),
        _list("Desk report", "bar_chart", "disputes.report"),
    ],
    "Evidence": [
        _list("Imports", "upload_file", "brokerage.import"),
        _list("Watched files", "move_to_inbox", "brokerage.watchedfile"),
        Link("Coverage", "calendar_month", "brokerage_import_coverage", "brokerage.view_import"),
        _list("Report databases", "database", "brokerage.platformlink"),
        _list("Server log", "receipt_long", "brokerage.logevent"),
        _list("Incidents", "bolt", "brokerage.incident"),
    ],
    "Records": [
        _list("Clients", "group", "brokerage.client"),
        _list("Accounts", "account_balance_wallet", "brokerage.account"),
        _list("Snapshots", "photo_camera", "brokerage.snapshot"),
        _list("Instruments", "candlestick_chart", "brokerage.instrument"),
        _list("Group settings", "tune", "brokerage.groupsettings"),
        _list("Inferred records", "rule", "brokerage.inference"),
        _list("Holidays", "event_busy", "brokerage.holiday"),
        _list("Changes", "history", "brokerage.change"),
    ],
    "Set-up": [
        _list("Desk settings", "settings", "disputes.desk"),
        _list("Terms", "gavel", "disputes.terms"),
        _list("Saved replies", "quickreply", "disputes.savedreply"),
        _list("Servers", "dns", "brokerage.server"),
        _list("Watched folders", "folder_open", "brokerage.watchedfolder"),
        _list("Users", "badge", "auth.user"),
        _list("API tokens", "key", "disputes.apitoken"),
        _list("Column mappings", "table_view", "brokerage.columnmapping"),
    ],
}
_COUNTED = {"disputes_sweep_changelist": alerts.waiting, "disputes_incomingmail_changelist": attention.waiting}
_FOLDED = ("Records", "Set-up")


def navigation(request: HttpRequest) -> list[dict[str, Any]]:
    groups = {
        title: [_item(link) for link in links if request.user.has_perm(link.permission)]
        for title, links in GROUPS.items()
    }
    items = [item for group in groups.values() for item in group]
    here = f"{request.path}?show={request.GET.get('show', '')}"
    within = [item for item in items if here.startswith(item["link"])]
    if current := max(within, key=lambda item: len(item["link"]), default=None):
        current["active"] = current["link"] != reverse("admin:index") or request.path == current["link"]
    return [{"title": title, "items": group, "collapsible": title in _FOLDED} for title, group in groups.items()]


def _item(link: Link) -> dict[str, Any]:
    query = f"?show={link.show}" if link.show not in ("", "work") else ""
    item = {"title": link.title, "icon": link.icon, "link": reverse(f"admin:{link.url_name}") + query, "active": False}
    return {**item, "badge": _COUNTED[link.url_name]().count()} if link.url_name in _COUNTED else item
