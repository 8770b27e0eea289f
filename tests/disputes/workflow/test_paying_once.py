"""Sequences in which the platform's own rows, reversals and appeals meet a remedy."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from disputes.workflow import conversation, decisions, follow_up, review
from disputes.workflow.choices import Choice
from disputes.workflow.own_remedies import OwnRemedy
from disputes.workflow.verification import first_fault
from ledger import posting
from ledger.models import Entry, Handover
from tests.disputes.workflow.books import account, entries, run_due_work

pytestmark = pytest.mark.mail(sent=False)


def logged_now(scene, row):
    scene.import_log(f"{timezone.now():%F %T.%f},{row}")


def reverse_first_entry(scene, complaint, officers, outcome, *more):
    review.reconsider(complaint.pk, reason="A mistake.", actor=officers[0], now=timezone.now())
    choice = Choice(outcome=outcome, remedies=[OwnRemedy(kind="reversal", entry=1), *more], reason="A mistake.")
    scene.decide(scene.fresh(complaint), officers[0], choice, second=officers[1])


def test_half_paid_by_hand_is_not_mistaken_for_the_other_half(scene, complaint, officer):
    scene.import_log("10:30:00,correction,101,,,,,,,310.00,by hand")
    assert scene.decide(scene.fresh(complaint), officer).follow_up == ""
    scene.decide(scene.lodge(), officer)
    assert entries() == [("credit", "310.00")]


def test_money_that_the_engine_could_not_deduct_holds_the_remedy(scene, complaint, officer):
    scene.import_log("10:30:00,balance,,,,,,,,400.00,compensation")
    assert (scene.decide(scene.fresh(complaint), officer).follow_up, entries()) == ("held", [])


def test_a_deposit_that_names_the_ticket_is_deducted_and_holds_nothing(scene, complaint, officer):
    scene.import_log("10:30:00,balance,,,,,,,,400.00,compensation for 101")
    assert (scene.decide(scene.fresh(complaint), officer).follow_up, entries()) == ("", [("credit", "220.00")])


def test_a_reopening_that_turns_out_to_have_been_done_holds_the_credit_that_replaced_it(scene, in_the_window, officer):
    complaint, clock = in_the_window
    scene.decide(complaint, officer)
    clock.shift(timedelta(minutes=6))
    follow_up.give_way_to_best_quote(complaint.pk, reason="Not reopened.", actor=officer, now=timezone.now())
    scene.decide(scene.fresh(complaint), officer)
    follow_up.confirm_entry(Entry.objects.get(kind="credit"), reason="Done.", actor=None, now=timezone.now())
    scene.import_log("10:19:00,reopen,101")
    assert (Handover.objects.get(entry__kind="credit").state, scene.fresh(complaint).follow_up) == ("held", "held")


def test_a_fresh_credit_beside_a_reversal_is_paid_whole(scene, settled, officer, senior_officer):
    logged_now(scene, "correction,101,,,,,,,620.00")
    reverse_first_entry(
        scene, settled, (officer, senior_officer), "upheld", OwnRemedy(kind="credit", amount=Decimal(700))
    )
    assert entries() == [("credit", "620.00"), ("reversal", "-620.00"), ("credit", "700.00")]


def test_a_loss_whose_payment_was_reversed_is_owed_again(scene, settled, officer, senior_officer):
    logged_now(scene, "correction,101,,,,,,,620.00")
    reverse_first_entry(scene, settled, (officer, senior_officer), "rejected")
    assert scene.lodge().recommended_amount == 620
    logged_now(scene, "correction,101,,,,,,,-620.00")
    assert scene.lodge().recommended_amount == 620


def test_a_hold_outlasts_an_appeal(scene, settled, senior_officer):
    scene.import_log("10:30:00,correction,101,,,,,,,620.00,by hand")
    conversation.appeal(settled.pk, "I have not been paid.", actor=scene.user, now=timezone.now())
    scene.decide(scene.fresh(settled), senior_officer)
    run_due_work(scene)
    assert scene.fresh(settled).follow_up == "held"


def test_a_hold_that_arose_during_a_withdrawn_appeal_reaches_the_queue(scene, settled):
    conversation.appeal(settled.pk, "I have not been paid.", actor=scene.user, now=timezone.now())
    scene.import_log("10:30:00,correction,101,,,,,,,620.00,by hand")
    conversation.withdraw(settled.pk, actor=scene.user, now=timezone.now())
    complaint = scene.fresh(settled)
    assert (complaint.state, complaint.follow_up, conversation.may_appeal(complaint)) == ("closed", "held", False)
    assert decisions.occasion(complaint) == "reconsidered"


def test_an_appeal_cannot_be_withdrawn_once_the_remedy_that_it_contests_is_reversed(scene, in_the_window, officer):
    complaint, clock = in_the_window
    scene.decide(complaint, officer)
    conversation.appeal(complaint.pk, "It is still closed.", actor=scene.user, now=timezone.now())
    assert conversation.may_withdraw(scene.fresh(complaint))
    clock.shift(timedelta(minutes=6))
    follow_up.give_way_to_best_quote(complaint.pk, reason="Not reopened.", actor=officer, now=timezone.now())
    assert not conversation.may_withdraw(scene.fresh(complaint))


def test_a_deposit_of_a_confirmed_remedys_size_is_other_money(scene, settled):
    follow_up.confirm_entry(Entry.objects.get(), reason="Done.", actor=None, now=timezone.now())
    scene.import_log("10:30:00,balance,,,,,,,,620.00,deposit")
    assert (account(scene).balance, scene.fresh(settled).follow_up) == (Decimal("10730.00"), "")


def test_a_reversal_that_nobody_approved_is_a_fault(settled):
    posting.reverse(Entry.objects.get(), reason="Unapproved.", now=timezone.now())
    assert first_fault() == "Entry 2 belongs to no approved remedy."
