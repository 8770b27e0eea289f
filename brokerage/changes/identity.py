"""An account's identity: whose it is, where, and in what currency."""

from datetime import datetime

from django.db.models import Q

from brokerage.models import Account, Change, CoveredLogin, Import, LogEvent, Snapshot

IDENTITY = ("server", "login", "client", "currency")


def is_fixed(account: Account) -> bool:
    """Once it has evidence or a complaint, only a named step changes it."""
    on_server = {"file__source__server": account.server_id, "file__source__status": Import.Status.ACTIVE}
    snapshots = Q(account=account) | Q(login=account.login, source__server=account.server_id)
    # `disputes` adds this relation, and may not be imported from here.
    complaints = getattr(account, "complaints", None)
    return (
        (complaints is not None and complaints.exists())
        or Snapshot.objects.filter(snapshots).exists()
        or CoveredLogin.objects.filter(login=account.login, **on_server).exists()
        or LogEvent.objects.filter(login=account.login, **on_server).exists()
    )


def has_changed_since(account: Account, moment: datetime) -> bool:
    changes = Change.objects.filter(model=Account._meta.label_lower, row_id=account.pk, at__gte=moment)
    return any(name.removesuffix("_id") in IDENTITY for each in changes for name in each.before)
