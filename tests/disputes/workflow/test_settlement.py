from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from decimal import Decimal
from threading import Barrier

import pytest
import time_machine
from django.db import connection
from django.utils import timezone

from brokerage.evidence.withdrawal import withdraw
from disputes.engine.case import ComplaintKind
from disputes.workflow import follow_up, review, settlement
from disputes.workflow.choices import Choice
from disputes.workflow.errors import WorkflowError
from disputes.workflow.verification import first_fault
from ledger.models import Entry, Handover
from tests.disputes.scene import STOPPED_BY_SPIKE
from tests.disputes.workflow.books import account, entries, run_due_work

pytestmark = pytest.mark.mail(sent=False)


@pytest.mark.mail(sent=True)
def test_a_credit_is_posted_once_however_often_the_task_runs(scene, settled):
    settlement.settle(settled.pk, now=timezone.now())
    assert entries() == [("credit", "620.00")]
    assert account(scene).balance == Decimal("10110.00")
    assert settled.letters.filter(kind="decision").count() == 1


def test_a_lost_message_loses_nothing(scene, complaint, officer):
    assert scene.decide(complaint, officer, settle=False).state == "settling"
    run_due_work(scene)
    assert entries() == [("credit", "620.00")]


def test_a_second_complaint_on_the_ticket_pays_nothing_even_before_the_first_is_posted(scene, complaint, officer):
    again = scene.lodge(kind=ComplaintKind.WRONG_PRICE)
    scene.decide(complaint, officer, settle=False)
    assert scene.decide(again, officer).decisions.get().remedies == []
    run_due_work(scene)
    assert entries() == [("credit", "620.00")]


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("same_complaint", [True, False])
def test_two_officers_at_once_pay_once(scene, complaint, officer, senior_officer, same_complaint):
    work = [(complaint, officer), (complaint if same_complaint else scene.lodge(), senior_officer)]
    seen, start = [scene.draft(each).fingerprint for each, _ in work], Barrier(2)

    def approve(place):
        start.wait()
        try:
            review.decide(
                work[place][0].pk, Choice(), fingerprint=seen[place], actor=work[place][1], now=timezone.now()
            )
        except WorkflowError:
            return "refused"
        finally:
            connection.close()
        return "approved"

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(approve, range(2))) == ["approved", "refused"]
    assert entries() == [("credit", "620.00")]


def test_the_platforms_own_correction_confirms_the_remedy_and_counts_once(scene, settled):
    scene.import_log(f"{timezone.now():%F %T},correction,101,,,,,,,620.00,Correction")
    assert Handover.objects.get().state == "confirmed"
    assert account(scene).balance == Decimal("10110.00")
    assert scene.lodge().recommendation.verdict["remedies"] == []


def test_a_possible_manual_payment_holds_a_remedy_until_it_is_worked_out_again(scene, complaint, officer):
    scene.decide(complaint, officer, settle=False)
    scene.import_log("10:30:00,correction,101,,,,,,,500.00,by hand")
    run_due_work(scene)
    assert (scene.fresh(complaint).follow_up, entries()) == ("held", [])
    settlement.return_to_review(complaint.pk, reason="The desk paid 500.", actor=officer, now=timezone.now())
    scene.decide(scene.fresh(complaint), officer)
    assert entries() == [("credit", "120.00")]
    assert first_fault() is None


def test_a_deposit_of_the_same_size_holds_a_remedy_until_an_officer_releases_it(scene, complaint, officer):
    scene.decide(complaint, officer, settle=False)
    scene.import_log("10:30:00,balance,,,,,,,,620.00,deposit")
    run_due_work(scene)
    assert entries() == []
    settlement.release(complaint.pk, reason="It is a card deposit.", actor=officer, now=timezone.now())
    assert (scene.fresh(complaint).state, entries()) == ("closed", [("credit", "620.00")])


def test_a_manual_payment_found_after_posting_keeps_the_remedy_from_the_platform(scene, settled, officer):
    scene.import_log("10:30:00,correction,101,,,,,,,620.00,by hand")
    assert (Handover.objects.get().state, scene.fresh(settled).follow_up) == ("held", "held")
    follow_up.confirm_entry(Entry.objects.get(), reason="The same money.", actor=officer, now=timezone.now())
    assert (scene.fresh(settled).follow_up, account(scene).balance) == ("", Decimal("10110.00"))


