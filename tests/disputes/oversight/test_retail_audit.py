"""The sweep and the nightly run find the retail protections' breaches, and each is paid once."""

from io import BytesIO

import pytest
from django.utils import timezone
from pypdf import PdfReader

from brokerage import models
from disputes.engine.case import ComplaintKind
from disputes.letters.rendering import render_pdf
from disputes.models import SweepItem
from disputes.oversight import batch, nightly
from disputes.workflow.verification import first_fault
from tests.disputes.workflow.books import entries

pytestmark = pytest.mark.mail(sent=False)
SLIDE = "time,bid,ask\n10:00:00,1.10000,1.10010\n10:05:00,1.07800,1.07810\n10:12:00,1.07800,1.07810\n"
SLIDE += "10:20:00,1.07500,1.07510\n10:25:00,1.07500,1.07510\n10:30:00,1.05000,1.05010\n10:38:00,1.05000,1.05010\n"
OPEN = "10:00:30,open,101,EURUSD,buy,1,1.10010"
ACCOUNTS = {
    "over the cap": ("3000", f"{OPEN}\n10:05:01,close,101,,,,1.07800,,client", 2210),
    "closed out late": ("4000", f"{OPEN}\n10:20:01,close,101,,,,1.07500,,client", 300),
    "overdrawn": ("4500", f"{OPEN}\n10:30:01,close,101,,,,1.05000,,stop_out", 510),
    "treated properly": ("20000", OPEN, None),
}


@pytest.fixture
def owed(scene):
    scene.import_quotes(SLIDE)
    for login, (balance, log, _) in ACCOUNTS.items():
        scene.import_log(log, account=scene.add_account(login, balance=balance, leverage=30, protection="fca"))
    scene.import_log(ACCOUNTS["over the cap"][1], account=scene.add_account("professional", balance="3000"))
    return {login: (SweepItem.Group.HARMED, amount) for login, (_, _, amount) in ACCOUNTS.items() if amount}


def found(sweep):
    return {each.account.login: (each.group, each.amount) for each in sweep.items.all()}


def test_the_nightly_run_finds_each(scene, owed):
    [sweep, *_] = [each for each in nightly.watch(now=timezone.now()) if each.start <= scene.at("10:00") <= each.end]
    scene.work()
    assert found(sweep) == owed


def test_a_sweep_pays_each_once_and_the_letter_cites_the_law(scene, owed, sweep_of, officer, senior_officer):
    sweep = sweep_of("10:00", "10:38")
    assert found(sweep) == owed
    batch.approve(sweep.pk, actor=officer, now=timezone.now())
    batch.second(sweep.pk, actor=senior_officer, now=timezone.now())
    scene.work()
    assert sorted(entries()) == [("credit", "300.00"), ("credit", "510.00"), ("void", "2210.00")]
    assert {group for group, _ in found(sweep_of("10:00", "10:38")).values()} == {SweepItem.Group.PAID}

    complaint = sweep.items.get(account__login="overdrawn").complaint
    pdf = render_pdf("decision", complaint, decision=complaint.decisions.get(), issued_at=timezone.now())
    letter = " ".join(word for page in PdfReader(BytesIO(pdf)).pages for word in page.extract_text().split())
    assert "whatever the terms say: COBS 22.5.17R." in letter
    assert "Clause COBS" not in letter


def test_a_fault_found_after_an_overdraft_was_made_good_is_paid_less_that(scene, officer, senior_officer):
    account = scene.add_account("6001", balance="4500", leverage=30, protection="fca")
    scene.import_quotes(SLIDE)
    scene.import_log(ACCOUNTS["overdrawn"][1], account=account)
    facts = {"account": account, "kind": ComplaintKind.STOP_OUT, "occurred_at": scene.at("10:30:01")}
    scene.decide(scene.lodge(**facts), officer)
    # It turns out that the position was beyond the cap, and all 5,010.00 of its loss is void.
    models.Instrument.objects.update(retail_class="minor_pair")
    scene.decide(scene.lodge(**facts), officer, second=senior_officer)
    assert entries() == [("credit", "510.00"), ("void", "4500.00")]
    assert not first_fault()
