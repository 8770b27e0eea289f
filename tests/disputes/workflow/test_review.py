from datetime import timedelta
from decimal import Decimal

import pytest
import time_machine
from django.utils import timezone

from disputes.engine.case import Party
from disputes.models import Decision
from disputes.workflow import conversation, review
from disputes.workflow.choices import Choice
from disputes.workflow.errors import FiguresChanged, NotAllowed, WorkflowError
from disputes.workflow.own_remedies import OwnRemedy
from disputes.workflow.verification import first_fault
from ledger.models import Entry

pytestmark = pytest.mark.mail(sent=False)


def credit(amount, outcome="upheld"):
    return Choice(outcome=outcome, remedies=[OwnRemedy(kind="credit", amount=Decimal(amount))], reason="As agreed.")


def amounts():
    return [str(each.amount) for each in Entry.objects.order_by("number")]


def test_each_step_is_recorded_with_who_and_when(settled, officer, scene):
    assert list(settled.history.values_list("action", "state", "actor")) == [
        ("lodged", "received", scene.user.pk),
        ("investigated", "in_review", None),
        ("decided", "settling", officer.pk),
        ("settled", "closed", None),
    ]


def test_only_an_officer_decides(scene, complaint, auditor):
    for user in (auditor, scene.user):
        with pytest.raises(NotAllowed):
            scene.decide(complaint, user)


def test_the_officer_must_confirm_the_figure_as_it_is_now(scene, complaint, officer):
    seen = scene.draft(complaint).fingerprint
    scene.import_quotes("time,bid,ask\n10:45:00,1.10200,1.10210\n10:50:00,1.10190,1.10200")
    with pytest.raises(FiguresChanged):
        review.decide(complaint.pk, Choice(), fingerprint=seen, actor=officer, now=timezone.now())
    scene.decide(complaint, officer)
    assert amounts() == ["700.00"]


def test_a_waived_late_complaint_is_paid(scene, officer):
    scene.spike()
    with time_machine.travel(timezone.now() + timedelta(days=30)):
        late = scene.lodge()
        assert (late.recommended, late.recommendation.verdict["merits"]["outcome"]) == ("refused", "upheld")
        review.waive(late.pk, reason="The client was in hospital.", actor=officer, now=timezone.now())
        scene.decide(scene.fresh(late), officer)
    assert amounts() == ["620.00"]


def test_a_ruling_that_the_quote_was_valid_turns_the_recommendation(scene, complaint, officer):
    def rule(erroneous):
        moment = scene.at("10:05:00")
        review.rule_on_quotes(
            complaint.pk,
            symbol="EURUSD",
            start=moment,
            end=moment,
            erroneous=erroneous,
            reason="Checked.",
            actor=officer,
            now=timezone.now(),
        )
        return scene.fresh(complaint).recommended

    assert [rule(False), rule(True)] == ["rejected", "upheld"]


def test_a_sum_over_the_limit_waits_for_another_officer(scene, officer, senior_officer):
    scene.spike(lots=2)
    complaint = scene.decide(scene.lodge(), officer)
    assert (complaint.state, amounts()) == ("awaiting_second", [])
    seen = scene.draft(complaint).fingerprint
    with pytest.raises(NotAllowed):
        review.second(complaint.pk, fingerprint=seen, actor=officer, now=timezone.now())
    review.second(complaint.pk, fingerprint=seen, actor=senior_officer, now=timezone.now())
    assert (scene.fresh(complaint).state, amounts()) == ("closed", ["1240.00"])


def test_a_second_officer_cannot_approve_a_proposal_that_replaced_the_one_they_saw(
    scene, complaint, officer, senior_officer
):
    seen = scene.decide(complaint, officer, credit("10.00")).proposal.pk
    review.send_back(complaint.pk, reason="Other words.", actor=officer, now=timezone.now())
    scene.decide(complaint, officer, credit("10.00"))
    fingerprint = scene.draft(complaint, credit("10.00")).fingerprint
    with pytest.raises(FiguresChanged):
        review.second(complaint.pk, fingerprint=fingerprint, actor=senior_officer, now=timezone.now(), proposal_id=seen)


def test_any_debit_needs_a_second_officer(scene):
    scene.import_quotes()
    scene.import_log("10:05:00,open,101,EURUSD,buy,0.1,1.09210\n10:18:10,close,101,,,,1.10120,,client")
    draft = scene.draft(scene.lodge(initiated_by=Party.COMPANY))
    assert (draft.total, draft.second_officer_because) == (Decimal("-91.00"), ["It takes money from the client."])


def test_a_departure_needs_a_reason_and_a_second_officer(scene, complaint):
    with pytest.raises(WorkflowError, match="reason"):
        scene.draft(complaint, Choice(outcome="rejected"))
    for choice in (Choice(outcome="rejected", reason="The quote was real."), credit("10.00")):
        assert scene.draft(complaint, choice).second_officer_because == ["It departs from the recommendation."]