def test_later_quotes_up_to_the_payment_offer_a_top_up(scene, settled, officer):
    after_payment = timezone.now() + timedelta(minutes=1)
    with time_machine.travel(after_payment + timedelta(minutes=1)):
        scene.import_quotes(f"time,bid,ask\n10:45:00,1.10200,1.10210\n{after_payment:%F %T},1.10900,1.10910")
        assert scene.fresh(settled).follow_up == "top_up"
        review.reconsider(settled.pk, reason="Later quotes.", actor=officer, now=timezone.now())
        assert scene.decide(scene.fresh(settled), officer).follow_up == ""
    assert entries() == [("credit", "620.00"), ("credit", "80.00")]


def test_new_evidence_investigates_again_and_a_withdrawal_lists_its_decisions(scene, officer):
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=101, lots=1))
    complaint = scene.lodge()
    assert complaint.recommended == "needs_review"
    quotes = scene.import_quotes()
    assert scene.fresh(complaint).recommended == "upheld"
    still_open, decision = scene.lodge(), scene.decide(complaint, officer).decisions.get()
    withdraw(quotes, reason="The wrong feed.", user=officer)
    assert scene.fresh(still_open).recommended == "needs_review"
    assert list(quotes.decisions.all()) == [decision]


def test_a_reopening_restores_the_position_and_the_balance(scene, in_the_window, officer):
    complaint, _ = in_the_window
    assert complaint.reopen_by == complaint.due_at == scene.at("10:20:00")
    scene.decide(complaint, officer)
    (position,) = account(scene).positions
    assert (position.price, position.stop_loss, account(scene).balance) == (
        Decimal("1.10010"),
        Decimal("1.09500"),
        10_000,
    )


def test_a_recommended_reopening_becomes_the_best_quote_by_itself(scene, in_the_window):
    complaint, clock = in_the_window
    clock.shift(timedelta(minutes=6))
    run_due_work(scene)
    assert (scene.fresh(complaint).reopen_by, scene.fresh(complaint).recommended_amount) == (None, 560)


def test_a_reopening_is_not_posted_after_its_time(scene, in_the_window, officer):
    complaint, clock = in_the_window
    scene.decide(complaint, officer, settle=False)
    clock.shift(timedelta(minutes=6))
    run_due_work(scene)
    assert (scene.fresh(complaint).state, entries()) == ("in_review", [])


def test_a_reopening_that_the_platform_misses_gives_way_to_the_best_quote(scene, in_the_window, officer):
    complaint, clock = in_the_window
    scene.decide(complaint, officer)
    clock.shift(timedelta(minutes=6))
    run_due_work(scene)
    assert scene.fresh(complaint).follow_up == "reopen_lapsed"
    follow_up.give_way_to_best_quote(complaint.pk, reason="Not reopened.", actor=officer, now=timezone.now())
    scene.decide(scene.fresh(complaint), officer)
    assert entries() == [("reopen", "510.00"), ("reversal", "-510.00"), ("credit", "560.00")]
    assert (account(scene).positions, account(scene).balance) == ([], Decimal("10050.00"))
    assert first_fault() is None


def test_a_void_removes_the_position_and_its_loss(scene, officer):
    scene.import_quotes()
    scene.import_log(
        "10:00:30,place,101,EURUSD,sell,1,1.09500,,,,,stop\n10:05:00,open,101,EURUSD,sell,1,1.09500\n10:18:10,close,101,,,,1.10130,,client"
    )
    assert account(scene).balance == Decimal("9370.00")
    scene.decide(scene.lodge(), officer)
    assert entries() == [("void", "630.00")]
    assert (account(scene).lines[0].voided, account(scene).balance) == (True, 10_000)


def test_a_cancellation_removes_the_order_and_moves_no_money(scene, officer):
    scene.import_quotes()
    scene.import_log("10:00:30,place,101,EURUSD,buy,1,1.10500,,,,,stop\n10:03:00,request,101,,,,,,,,,,cancel")
    assert len(account(scene).orders) == 1
    scene.decide(scene.lodge(kind=ComplaintKind.INSTRUCTION, occurred_at=scene.at("10:03:00")), officer)
    assert (entries(), account(scene).orders, Entry.objects.get().legs.count()) == ([("cancel", "0.00")], [], 0)


def test_grands_correction_is_called_an_indemnification(scene, officer):
    scene.server.rulebook = "grand-capital-2010"
    scene.server.save()
    scene.spike()
    complaint = scene.decide(scene.lodge(), officer)
    assert Entry.objects.get().narrative == f"Indemnification #101 {complaint.reference}"
