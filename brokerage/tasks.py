"""Imports in the background. The work is loaded late, because every process that has tasks loads this module."""

from celery import shared_task
from django.utils import timezone


@shared_task
def advance_import(import_id: int) -> None:
    from brokerage.evidence import importing

    importing.advance(import_id)


@shared_task
def recover_imports() -> None:
    from brokerage.evidence import recovery

    recovery.recover(timezone.now())
