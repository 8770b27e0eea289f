"""Tells an officer which records were inferred, until one confirms them."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

from django.db.models import Q, QuerySet
from django.urls import reverse

from brokerage import models
from brokerage.inference.gaps import listed, still_open
from brokerage.watched_folders.attention import Notice


def unconfirmed() -> QuerySet[models.Inference]:
    return models.Inference.objects.filter(confirmed_at=None)


def confirm(inferences: QuerySet[models.Inference], user: Any, *, now: datetime) -> int:
    return inferences.filter(confirmed_at=None).update(confirmed_at=now, confirmed_by=user)


def waiting_notices() -> list[Notice]:
    count = unconfirmed().count()
    text = f"{count:,} inferred record{'s wait' if count > 1 else ' waits'} for an officer to confirm."
    return [Notice(text, "warn", reverse("admin:brokerage_inference_changelist"))] * bool(count)


def notices_for(account: models.Account, symbols: Collection[str]) -> list[Notice]:
    """What a case on that account and those symbols rests on, that no person has stated."""
    notices, page = [], reverse("admin:brokerage_account_change", args=[account.pk])
    bearing = unconfirmed().filter(Q(account=account) | Q(instrument__symbol__in=symbols))
    if names := [str(each) for each in bearing.select_related("account", "instrument")]:
        text = f"Inferred from booked results or a statement, and not yet confirmed: {listed(names)}."
        notices.append(Notice(text, "warn", reverse("admin:brokerage_inference_changelist")))
    if account.is_inferred:
        if lacking := still_open(account):
            notices.append(Notice(f"Not known of account {account}: {', '.join(lacking)}.", "warn", page))
    elif not (account.server.has_stated_terms or account.terms.exists()):
        text = f"Nobody has stated the terms of account {account}, so {account.server.rulebook} is applied."
        notices.append(Notice(text, "warn", page))
    return notices
