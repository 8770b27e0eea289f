"""Tells the trading platform of each entry, by a signed webhook or a CSV for the dealing desk."""

import csv
import hashlib
import hmac
import io
import json
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import F, Q, QuerySet

from brokerage.market.zones import utc_text
from brokerage.site.retries import lease, retry_delay
from ledger.models import Entry, Handover

UNCONFIRMED = (Handover.State.WAITING, Handover.State.DELIVERED, Handover.State.HELD)
_REMEDY_KEYS = (
    "symbol",
    "side",
    "type",
    "volume",
    "price",
    "limit_price",
    "stop_loss",
    "take_profit",
    "expires_at",
    "basis",
)
_COLUMNS: tuple[str, ...] = ("key", "entry", "server", "login", "kind", "ticket", "amount", "currency", *_REMEDY_KEYS)
_COLUMNS += ("comment", "reference", "reverses_key", "posted_at", "due_at", "lapses_at")
_TIMEOUT_SECONDS = 10


def instruction(entry: Entry) -> dict[str, Any]:
    """What the platform is asked to do."""
    handover = entry.handover
    times = {"posted_at": entry.posted_at, "due_at": handover.due_at, "lapses_at": handover.lapses_at}
    return {
        "key": entry.key,
        "entry": entry.number,
        "server": handover.server,
        "login": entry.login,
        "kind": entry.kind,
        "ticket": entry.ticket,
        "amount": f"{entry.amount:f}",
        "currency": entry.currency,
        **{name: entry.details[name] for name in (*_REMEDY_KEYS, "reverses_key") if name in entry.details},
        "comment": handover.comment,
        "reference": entry.reference,
        **{name: utc_text(moment) for name, moment in times.items() if moment},
    }


def to_carry_out(now: datetime) -> QuerySet[Handover]:
    live = Handover.objects.filter(state__in=(Handover.State.WAITING, Handover.State.DELIVERED))
    return live.exclude(lapses_at__lt=now).select_related("entry").order_by("pk")


def overdue(now: datetime) -> QuerySet[Handover]:
    return Handover.objects.filter(Q(due_at__lt=now) | Q(lapses_at__lt=now), state__in=UNCONFIRMED)


def due_for_webhook(now: datetime) -> QuerySet[Handover]:
    waiting = to_carry_out(now).filter(state=Handover.State.WAITING, next_attempt_at__lte=now)
    return waiting if settings.PLATFORM_WEBHOOK_URL else waiting.none()


def signature(body: bytes, timestamp: int, secret: str) -> str:
    return hmac.new(secret.encode(), f"{timestamp}.".encode() + body, hashlib.sha256).hexdigest()


def deliver(handover_id: int, *, now: datetime) -> None:
    """At least once: the platform must treat a second request with the same key as the first."""
    import requests

    claimed = (
        due_for_webhook(now).filter(pk=handover_id).update(attempts=F("attempts") + 1, next_attempt_at=now + lease())
    )
    if not claimed:
        return
    handover = Handover.objects.select_related("entry").get(pk=handover_id)
    still_waiting = Handover.objects.filter(pk=handover_id, state=Handover.State.WAITING)
    body, timestamp = json.dumps(instruction(handover.entry)).encode(), int(now.timestamp())
    headers = {
        "Content-Type": "application/json",
        "Idempotency-Key": handover.entry.key,
        "Tickcourt-Signature": f"t={timestamp},v1={signature(body, timestamp, settings.PLATFORM_WEBHOOK_SECRET)}",
    }
    try:
        response = requests.post(
            settings.PLATFORM_WEBHOOK_URL, body, headers=headers, timeout=_TIMEOUT_SECONDS, allow_redirects=False
        )
        problem = "" if 200 <= response.status_code < 300 else f"The platform answered {response.status_code}."
    except requests.RequestException as error:
        # The error's own text holds the address, which may hold a secret.
        problem = f"The platform could not be reached ({type(error).__name__})."
    if problem:
        still_waiting.update(last_error=problem, next_attempt_at=now + retry_delay(handover.attempts))
        return
    # A delivered entry is never sent again, so its confirmation must not be lost apart from it.
    with transaction.atomic():
        still_waiting.update(state=Handover.State.DELIVERED, delivered_at=now, last_error="")
        if _says_carried_out(response.content):
            confirm(handover.entry, by="the platform's answer to the webhook", now=now)


def _says_carried_out(answer: bytes) -> bool:
    try:
        return json.loads(answer)["carried_out"] is True
    except (ValueError, TypeError, KeyError):
        return False


def confirm(entry: Entry, *, by: str, now: datetime, despite_hold: bool = False) -> bool:
    states = UNCONFIRMED if despite_hold else (Handover.State.WAITING, Handover.State.DELIVERED)
    unconfirmed = Handover.objects.filter(entry=entry, state__in=states)
    return bool(unconfirmed.update(state=Handover.State.CONFIRMED, confirmed_at=now, confirmed_by=by, hold_reason=""))


def dealing_desk_csv(handovers: Iterable[Handover], *, now: datetime) -> str:
    """Taking the list counts as delivery, so that the webhook does not ask for the same things again."""
    handovers = list(handovers)
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS)
    writer.writeheader()
    for handover in handovers:
        row = instruction(handover.entry)
        writer.writerow({name: value if name == "amount" else _inert(str(value)) for name, value in row.items()})
    taken = Handover.objects.filter(pk__in=[each.pk for each in handovers], state=Handover.State.WAITING)
    taken.update(state=Handover.State.DELIVERED, delivered_at=now)
    return text.getvalue()


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text
