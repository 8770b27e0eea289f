"""The home page: what needs an officer today."""

from typing import Any

from django.db.models import Count, Q
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone

from brokerage.access.roles import can_decide
from brokerage.inference.marks import waiting_notices
from brokerage.platform_sync.freshness import evidence_age
from brokerage.watched_folders.attention import needing_attention
from disputes.admin import queue, queue_order
from disputes.admin.case_matters import referral_notices
from disputes.inbox import attention
from disputes.models import Complaint, Mail
from ledger import handover

_FIRST_DUE = 10
_ALWAYS = {"overdue": "bad", "soon": "warn", "review": "", "second": "", "client": ""}
_IF_ANY = {"reopening": "warn", "appeals": "", "follow_up": "warn", "failed": "bad"}


def dashboard(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    if not request.user.has_perm("disputes.view_complaint"):
        return context
    now = timezone.now()
    views, may_act = queue.views(now), can_decide(request.user)
    live = Complaint.objects.filter(views["work"][1])
    counts = live.aggregate(
        **{f"{name}_count": Count("pk", filter=views[name][1]) for name in _ALWAYS | _IF_ANY},
        mine=Count("pk", filter=Q(assigned_to=request.user.pk)),
    )
    tiles = [
        (views[name][0], counts[f"{name}_count"], tone, _queue_url(show=name))
        for name, tone in (_ALWAYS | _IF_ANY).items()
        if name in _ALWAYS or counts[f"{name}_count"]
    ]
    if may_act:
        tiles.insert(2, ("Assigned to me", counts["mine"], "", _queue_url(officer=str(request.user.pk))))
    tiles.append(attention.tile(now))
    if unsent := Mail.objects.filter(state__in=queue.UNSENT).count():
        tiles.append(("Mail not sent", unsent, "bad", reverse("admin:disputes_mail_changelist")))
    if late := handover.overdue(now).count():
        url = reverse("admin:ledger_handover_changelist", query={"progress": "overdue"})
        tiles.append(("Overdue at the platform", late, "bad", url))
    rows = queue.rows(list(live.order_by("due_at", "pk").values_list("pk", flat=True)[:_FIRST_DUE]), now)
    notices = [*evidence_age(now), *needing_attention(now), *waiting_notices(), *attention.notices(now)]
    notices += referral_notices(now)
    context = context | {"headers": queue_order.headers("due")}
    return context | {"title": "Today", "notices": notices, "tiles": tiles, "rows": rows, "may_act": may_act}


def _queue_url(**query: str) -> str:
    return reverse("admin:disputes_complaint_changelist", query=query)
