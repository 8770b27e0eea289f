"""A small made-up broker with real imports, on the last weekday, so that a complaint lodged now is in time."""

import itertools
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal

from django.db import connection
from django.utils import timezone

from brokerage import models
from brokerage.evidence.importing import import_path
from disputes import tasks
from disputes.engine.case import ComplaintKind
from disputes.models import Complaint
from disputes.workflow import intake, review
from disputes.workflow.choices import Choice, work_out

# One error quote at 10:05. The best valid bid after it is 1.10120.
SPIKE = """time,bid,ask
10:00:00,1.10000,1.10010
10:02:00,1.10010,1.10020
10:04:00,1.10005,1.10015
10:05:00,1.09200,1.09210
10:05:02,1.10008,1.10018
10:10:00,1.10060,1.10070
10:18:00,1.10120,1.10130
10:26:00,1.10090,1.10100
10:34:00,1.10040,1.10050
10:40:00,1.10050,1.10060
"""
LOG_HEADER = "time,event,ticket,symbol,side,volume,price,stop_loss,reason,amount,comment,type,action"
# Owed 620.00 a lot at the best quote, or a reopening of 510.00 a lot within 15 minutes.
STOPPED_BY_SPIKE = """10:00:30,open,{ticket},EURUSD,buy,{lots},1.10010,1.09500
10:05:00,close,{ticket},,,,1.09500,,stop_loss
"""


class Scene:
    def __init__(self, folder, make_user, *, sends_mail=True):
        self.sends_mail = sends_mail
        self.folder, self.make_user, self.numbers = folder, make_user, itertools.count(1)
        self.day = timezone.now().date() - timedelta(days=1)
        while self.day.weekday() > 4:
            self.day -= timedelta(days=1)
        self.server = models.Server.objects.create(name="Test", time_zone="UTC", rulebook="alpari-uk-2009")
        models.Instrument.objects.create(symbol="EURUSD", base="EUR", quote="USD", digits=5, contract_size=100_000)
        self.account = self.add_account("5001")
        self.user = self.account.client.user

    def add_account(self, login, *, balance="10000.00", **fields):
        """With a client and a user of its own, at `account.client.user`."""
        user = self.make_user("client")
        account = models.Account.objects.create(server=self.server, login=login, client=user.client, **fields)
        models.Snapshot.objects.create(account=account, balance=Decimal(balance))
        return account

    def at(self, clock):
        return datetime.combine(self.day, time.fromisoformat(clock), UTC)

    def work(self):
        """Runs the queued tasks, which a test inside a transaction would otherwise never commit to."""
        while connection.run_on_commit:
            callback = connection.run_on_commit.pop(0)[1]
            if self.sends_mail or tasks.send_mail not in getattr(callback, "args", ()):
                callback()

    def _import(self, header, rows, options):
        """A row that starts with a bare time of day is on the scene's day."""
        rows = [f"{self.day} {row}" if row[2] == ":" else row for row in map(str.strip, rows) if row]
        lines = [header, *(row + "," * (header.count(",") - row.count(",")) for row in rows)]
        path = self.folder / f"evidence-{next(self.numbers)}.csv"
        path.write_text("\n".join(lines) + "\n")
        source = import_path(path, {"time_zone": "UTC", **options}).source
        self.work()
        return source

    def import_quotes(self, text=SPIKE, **options):
        header, *rows = text.strip().splitlines()
        return self._import(header, rows, {"symbol": "EURUSD", "digits": 5, **options})

    def import_log(self, rows, *, account=None, header=LOG_HEADER, **options):
        whole = {"covers_from": f"{self.day} 00:00:00", "covers_until": timezone.now().isoformat()}
        return self._import(header, rows.splitlines(), {"login": (account or self.account).login, **whole, **options})

    def spike(self, *, ticket="101", lots=1, account=None):
        """Imports a stop loss that an error quote triggered."""
        self.import_quotes()
        self.import_log(STOPPED_BY_SPIKE.format(ticket=ticket, lots=lots), account=account)

    def submission(self, **fields):
        usual = {
            "account": self.account,
            "key": f"key-{next(self.numbers)}",
            "kind": ComplaintKind.EXECUTED_WRONGLY,
            "name": "A Made-up Client",
            "occurred_at": self.at("10:05:00"),
            "tickets": ["101"],
            "description": "My stop loss was executed at a price that the market never had.",
        }
        return intake.Submission(**usual | fields)

    def lodge(self, *, accept_incomplete=False, **fields):
        """Lodges and investigates."""
        submission = self.submission(**fields)
        actor = submission.account.client.user
        complaint = intake.lodge(submission, actor=actor, now=timezone.now(), accept_incomplete=accept_incomplete)
        return self.fresh(complaint)

    def fresh(self, complaint):
        self.work()
        return Complaint.objects.select_related("account__server", "account__client").get(pk=complaint.pk)

    def draft(self, complaint, choice=None):
        return work_out(complaint, choice or Choice(), now=timezone.now())

    def decide(self, complaint, officer, choice=None, *, second=None, settle=True):
        """Confirms what the officer is shown. `second` approves too, if that is needed."""
        choice = choice or Choice()
        fingerprint = self.draft(complaint, choice).fingerprint
        decision = review.decide(complaint.pk, choice, fingerprint=fingerprint, actor=officer, now=timezone.now())
        if decision is None and second:
            review.second(complaint.pk, fingerprint=fingerprint, actor=second, now=timezone.now())
        if not settle:
            connection.run_on_commit.clear()
        return self.fresh(complaint)
