"""The made-up clients and officer of the drill, and the checks at its end. Import it once Django is set up."""

from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, time
from decimal import Decimal
from pathlib import Path

from django.core.management import call_command
from django.db.models import QuerySet
from django.utils import timezone

from benchmarks.drill.services import MailServer, Platform
from brokerage.access.roles import Role, appoint
from brokerage.access.users import create_user
from brokerage.evidence.importing import import_path
from brokerage.market.calendars import add_business_days
from brokerage.models import Account, Instrument, Server
from disputes.engine.case import ComplaintKind
from disputes.models import Complaint, Letter, Mail
from disputes.workflow import intake, review
from disputes.workflow.choices import Choice, work_out
from disputes.workflow.errors import WorkflowError
from disputes.workflow.verification import first_fault
from ledger.models import Entry, Handover

_BIDS = {
    "10:00:00": 110000,
    "10:04:00": 110005,
    "10:05:00": 109200,
    "10:05:02": 110008,
    "10:10:00": 110120,
    "10:15:00": 110060,
}
# The stop loss at 1.09500 is owed the best bid, 1.10120.
_OWED_A_LOT = Decimal(620)


def _lots(number: int) -> Decimal:
    return Decimal(number % 150 + 1) / 100


class Desk:
    def __init__(self, count: int, folder: Path) -> None:
        self.count, self.folder, self.lodged = count, folder, 0
        day = add_business_days(timezone.now().date(), -1, ())
        self.occurred_at = datetime.combine(day, time(10, 5), UTC)
        call_command("migrate", verbosity=0)
        Server.objects.create(name="Drill", time_zone="UTC")
        Instrument.objects.create(symbol="EURUSD", base="EUR", quote="USD", digits=5, contract_size=100_000)
        self.officer = create_user("officer@example.com", name="A Made-up Officer")
        appoint(self.officer, Role.OFFICER)

        def load(name: str, header: str, rows: list[str], **options: object) -> None:
            (folder / name).write_text("\n".join([header, *rows, ""]))
            import_path(folder / name, options)

        numbers = range(count)
        load(
            "accounts.csv",
            "login,name,email,currency,leverage,balance",
            [f"{n + 1},Client {n},client{n}@example.com,USD,100,10000" for n in numbers],
        )
        quotes = [
            f"{day} {clock},{Decimal(bid).scaleb(-5)},{Decimal(bid + 10).scaleb(-5)}" for clock, bid in _BIDS.items()
        ]
        load("quotes.csv", "time,bid,ask", quotes, symbol="EURUSD", digits=5)
        opens = [f"{day} 10:00:30,{n + 1},open,{n + 1},EURUSD,buy,{_lots(n)},1.10010,1.09500," for n in numbers]
        closes = [f"{day} 10:05:00,{n + 1},close,{n + 1},,,,1.09500,,stop_loss" for n in numbers]
        load(
            "log.csv",
            "time,login,event,ticket,symbol,side,volume,price,stop_loss,reason",
            opens + closes,
            covers_until=str(day),
        )

    def lodge_some(self, most: int) -> None:
        for number in range(self.lodged, min(self.lodged + most, self.count)):
            account = Account.objects.get(login=str(number + 1))
            submission = intake.Submission(
                account=account,
                key="drill",
                kind=ComplaintKind.EXECUTED_WRONGLY,
                name=account.client.name,
                occurred_at=self.occurred_at,
                tickets=[account.login],
                description="A spike triggered my stop loss.",
            )
            intake.lodge(submission, actor=None, now=timezone.now())
            self.lodged += 1

    def waiting(self) -> QuerySet[Complaint]:
        return (
            Complaint.objects.filter(state=Complaint.State.IN_REVIEW).select_related("account__server").order_by("pk")
        )

    def read(self, complaint: Complaint) -> str:
        """The fingerprint of the figures that the officer is shown."""
        return work_out(complaint, Choice(), now=timezone.now()).fingerprint

    def approve(self, complaint: Complaint, seen: str) -> None:
        review.decide(complaint.pk, Choice(), fingerprint=seen, actor=self.officer, now=timezone.now())

    def approve_waiting(self, most: int | None = None) -> int:
        approved = 0
        for complaint in self.waiting()[:most]:
            with suppress(WorkflowError):
                self.approve(complaint, self.read(complaint))
                approved += 1
        return approved

    def owed(self) -> list[tuple[str, Decimal]]:
        return sorted((str(number + 1), _OWED_A_LOT * _lots(number)) for number in range(self.count))

    def posted(self) -> list[tuple[str, Decimal]]:
        return sorted((each.login, each.amount) for each in Entry.objects.all())

    def closed(self) -> int:
        return Complaint.objects.filter(state=Complaint.State.CLOSED).count()

    def unsent(self) -> int:
        return Mail.objects.exclude(state=Mail.State.SENT).count()

    def is_finished(self) -> bool:
        unconfirmed = Handover.objects.exclude(state=Handover.State.CONFIRMED)
        return self.closed() == self.count and not self.unsent() and not unconfirmed.exists()

    def faults(self, mail: MailServer, platform: Platform) -> list[str]:
        """Checked against what the drill knows is owed, and what its own mail server and bridge received."""
        owed = self.owed()
        references = Complaint.objects.values_list("reference", flat=True)
        letters = {f"{reference}-{kind}" for reference in references for kind in ("acknowledgement", "decision")}
        checks = {
            "the ledger does not hold each remedy once": self.posted() == owed,
            "the platform did not get each remedy under one key": sorted(
                (each["login"], Decimal(each["amount"])) for each in platform.carried_out.values()
            )
            == owed,
            "a letter was not issued once": sorted(Letter.objects.values_list("key", flat=True)) == sorted(letters),
            "a letter did not reach the mail server": mail.with_pdf == letters,
        }
        return [*(fault for fault, holds in checks.items() if not holds), *filter(None, [first_fault()])]

    def figures(self, mail: MailServer, platform: Platform) -> dict[str, str]:
        return {
            "Remedies posted": f"{Entry.objects.count():,}",
            "Letters received": f"{len(mail.with_pdf):,}, of which {_repeated(mail.received)} twice",
            "Webhooks received": f"{len(platform.requests):,}, of which {_repeated(platform.requests)} twice",
        }


def _repeated(received: Counter[str]) -> int:
    return sum(times > 1 for times in received.values())
