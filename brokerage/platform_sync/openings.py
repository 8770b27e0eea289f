"""The balance before an account's first row, which the platform does not keep.

It is zero if the rows add up to the balance that the platform has now.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from brokerage import models
from brokerage.evidence.bulk_rows import in_parts
from brokerage.evidence.synced_log import SyncedLogs
from brokerage.market.events import Event, EventKind
from brokerage.platform_sync.catalogue import User
from brokerage.platform_sync.runs import SyncRun
from brokerage.platform_sync.shelving import Shelf

_ACCOUNTS_AT_ONCE = 200
_HALF_A_CENT = Decimal("0.005")


@dataclass(slots=True)
class Sums:
    first: Event | None = None
    balance: Decimal = Decimal(0)
    credit: Decimal = Decimal(0)

    def add(self, event: Event, sign: int = 1) -> None:
        if sign > 0 and (self.first is None or event.time < self.first.time):
            self.first = event
        if event.kind is EventKind.CREDIT:
            self.credit += sign * (event.amount or 0)
        elif event.amount or event.commission or event.swap:
            self.balance += sign * ((event.amount or 0) + (event.commission or 0) + (event.swap or 0))


def without_opening(link: models.PlatformLink, logins: Iterable[str]) -> list[str]:
    given = models.Snapshot.objects.values_list("login", "taken_at", "source__link", "source__status")
    ours = (None, link.pk, models.Import.Status.ACTIVE)
    lacking: list[str] = []
    for some in in_parts(logins):
        opened = {login for login, *about in given.filter(login__in=some) if tuple(about) == ours}
        lacking += (each for each in some if each not in opened)
    return lacking


def add_earlier_syncs(run: SyncRun, logins: Sequence[str], sums: defaultdict[str, Sums]) -> None:
    for start in range(0, len(logins), _ACCOUNTS_AT_ONCE):
        owners = [(run.link.server_id, each) for each in logins[start : start + _ACCOUNTS_AT_ONCE]]
        for (_, login), events in SyncedLogs(owners, None, None).events.items():
            for event in (each for each in events if not each.is_amendment):
                sums[login].add(event)
        run.beat()


def shelve_openings(shelf: Shelf, users: Iterable[User], sums: defaultdict[str, Sums]) -> None:
    snapshots = []
    for user in (each for each in users if each.values["currency"]):
        own = sums[user.login]
        if user.balance is None:
            is_empty = bool(own.first and own.first.kind is EventKind.BALANCE and (own.first.amount or 0) > 0)
            shown = "begin with no deposit"
        else:
            credit = own.credit if user.credit is None else user.credit
            is_empty = max(abs(user.balance - own.balance), abs(credit - own.credit)) < _HALF_A_CENT
            shown = f"add up to {own.balance} with a credit of {own.credit}, not to {user.balance} and {credit}"
        if is_empty:
            about = {"login": user.login, "currency": user.values["currency"], "is_presumed": user.balance is None}
            snapshots.append(models.Snapshot(source=shelf.run.source, balance=0, **about))
        cause = f"Account {user.login}: its rows {shown}, so judging margin needs a statement or a snapshot."
        shelf.tell(f"balance {user.login}", cause * (not is_empty and bool(own.first or user.balance)))
    models.Snapshot.objects.bulk_create(snapshots, batch_size=2_000)
