"""When the index is refreshed. Every command loads this, so the index itself is imported on first use."""

from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_migrate, post_save

from brokerage.models import Account, Client
from brokerage.operations.database import why_unusable
from disputes.models import Complaint, IncomingMail


def connect(app: AppConfig) -> None:
    for model in (Complaint, IncomingMail, Client, Account):
        post_save.connect(_saved, sender=model)
    post_migrate.connect(_migrated, sender=app)


def _saved(instance: Complaint | IncomingMail | Client | Account, created: bool, raw: bool, **_: Any) -> None:
    from disputes.search import index

    if raw:
        return
    if isinstance(instance, Complaint):
        index.refresh([instance.pk])
    elif isinstance(instance, IncomingMail):
        index.refresh([instance.complaint_id] if instance.complaint_id else [])
    elif not created:
        ids = list(instance.complaints.values_list("pk", flat=True))
        if isinstance(instance, Client):
            ids += Complaint.objects.filter(client=None, account__client=instance).values_list("pk", flat=True)
        index.refresh(ids)


def _migrated(plan: object = None, **_: Any) -> None:
    """After the last migration and not within one, because it takes today's models to say what a row shows."""
    from disputes.search import index

    if plan is not None and not why_unusable():
        index.add_missing()
