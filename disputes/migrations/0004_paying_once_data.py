"""Stores as data what version 1.0.0 read afresh each time: payees, whose complaint it is, and a row's link to an entry."""

import re
from decimal import Decimal
from typing import Any

from django.db import migrations
from django.db.models import OuterRef, Subquery

from ledger.guards import append_only

_HOLD = re.compile(r"The log shows a (\w+) of (-?[\d.]+) at (\S{19})")
_LINE = re.compile(r"(.+), line \d+")


def fix_complainants(apps: Any, editor: Any) -> None:
    complaints, lines = apps.get_model("disputes", "Complaint"), apps.get_model("disputes", "HistoryEntry")
    accounts = apps.get_model("brokerage", "Account").objects.filter(pk=OuterRef("account"))
    complaints.objects.update(client=Subquery(accounts.values("client")[:1]))
    # The account may have passed on already, and the history says who lodged.
    lodged = lines.objects.filter(number=1, action="lodged", actor__client__isnull=False)
    for complaint, held, client in list(lodged.values_list("complaint", "complaint__client", "actor__client")):
        if held != client:
            complaints.objects.filter(pk=complaint).update(client=client)


def _payee(complaint: Any, currency: str) -> dict[str, Any]:
    account = complaint.account
    return {
        "client": complaint.client_id,
        "server": account.server_id,
        "server_name": account.server.name,
        "login": account.login,
        "currency": currency,
    }


def fix_payees(apps: Any, editor: Any) -> None:
    proposals, remedies = apps.get_model("disputes", "Proposal"), apps.get_model("disputes", "Remedy")
    recommendations = apps.get_model("disputes", "Recommendation")
    for proposal in proposals.objects.all():
        verdict = (
            recommendations.objects.filter(complaint=proposal.complaint_id).values_list("verdict", flat=True).first()
        )
        proposal.payee = _payee(
            proposal.complaint, (verdict or {}).get("currency", proposal.complaint.account.currency)
        )
        proposal.save()
    for remedy in remedies.objects.filter(state__in=("due", "held")):
        remedy.payee = _payee(remedy.decision.complaint, remedy.decision.currency)
        remedy.save()


def _booking(apps: Any, handover: Any) -> dict[str, str] | None:
    """The row that an officer found to be this money. A later hold may have overwritten it, but not the history."""
    entry = handover.entry
    lines = apps.get_model("disputes", "HistoryEntry").objects.filter(complaint__reference=entry.reference)
    confirmed = (
        lines.filter(action="confirmed", actor__isnull=False, details__entry=entry.number).order_by("number").last()
    )
    if confirmed is None:
        return None
    reasons = (
        lines.filter(action="held", number__lt=confirmed.number).order_by("-number").values_list("reason", flat=True)
    )
    for match in filter(None, map(_HOLD.match, [*reasons, handover.hold_reason])):
        if Decimal(match[2]) == Decimal(entry.details.get("amount", 0)):
            return {"time": match[3], "kind": match[1], "amount": f"{Decimal(match[2]).normalize():f}"}
    return None


def fix_handovers(apps: Any, editor: Any) -> None:
    files = set(apps.get_model("brokerage", "LogFile").objects.values_list("name", flat=True))
    handovers = apps.get_model("ledger", "Handover").objects.select_related("entry__account__server")
    for handover in handovers.iterator(chunk_size=500):
        handover.server, handover.comment = handover.entry.account.server.name, handover.entry.narrative
        handover.server_number = handover.entry.account.server_id
        if handover.confirmed_at:
            line = _LINE.fullmatch(handover.confirmed_by)
            handover.rests_on_log = bool(line and line[1] in files)
            handover.booking = _booking(apps, handover)
        if handover.state == "held" and (match := _HOLD.match(handover.hold_reason)):
            handover.held_for = [{"time": match[3], "kind": match[1], "amount": f"{Decimal(match[2]).normalize():f}"}]
        handover.save()


class Migration(migrations.Migration):
    dependencies = [("disputes", "0003_paying_once"), ("ledger", "0003_bookings"), ("brokerage", "0002_changes")]
    operations = [
        append_only("disputes_attribution"),
        append_only("brokerage_change"),
        migrations.RunPython(fix_complainants, migrations.RunPython.noop),
        migrations.RunPython(fix_payees, migrations.RunPython.noop),
        migrations.RunPython(fix_handovers, migrations.RunPython.noop),
    ]
