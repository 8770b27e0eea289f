"""Builds the made-up broker in `fixtures/`, and takes its complaints through the same steps as the pages do."""

import secrets
import tomllib
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.utils import timezone

from brokerage.access.roles import Role, appoint
from brokerage.access.users import create_user, find_user
from brokerage.evidence.importing import import_path
from brokerage.market.calendars import add_business_days
from brokerage.market.errors import InputError
from brokerage.models import Account, Client, Import, Server
from disputes.engine.case import Claim, ComplaintKind
from disputes.inbox.demo import put_mail_in_inbox
from disputes.models import Complaint, Desk, Sweep
from disputes.oversight import sweeps
from disputes.oversight.periods import Period
from disputes.regulators import PRESETS
from disputes.workflow import conversation, due_work, intake, review
from disputes.workflow.choices import Choice, work_out

SERVER = "Demo"
_FIXTURES_DAY = "2024-03-05"
_EARLIER = timedelta(weeks=2)


class Demo:
    """Each step does nothing if it was done before, so a second run, or one after an interruption, is safe."""

    def __init__(self) -> None:
        others = Server.objects.exclude(name=SERVER).exists() or Client.objects.exists() or User.objects.exists()
        if others and not Server.objects.filter(name=SERVER).exists():
            raise InputError(
                "this database holds real data, and the demo waives the second factor: set another DATA_DIR"
            )
        self.story = tomllib.loads((settings.FIXTURES_DIR / "demo.toml").read_text(encoding="utf-8"))
        self.complaints = {f"demo-{number}": told for number, told in enumerate(self.story["complaints"], 1)}
        self.folder: Path = settings.DATA_DIR / "demo"
        self.password = self._kept("password", lambda: secrets.token_urlsafe(9))
        self.day = date.fromisoformat(self._kept("day", lambda: str(add_business_days(timezone.now().date(), -1, ()))))

    def _kept(self, name: str, make: Callable[[], str]) -> str:
        path = self.folder / name
        if not path.exists():
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.write_text(make(), encoding="utf-8")
        return path.read_text(encoding="utf-8")

    def build(self) -> None:
        server = {"time_zone": "Europe/Berlin", "platform": "mt4", "are_terms_chosen": True}
        Server.objects.get_or_create(name=SERVER, defaults=server)
        Desk.objects.get_or_create(pk=1, defaults=self.story["desk"] | PRESETS["fca"])
        self._import_evidence()
        officer, senior = self._sign_ins()[:2]
        # A demo that an earlier version built has fewer accounts.
        logins = set(Account.objects.filter(server__name=SERVER).values_list("login", flat=True))
        for key, told in self.complaints.items():
            if told["login"] in logins:
                complaint = self._lodge(key, told)
                self._follow(complaint, told, officer, senior)
                self._appeal(Complaint.objects.get(pk=complaint.pk), told)
        self._sweep(officer)
        put_mail_in_inbox(self.day)
        due_work.run(now=timezone.now())

    def _import_evidence(self) -> None:
        def load(name: str, day: date | None = None, **options: Any) -> None:
            dated = f"{day}-{name}" if day else name
            if not Import.objects.filter(name=dated, activated_at__isnull=False).exists():
                text = (settings.FIXTURES_DIR / name).read_text(encoding="utf-8")
                self._kept(dated, lambda: text.replace(_FIXTURES_DAY, str(day)))
                import_path(self.folder / dated, {"server": SERVER, **options})

        # The log ends before tonight's rollover, as it has no swap for that.
        now = timezone.now()
        until = min(now, now.replace(hour=21, minute=0))
        load("instruments.csv")
        load("accounts.csv")
        load("group-settings.csv")
        for day, log in ((self.day - _EARLIER, "earlier-server-log.csv"), (self.day, "server-log.csv")):
            load("EURUSD.csv", day, symbol="EURUSD", digits=5)
            load("XAUUSD.csv", day, symbol="XAUUSD", digits=2)
            load(log, day, covers_from=str(day), covers_until=until.isoformat() if day == self.day else str(day))

    def _sign_ins(self) -> list[User]:
        staff = []
        for person in self.story["staff"]:
            staff.append(
                find_user(person["email"]) or create_user(person["email"], name=person["name"], password=self.password)
            )
            appoint(staff[-1], Role(person["role"]))
        logins = {told["login"] for told in self.story["complaints"]}
        for client in Client.objects.filter(user=None, accounts__login__in=logins, accounts__server__name=SERVER):
            client.user = find_user(client.email) or create_user(client.email, name=client.name, password=self.password)
            client.save()
        return staff

    def _lodge(self, key: str, told: dict[str, Any]) -> Complaint:
        account = Account.objects.get(server__name=SERVER, login=told["login"])
        day = self.day - _EARLIER if told.get("earlier") else self.day
        submission = intake.Submission(
            account=account,
            key=key,
            kind=ComplaintKind(told.get("kind", "other")),
            category=told.get("category", Complaint.Category.TRADING),
            name=account.client.name,
            occurred_at=datetime.combine(day, told["at"], account.server.zone) if "at" in told else None,
            tickets=told.get("tickets", ()),
            description=told["description"],
            claims=[Claim(each) for each in told.get("claims", ())],
            claimed_amount=Decimal(told["claimed"]) if "claimed" in told else None,
        )
        lodged = Complaint.objects.filter(account=account, submission_key=key).first()
        return Complaint.objects.get(
            pk=(lodged or intake.lodge(submission, actor=account.client.user, now=timezone.now())).pk
        )

    def _follow(self, complaint: Complaint, told: dict[str, Any], officer: User, senior: User) -> None:
        if complaint.history.filter(actor__is_staff=True).exists() or complaint.state != Complaint.State.IN_REVIEW:
            return
        if told.get("then") == "ask":
            conversation.write_as_officer(complaint.pk, told["question"], asks=True, actor=officer, now=timezone.now())
        elif told.get("then") in ("approve", "answer", "propose"):
            choice = Choice()
            if told["then"] == "answer":
                questions = complaint.recommendation.verdict["proposal"]["questions"]
                choice = Choice(answers={each["key"]: True for each in questions}, reason=told["reason"])
            fingerprint = work_out(complaint, choice, now=timezone.now()).fingerprint
            decision = review.decide(complaint.pk, choice, fingerprint=fingerprint, actor=officer, now=timezone.now())
            if decision is None and told["then"] != "propose":
                review.second(complaint.pk, fingerprint=fingerprint, actor=senior, now=timezone.now())

    def _appeal(self, complaint: Complaint, told: dict[str, Any]) -> None:
        if "appeal" in told and conversation.may_appeal(complaint):
            conversation.appeal(complaint.pk, told["appeal"], actor=complaint.complainant.user, now=timezone.now())

    def _sweep(self, officer: User) -> None:
        told, zone = self.story["sweep"], Server.objects.get(name=SERVER).zone
        period = Period(*(datetime.combine(self.day, told[end], zone).astimezone(UTC) for end in ("from", "until")))
        sweep = Sweep.objects.filter(start=period.start, end=period.end).first() or sweeps.start(
            period, [told["symbol"]], actor=officer, now=timezone.now(), queue=False
        )
        sweeps.work_through(sweep.pk)
