"""Sets up the made-up broker in the site that this process has entered."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path

from benchmarks.speed.feed import DIGITS, LEVELS, OPENS_AT, Feed
from benchmarks.speed.table import expect
from brokerage import models
from brokerage.evidence.importing import import_path
from disputes.engine.case import ComplaintKind
from disputes.models import Complaint
from disputes.workflow import intake


def open_accounts(logins: Iterable[int], *, balance: int, leverage: int) -> None:
    server = models.Server.objects.create(name="Benchmark", time_zone="UTC", rulebook="alpari-uk-2009")
    for symbol in LEVELS:
        models.Instrument.objects.create(
            symbol=symbol, base=symbol[:3], quote=symbol[3:], digits=DIGITS, contract_size=100_000
        )
    clients = {login: models.Client(name=f"Made-up client {login}", email=f"{login}@example.com") for login in logins}
    models.Client.objects.bulk_create(clients.values())
    accounts = models.Account.objects.bulk_create(
        models.Account(server=server, login=str(login), client=client, leverage=leverage)
        for login, client in clients.items()
    )
    models.Snapshot.objects.bulk_create(models.Snapshot(account=account, balance=balance) for account in accounts)


def import_feed(feed: Feed, folder: Path) -> None:
    path = feed.write_parquet(folder / f"{feed.symbol}.parquet")
    source = import_path(path, {"symbol": feed.symbol, "digits": DIGITS, "time_zone": "UTC"}).source
    expect(f"ticks of {feed.symbol} imported", source.rows_read, len(feed))
    path.unlink()


def import_log(path: Path, **options: str) -> None:
    whole = {"covers_from": OPENS_AT.isoformat(), "covers_until": (OPENS_AT + timedelta(days=366)).isoformat()}
    import_path(path, {"time_zone": "UTC", **whole, **options})


def lodge(login: str, kind: ComplaintKind, tickets: list[str], occurred_at: datetime) -> Complaint:
    """An hour after the event."""
    account = models.Account.objects.get(login=login)
    submission = intake.Submission(
        account=account,
        key=tickets[0],
        kind=kind,
        name=account.client.name,
        occurred_at=occurred_at,
        tickets=tickets,
        description="My position was closed at a price that the market never had.",
    )
    return intake.lodge(submission, actor=None, now=occurred_at + timedelta(hours=1))
