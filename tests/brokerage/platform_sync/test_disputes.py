"""From a report database and a tick file to a verdict, and to the platform's confirmation."""

from datetime import UTC, datetime, time

import pytest
from django.utils import timezone

from brokerage import models
from brokerage.evidence.importing import import_path
from disputes.engine.case import ComplaintKind
from disputes.models import Complaint
from disputes.workflow import intake, review
from disputes.workflow.choices import Choice, work_out
from ledger.models import Handover
from tests.disputes.scene import SPIKE


@pytest.fixture
def lodge(bare_mt5, tmp_path, officer):
    bare_mt5.spike()
    bare_mt5.sync()
    header, *rows = SPIKE.splitlines()
    (path := tmp_path / "ticks.csv").write_text("\n".join([header, *(f"{bare_mt5.day} {row}" for row in rows)]))
    import_path(path, {"symbol": "EURUSD", "time_zone": "UTC"})

    def lodge_one(kind=ComplaintKind.EXECUTED_WRONGLY):
        at = datetime.combine(bare_mt5.day, time(10, 5), UTC)
        about = {"name": "Alex Example", "description": "Made up.", "tickets": ["101"], "occurred_at": at}
        submission = intake.Submission(account=bare_mt5.account(), key=kind, kind=kind, **about)
        complaint = intake.lodge(submission, actor=officer, now=timezone.now(), accept_incomplete=True)
        bare_mt5.work()
        return Complaint.objects.get(pk=complaint.pk)

    return lodge_one


def obstacles(complaint):
    return {each["obstacle"]["code"] for each in complaint.recommendation.verdict["findings"] if "obstacle" in each}


def test_a_remedy_that_the_platform_books_is_confirmed_by_the_next_sync(bare_mt5, lodge, officer):
    complaint = lodge()
    assert (complaint.recommended, complaint.recommended_amount) == ("upheld", 620)
    fingerprint = work_out(complaint, Choice(), now=timezone.now()).fingerprint
    decision = review.decide(complaint.pk, Choice(), fingerprint=fingerprint, actor=officer, now=timezone.now())
    bare_mt5.work()
    assert decision.imports.filter(link__isnull=False).exists() and Handover.objects.get().state != "confirmed"
    booked = f"{timezone.now().astimezone(models.Server.objects.get().zone):%Y-%m-%d %H:%M:%S}"
    bare_mt5.payment(5, booked, 620, f"{complaint.reference} #101", Action=5)
    bare_mt5.beat()
    assert Handover.objects.get().state == "confirmed"


@pytest.mark.parametrize(
    ("sql", "code"),
    [
        ("UPDATE `mt5_deals` SET `Price` = 1.1, `Profit` = -10 WHERE `Deal` = 3", "row_rewritten"),
        ("DELETE FROM `mt5_deals` WHERE `Deal` IN (2, 3)", "row_vanished"),
    ],
)
def test_a_row_that_changes_takes_an_open_complaint_back_to_review(bare_mt5, lodge, as_officer, sql, code):
    complaint = lodge()
    bare_mt5.run(sql)
    bare_mt5.beat()
    complaint = Complaint.objects.get()
    assert complaint.recommended == "needs_review" and code in obstacles(complaint)
    page = as_officer.get(complaint.get_admin_url()).text
    assert "mt5_deals 3" in page and "was last read just now" in page


def test_the_tables_silence_proves_nothing_about_instructions(lodge):
    assert "statement_only" in obstacles(lodge(ComplaintKind.INSTRUCTION))
