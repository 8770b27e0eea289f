"""A loss's time and ticket move with the evidence, and it is still paid once."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from brokerage.evidence.withdrawal import withdraw
from brokerage.models import Import
from disputes.engine import adjudicate
from disputes.engine.case import ComplaintKind
from disputes.engine.files.case_reader import load_case
from disputes.engine.files.case_writer import case_files
from disputes.models import Attribution, Remedy
from disputes.oversight import sweeps
from disputes.oversight.periods import Period
from disputes.workflow import conversation, review
from disputes.workflow.choices import Choice
from disputes.workflow.errors import WorkflowError
from disputes.workflow.own_remedies import OwnRemedy
from disputes.workflow.verification import first_fault
from tests.disputes.scene import LOG_HEADER, STOPPED_BY_SPIKE
from tests.disputes.workflow.books import entries

pytestmark = pytest.mark.mail(sent=False)

SPIKED = STOPPED_BY_SPIKE.format(ticket=101, lots=1)
PAID = [("credit", "620.00")]
WITH_CHAIN = f"{LOG_HEADER},continues"
# Half is closed by the client, and the spike closes the rest under a new number.
RENUMBERED = """10:00:30,open,100,EURUSD,buy,2,1.10010,1.09500
10:02:30,close,100,,,1,1.10010,,client
10:02:30,open,101,EURUSD,buy,1,1.10010,1.09500,,,,,,100
10:05:00,close,101,,,,1.09500,,stop_loss
"""


def withdraw_all(scene, **which):
    for source in Import.objects.filter(status="active", **which):
        withdraw(source, reason="Read wrongly.")
    scene.work()


def replace_log(scene, rows, **options):
    withdraw_all(scene, kind="server_log")
    scene.import_log(rows, **options)


def credit(amount, outcome="upheld", **more):
    return Choice(
        outcome=outcome, remedies=[OwnRemedy(kind="credit", amount=Decimal(amount))], reason="Agreed.", **more
    )


def about_service(scene, tickets=()):
    return scene.lodge(kind=ComplaintKind.OTHER, category="service", tickets=tickets, occurred_at=None)


def a_moment_later(scene):
    replace_log(scene, SPIKED.replace("10:05:00", "10:05:01.400"))


def in_another_zone(zone):
    def move(scene):
        withdraw_all(scene)
        scene.import_quotes(time_zone=zone)
        scene.import_log(SPIKED, time_zone=zone)

    return move


def with_its_first_number(scene):
    replace_log(scene, RENUMBERED, header=WITH_CHAIN)


MOVES = [a_moment_later, in_another_zone("UTC+2"), in_another_zone("UTC-3"), with_its_first_number]


@pytest.mark.parametrize("move", MOVES)
def test_a_paid_loss_is_not_owed_again_however_it_is_taken_up(scene, settled, officer, move):
    move(scene)
    review.reconsider(settled.pk, reason="A new log.", actor=officer, now=timezone.now())
    for complaint in (scene.fresh(settled), scene.lodge()):
        assert (complaint.recommended, complaint.recommended_amount) == ("upheld", 0)
        assert scene.decide(complaint, officer).state == "closed"
    sweep = sweeps.start(Period(scene.at("00:00"), scene.at("23:59")), actor=officer, now=timezone.now())
    scene.work()
    assert (list(sweep.items.values_list("group", flat=True)), entries(), first_fault()) == (["paid"], PAID, None)


@pytest.mark.parametrize("move", MOVES)
def test_a_reopening_is_not_followed_by_a_payment(scene, in_the_window, officer, move):
    complaint, clock = in_the_window
    scene.decide(complaint, officer)
    clock.shift(timedelta(hours=8))
    move(scene)
    assert scene.lodge().recommendation.verdict["remedies"] == []


def test_a_best_quote_that_was_paid_does_not_run_on_when_its_close_moves(scene, settled):
    scene.import_quotes(f"time,bid,ask\n{timezone.now() + timedelta(milliseconds=1):%F %T.%f},1.10900,1.10910")
    a_moment_later(scene)
    assert scene.lodge().recommended_amount == 0


def test_a_remedy_under_the_first_number_counts_when_only_a_later_one_is_known(scene, officer):
    scene.import_quotes()
    scene.import_log(RENUMBERED, header=WITH_CHAIN)
    scene.decide(scene.lodge(tickets=["100"]), officer)
    replace_log(scene, SPIKED)
    assert (entries(), scene.lodge().recommended_amount) == (PAID, 0)


@pytest.mark.parametrize("kind", [ComplaintKind.EXECUTED_WRONGLY, ComplaintKind.OTHER])
def test_an_officers_own_credit_from_before_the_log_is_deducted(scene, officer, senior_officer, kind):
    early = scene.lodge(kind=kind, occurred_at=scene.at("10:07:13"))
    scene.decide(early, officer, credit("500"), second=senior_officer)
    scene.spike()
    scene.decide(scene.lodge(), officer)
    assert entries() == [("credit", "500.00"), ("credit", "120.00")]


def test_an_officers_own_credit_afterwards_is_the_whole_sum(scene, settled, officer, senior_officer):
    scene.decide(about_service(scene, ["101"]), officer, credit("700"), second=senior_officer)
    assert entries() == [*PAID, ("credit", "80.00")]


def test_a_deducted_remedy_can_be_said_to_be_for_something_else_by_two_officers(scene, officer, senior_officer):
    scene.decide(about_service(scene, ["101"]), officer, credit("50"), second=senior_officer)
    scene.spike()
    complaint, said = scene.lodge(), {Remedy.objects.get().key: False}
    with pytest.raises(WorkflowError, match="Say why"):
        scene.draft(complaint, Choice(earlier=said))
    choice = Choice(earlier=said, why_else="A rude telephone call.")
    assert scene.decide(complaint, officer, choice).state == "awaiting_second"
    review.second(complaint.pk, fingerprint=complaint.proposal.fingerprint, actor=senior_officer, now=timezone.now())
    scene.work()
    assert (entries(), first_fault()) == ([("credit", "50.00"), *PAID], None)
    assert Attribution.objects.get().why_else == "A rude telephone call."


@pytest.fixture
def goodwill(scene, officer, senior_officer):
    """200.00 that names no ticket, and then the spike."""
    offered = scene.decide(about_service(scene), officer, credit("200", "goodwill"), second=senior_officer)
    conversation.accept_offer(offered.pk, offered.proposal.pk, actor=scene.user, now=timezone.now())
    scene.spike()
    return Remedy.objects.get()


def test_a_remedy_that_names_no_ticket_must_be_answered_for(scene, goodwill, officer, senior_officer):
    complaint = scene.lodge()
    for choice in (Choice(), Choice(earlier={}, reason="Anything.")):
        with pytest.raises(WorkflowError, match=r"credit of 200\.00 USD that names no ticket"):
            scene.decide(complaint, officer, choice, second=senior_officer)
    assert scene.decide(complaint, officer, Choice(reason="That was for a delay.")).state == "awaiting_second"


def test_once_it_is_found_to_be_for_a_ticket_it_stays_that_tickets(scene, goodwill, officer):
    scene.decide(scene.lodge(), officer, Choice(earlier={goodwill.key: True}))
    assert (entries(), scene.lodge().recommended_amount) == ([("credit", "200.00"), ("credit", "420.00")], 0)
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=102, lots="0.5"))
    draft = scene.draft(scene.lodge(tickets=["102"]))
    assert (draft.total, draft.earlier, draft.second_officer_because) == (310, [], [])


def test_a_credit_that_names_no_ticket_is_shown_every_earlier_remedy(scene, settled):
    draft = scene.draft(about_service(scene), credit("620", earlier={}))
    assert [each.remedy.ticket for each in draft.unanswered] == ["101"]


def test_a_position_under_a_number_that_nothing_links_to_the_old_is_asked_about(scene, settled, officer):
    replace_log(scene, STOPPED_BY_SPIKE.format(ticket=777, lots=1))
    complaint = scene.lodge(tickets=["777"])
    with pytest.raises(WorkflowError, match="on ticket 101"):
        scene.decide(complaint, officer)
    assert scene.decide(complaint, officer, Choice(earlier={Remedy.objects.get().key: True})).state == "closed"
    assert (entries(), scene.lodge(tickets=["777"]).recommended_amount) == (PAID, 0)


def test_another_tickets_remedy_is_left_alone(scene, settled, officer):
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=102, lots="0.5"))
    scene.decide(scene.lodge(tickets=["102"]), officer)
    assert entries() == [*PAID, ("credit", "310.00")]


@pytest.mark.parametrize("days_between", [0, 9])
@pytest.mark.parametrize("first_close", ["10:05:00", "10:05:01.400"])
def test_a_real_second_loss_on_the_ticket_is_paid(scene, officer, first_close, days_between, time_machine):
    rows = "10:00:30,open,101,EURUSD,buy,1,1.10010\n{},close,101,,,0.5,1.09200,,client\n"
    scene.import_quotes()
    scene.import_log(rows.format("10:05:00"))
    scene.decide(scene.lodge(), officer)
    later = scene.at("11:00") + timedelta(days=7 if days_between else 0)
    time_machine.move_to(max(timezone.now(), later + timedelta(hours=20)))
    scene.import_quotes(f"time,bid,ask\n{later:%F %T},1.10050,1.10060\n{later:%F} 11:04:00,1.10050,1.10060")
    replace_log(scene, rows.format(first_close) + f"{later:%F} 11:02:00,close,101,,,0.5,1.10030,,client")
    second = scene.lodge(kind=ComplaintKind.WRONG_PRICE, occurred_at=later + timedelta(minutes=2))
    assert scene.decide(second, officer).state == "closed"
    assert entries() == [("credit", "460.00"), ("credit", "10.00")]


def test_a_fee_that_was_refunded_is_not_taken_for_the_spike(scene, officer, senior_officer):
    scene.import_quotes()
    scene.import_log(SPIKED + "10:06:00,balance,900,,,,,,,-35.00,Admin fee #101")
    complaint = scene.lodge()
    answers = {each["key"]: True for each in complaint.recommendation.verdict["proposal"]["questions"]}
    scene.decide(complaint, officer, Choice(answers=answers, reason="No ground."), second=senior_officer)
    a_moment_later(scene)
    scene.import_quotes("time,bid,ask\n10:45:00,1.10200,1.10210")
    draft = scene.draft(scene.lodge())
    assert (draft.total, [each.remedy.amount for each in draft.unanswered]) == (80, [35])


def test_the_case_file_keeps_what_the_officer_said(scene, goodwill, tmp_path):
    draft = scene.draft(scene.lodge(), Choice(earlier={goodwill.key: True}))
    for name, content in case_files(draft.judged.case).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    assert [each.amount for each in adjudicate(load_case(tmp_path / "case.toml")).remedies] == [420]


def test_verification_finds_a_second_payment_that_nobody_answered_for(scene, settled, officer, senior_officer):
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=102, lots="0.5"))
    scene.decide(scene.lodge(tickets=["102"]), officer)
    assert first_fault() is None
    Remedy.objects.filter(ticket="102").update(tickets=["101", "102"])
    assert "neither deducted nor answered for" in first_fault()
