"""The migration that stores as data what version 1.0.0 read afresh, on rows put back as that version left them."""

from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.utils import timezone

from brokerage.evidence.withdrawal import withdraw
from brokerage.models import Account
from disputes.models import Complaint, Proposal
from disputes.workflow import follow_up, review
from ledger import handover
from ledger.models import Entry, Handover
from tests.disputes.workflow.books import account, entries

pytestmark = pytest.mark.mail(sent=False)


def upgrade():
    Complaint.objects.update(client=None)
    Proposal.objects.update(payee={}, fingerprint="")
    Handover.objects.update(server="", comment="", booking=None, held_for=[], rests_on_log=False)
    migration = import_module("disputes.migrations.0004_paying_once_data")
    for step in (migration.fix_complainants, migration.fix_payees, migration.fix_handovers):
        step(apps, None)


def test_an_instruction_keeps_its_server_and_its_long_comment(settled):
    upgrade()
    asked = handover.instruction(Entry.objects.get())
    assert (asked["server"], asked["comment"]) == ("Test", f"Correction #101 {settled.reference}")


def test_a_complaint_goes_back_to_whoever_lodged_it(scene, complaint, make_user):
    Account.objects.update(client=make_user("client").client)
    upgrade()
    assert Complaint.objects.get().client == scene.user.client


@pytest.mark.usefixtures("settled")
def test_a_link_that_a_later_hold_overwrote_is_found_in_the_history(scene, officer):
    scene.import_log("10:30:00,correction,101,,,,,,,620.00,by hand")
    follow_up.confirm_entry(Entry.objects.get(), reason="The same money.", actor=officer, now=timezone.now())
    scene.import_log("10:35:00,correction,101,,,,,,,5.00,swap")
    upgrade()
    assert account(scene).balance == Decimal("10115.00")


@pytest.mark.usefixtures("settled")
def test_an_entry_that_an_import_confirmed_is_held_when_that_is_withdrawn(scene):
    source = scene.import_log(f"{timezone.now():%F %T.%f},correction,101,,,,,,,620.00")
    upgrade()
    withdraw(source, reason="Read wrongly.")
    scene.work()
    assert Handover.objects.get().state == "held"


def test_a_waiting_proposal_can_still_be_approved(scene, officer, senior_officer):
    scene.spike(lots=2)
    complaint = scene.decide(scene.lodge(), officer)
    upgrade()
    review.second(
        complaint.pk, fingerprint=scene.draft(complaint).fingerprint, actor=senior_officer, now=timezone.now()
    )
    assert (scene.fresh(complaint).state, entries()) == ("closed", [("credit", "1240.00")])
