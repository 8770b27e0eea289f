import pytest
from django.utils import timezone

from disputes.models import Complaint, Decision, Letter
from disputes.oversight import batch
from disputes.workflow.errors import FiguresChanged, NotAllowed, WorkflowError
from ledger.models import Entry
from tests.disputes.scene import STOPPED_BY_SPIKE


@pytest.fixture
def approve(scene, officer):
    def run(sweep, *, second=None, **choice):
        batch.approve(sweep.pk, actor=officer, now=timezone.now(), **choice)
        if second:
            batch.second(sweep.pk, actor=second, now=timezone.now(), **choice)
        scene.work()
        sweep.refresh_from_db()
        return [each.result for each in sweep.items.order_by("account")]

    return run


def paid():
    return sorted((each.login, each.amount) for each in Entry.objects.all())


def test_approval_opens_pays_and_writes_once_however_many_sweeps_overlap(scene, sweep_of, approve):
    scene.spike()
    first, overlapping = sweep_of(), sweep_of("09:00", "11:00")
    assert approve(first) == ["decided"]
    assert approve(overlapping) == ["left_out"]
    batch.settle_items([first.items.get().pk], clock=timezone.now)
    dispute = Complaint.objects.get()
    assert (dispute.by_company, dispute.state, first.state) == (True, "closed", "settled")
    assert paid() == [("5001", 620)]
    assert [each.kind for each in Letter.objects.all()] == ["decision"]
    with pytest.raises(WorkflowError, match="nothing to open"):
        approve(sweep_of())
    assert scene.lodge().recommended_amount == 0


def test_a_total_over_the_limit_waits_for_another_officer(scene, sweep_of, approve, officer, senior_officer, auditor):
    scene.spike()
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=2, lots=1), account=scene.add_account("5002"))
    sweep = sweep_of()
    assert approve(sweep) == ["", ""]
    assert sweep.second_officer_because == ["The total is over the limit of 1,000 USD."]
    for actor in (officer, auditor):
        with pytest.raises(NotAllowed):
            batch.second(sweep.pk, actor=actor, now=timezone.now())
    assert not Complaint.objects.exists()
    batch.second(sweep.pk, actor=senior_officer, now=timezone.now())
    scene.work()
    assert paid() == [("5001", 620), ("5002", 620)]


def test_a_large_item_carries_both_officers(scene, sweep_of, approve, officer, senior_officer):
    scene.spike(lots=2)
    assert approve(sweep_of(), second=senior_officer) == ["decided"]
    assert (Decision.objects.get().decided_by, Decision.objects.get().seconded_by) == (officer, senior_officer)


def test_gains_are_taken_back_only_by_choice_and_with_a_second_officer(scene, sweep_of, approve, senior_officer):
    scene.spike()
    gain = "10:05:00,open,201,EURUSD,buy,0.1,1.09210\n10:10:00,close,201,,,,1.10060,,client"
    scene.import_log(gain, account=scene.add_account("5002"))
    assert approve(sweep_of()) == ["decided", ""]
    sweep = sweep_of()
    assert approve(sweep, take_back_gains=True) == ["", ""]
    with pytest.raises(FiguresChanged):
        batch.second(sweep.pk, actor=senior_officer, now=timezone.now())
    batch.second(sweep.pk, take_back_gains=True, actor=senior_officer, now=timezone.now())
    scene.work()
    assert paid() == [("5001", 620), ("5002", -85)]


def test_an_item_whose_sum_has_changed_stays_in_the_queue(scene, sweep_of, approve):
    scene.spike()
    sweep = sweep_of()
    scene.import_quotes("time,bid,ask\n10:45:00,1.10150,1.10160")
    assert approve(sweep) == ["queued"]
    assert (Complaint.objects.get().state, Complaint.objects.get().recommended_amount) == ("in_review", 650)
    assert paid() == []


def test_an_item_that_needs_review_stays_in_the_queue(scene, sweep_of, approve):
    scene.account.terms.create(rulebook="alpari-2020", in_force_from=scene.at("00:00"))
    scene.import_quotes()
    scene.import_log("10:04:30,open,1,EURUSD,buy,1,1.10030")
    assert approve(sweep_of()) == ["queued"]
    assert Complaint.objects.get().recommended == "needs_review"


def test_a_complaint_lodged_after_the_sweep_keeps_its_loss(scene, sweep_of, approve):
    scene.spike()
    sweep, complaint = sweep_of(), scene.lodge()
    assert approve(sweep) == ["left_out"]
    assert list(Complaint.objects.all()) == [complaint]


def test_a_loss_paid_after_the_sweep_opens_no_dispute(scene, sweep_of, approve, officer):
    scene.spike()
    sweep = sweep_of()
    scene.decide(scene.lodge(), officer)
    assert approve(sweep) == ["left_out"]
    assert (Complaint.objects.count(), paid()) == (1, [("5001", 620)])