def test_what_the_evidence_cannot_settle_cannot_simply_be_approved(scene):
    with pytest.raises(WorkflowError, match="choose an outcome"):
        scene.draft(scene.lodge())


@pytest.mark.parametrize(
    ("remedy", "cause"),
    [
        (OwnRemedy(kind="credit", amount=Decimal("1.005")), "not a sum in USD"),
        (OwnRemedy(kind="credit", amount=Decimal(-5)), "above zero"),
        (OwnRemedy(kind="credit", ticket="999", amount=Decimal(5)), "not part of this complaint"),
        (OwnRemedy(kind="cancel", ticket="101"), "nothing to cancel"),
        (OwnRemedy(kind="reversal", entry=7), "no entry 7"),
    ],
)
def test_a_remedy_that_makes_no_sense_is_refused_with_its_cause(scene, complaint, remedy, cause):
    with pytest.raises(WorkflowError, match=cause):
        scene.draft(complaint, Choice(outcome="upheld", remedies=[remedy], reason="Because."))


def test_accepted_goodwill_counts_against_the_loss(scene, complaint, officer, senior_officer):
    offered = scene.decide(complaint, officer, credit("200.00", "goodwill"), second=senior_officer)
    assert (offered.state, amounts()) == ("offered", [])
    conversation.accept_offer(offered.pk, offered.proposal.pk, actor=scene.user, now=timezone.now())
    assert not conversation.may_appeal(scene.fresh(offered))
    scene.decide(scene.lodge(), officer)
    assert amounts() == ["200.00", "420.00"]


def test_an_offer_that_was_taken_back_cannot_be_accepted(scene, complaint, officer, senior_officer):
    offer = scene.decide(complaint, officer, credit("200.00", "goodwill"), second=senior_officer).proposal
    review.send_back(complaint.pk, reason="A slip.", actor=officer, now=timezone.now())
    with pytest.raises(WorkflowError, match="no longer open"):
        conversation.accept_offer(complaint.pk, offer.pk, actor=scene.user, now=timezone.now())


def test_an_appeal_goes_to_another_officer_and_pays_only_the_rest(scene, settled, officer, senior_officer, make_user):
    conversation.appeal(settled.pk, "It was worth more.", actor=scene.user, now=timezone.now())
    appealed = scene.fresh(settled)
    assert (appealed.state, appealed.recommended, appealed.recommended_amount) == ("in_review", "upheld", 0)
    with pytest.raises(NotAllowed):
        scene.decide(appealed, officer)
    closed = scene.decide(appealed, senior_officer, credit("700.00"), second=make_user("officer"))
    assert amounts() == ["620.00", "80.00"]
    assert [each.occasion for each in Decision.objects.all()] == ["first", "appeal"]
    assert not conversation.may_appeal(closed)
    assert first_fault() is None


def test_a_mistake_is_reversed_by_two_officers(scene, settled, officer, senior_officer):
    review.reconsider(settled.pk, reason="Paid in error.", actor=officer, now=timezone.now())
    undo = Choice(outcome="rejected", remedies=[OwnRemedy(kind="reversal", entry=1)], reason="Paid in error.")
    scene.decide(scene.fresh(settled), officer, undo, second=senior_officer)
    assert amounts() == ["620.00", "-620.00"]
    assert first_fault() is None


@pytest.mark.mail(sent=True)
def test_only_terms_that_allow_it_give_twenty_days(scene, complaint, officer):
    assert not review.may_extend(complaint)
    scene.server.rulebook = "grand-capital-2010"
    scene.server.save()
    grand = scene.lodge()
    review.extend(grand.pk, reason="We await our feed provider.", actor=officer, now=timezone.now())
    extended = scene.fresh(grand)
    assert extended.decide_by - grand.decide_by == timedelta(weeks=3)
    assert extended.letters.filter(kind="holding").count() == 1


def test_a_question_waits_for_the_clients_answer(scene, complaint, officer):
    conversation.write_as_officer(
        complaint.pk, "Which chart did you use?", asks=True, actor=officer, now=timezone.now()
    )
    assert scene.fresh(complaint).state == "awaiting_client"
    for _ in range(2):
        conversation.write_as_client(complaint.pk, "The terminal's.", key="once", actor=scene.user, now=timezone.now())
    assert (scene.fresh(complaint).state, complaint.messages.count()) == ("in_review", 2)


def test_a_withdrawn_complaint_cannot_be_decided(scene, complaint, officer):
    conversation.withdraw(complaint.pk, actor=scene.user, now=timezone.now())
    with pytest.raises(WorkflowError, match="Withdrawn"):
        scene.decide(complaint, officer)
    assert scene.fresh(complaint).due_at is None
