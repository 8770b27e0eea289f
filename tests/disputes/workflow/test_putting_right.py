"""Corrections, mergers, partly upheld complaints, true dates and the ombudsman's stage."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from brokerage import models
from disputes.api.shapes import ComplaintSerializer
from disputes.api.visibility import in_full
from disputes.engine.case import ComplaintKind
from disputes.engine.rulebook import Channel
from disputes.models import Complaint, Mail, Referral
from disputes.oversight.desk_report import desk_report
from disputes.oversight.periods import Period
from disputes.workflow import conversation, corrections, merging, near_tickets, ombudsman, review
from disputes.workflow.choices import Choice
from disputes.workflow.corrections import Particulars
from disputes.workflow.errors import Invalid, NotAllowed, WorkflowError
from disputes.workflow.verification import first_fault
from ledger.models import Entry
from tests.disputes.scene import STOPPED_BY_SPIKE

pytestmark = pytest.mark.mail(sent=False)
FAIR = "10:00:40,open,102,EURUSD,buy,1,1.10010\n10:05:30,close,102,,,,1.10008,,client\n"


def step(complaint, name):
    return f"{complaint.get_admin_url()}step/{name}/"


def correct(scene, complaint, officer, **changes):
    wanted = replace(Particulars.of(complaint), **changes)
    corrections.correct(complaint.pk, wanted, reason="By phone.", actor=officer, now=timezone.now())
    return scene.fresh(complaint)


def merge(scene, complaint, into, officer):
    merging.merge(complaint.pk, into=into, reason="The same stop loss.", actor=officer, now=timezone.now())
    return scene.fresh(complaint), scene.fresh(into)


def in_the_api(complaint, rf):
    return ComplaintSerializer(
        in_full(Complaint.objects.filter(pk=complaint.pk)).get(), context={"request": rf.get("/")}
    ).data


def test_an_officer_follows_the_suggested_ticket_and_the_clients_words_stay(scene, as_officer):
    scene.spike(ticket="48103")
    complaint = scene.lodge(tickets=["48130"], description="Ticket 48130 was stopped.")
    assert (
        complaint.recommended == "rejected" and "Correct it to 48103" in as_officer.get(complaint.get_admin_url()).text
    )
    form = as_officer.get(step(complaint, "correct"), {"typed": "48130", "meant": "48103", "login": "5001"}).context[
        "form"
    ]
    as_officer.post(step(complaint, "correct"), {each.name: each.value() or "" for each in form})
    complaint = scene.fresh(complaint)
    assert (complaint.tickets, complaint.recommended_amount, complaint.description) == (
        ["48103"],
        620,
        "Ticket 48130 was stopped.",
    )
    page = as_officer.get(complaint.get_admin_url()).text
    assert (
        "Tickets 48130" in page
        and "Corrected: tickets from 48130 to 48103</" in page.replace("\n", "")
        and first_fault() is None
    )


@pytest.mark.parametrize("typed", ["48130", "4810", "481033", "48113"])
def test_a_client_is_offered_only_their_own_tickets_and_can_take_only_those(scene, signed_in, typed):
    scene.spike(ticket="48103")
    scene.import_log(STOPPED_BY_SPIKE.format(ticket="48131", lots=1), account=scene.add_account("5002"))
    complaint, client = scene.lodge(tickets=[typed]), signed_in(scene.user)
    page = client.get(complaint.get_absolute_url()).text
    assert "I meant 48103" in page and "48131" not in page
    for meant in ("48131", "48103"):
        client.post(f"{complaint.get_absolute_url()}ticket/", {"typed": typed, "meant": meant, "login": "5001"})
    assert (scene.fresh(complaint).tickets, complaint.history.filter(action="corrected").count()) == (["48103"], 1)


def test_a_ticket_of_the_clients_other_account_moves_the_complaint_there(scene, officer):
    second = models.Account.objects.create(server=scene.server, login="5009", client=scene.account.client)
    scene.spike(account=second)
    complaint = scene.lodge()
    (found,) = near_tickets.suggestions(complaint)
    complaint = correct(scene, complaint, officer, **vars(corrections.with_suggestion(complaint, found)))
    assert scene.decide(complaint, officer).state == "closed" and Entry.objects.get().login == "5009"
    assert first_fault() is None


def test_what_a_correction_may_not_do(scene, complaint, officer):
    for changes in (
        {"account": scene.add_account("5002")},
        {"occurred_at": timezone.now() + timedelta(days=1)},
        {"tickets": ["<b>"]},
        {"claimed_amount": Decimal("0.001")},
    ):
        with pytest.raises(Invalid):
            correct(scene, complaint, officer, **changes)
    Complaint.objects.update(description="Other words.")
    with pytest.raises(WorkflowError, match="not as its history"):
        correct(scene, scene.fresh(complaint), officer, kind=ComplaintKind.WRONG_PRICE)


def test_one_officer_cannot_correct_a_large_claim_away(scene, officer):
    scene.spike(lots=5)
    complaint, other = correct(scene, scene.lodge(), officer, tickets=["999"]), scene.lodge(tickets=["998"])
    assert "3,100.00 USD was at stake" in scene.draft(complaint).second_officer_because[0]
    with pytest.raises(WorkflowError, match="before it was corrected"):
        conversation.withdraw(complaint.pk, actor=officer, now=timezone.now())
    with pytest.raises(WorkflowError, match="before it was corrected"):
        merge(scene, complaint, other, officer)


def test_three_complaints_on_one_matter_are_paid_and_counted_once_on_the_earliest_clock(scene, officer, rf):
    scene.spike()
    by_post = scene.lodge(channel=Channel.POST, received_at=scene.at("11:00:00"), claimed_amount=Decimal(620))
    kept, third = scene.lodge(), scene.lodge(description="Any news?")
    by_post, kept = merge(scene, by_post, kept, officer)
    assert (kept.clock_starts_at, kept.decide_by, kept.claimed_amount) == (scene.at("11:00:00"), by_post.decide_by, 620)
    scene.decide(kept, officer)
    third = scene.fresh(third)
    assert not third.recommended_amount
    third, kept = merge(scene, third, kept, officer)
    assert (third.due_at, Entry.objects.count(), first_fault()) == (None, 1, None)
    assert kept.reference in Mail.objects.get(key=f"{third.reference}-merged").body
    shown = in_the_api(third, rf)
    assert (shown["state"], shown["merged_into"]) == ("closed", kept.reference)
    report = desk_report(Period.of_days(scene.day, timezone.now().date()))
    assert (len(report.decided), report.movements["Merged"][False], report.movements["Open at the end"][False]) == (
        1,
        2,
        0,
    )
    conversation.write_as_client(third.pk, "And now?", actor=scene.user, now=timezone.now())
    assert kept.messages.get().text == "And now?"


def test_a_late_complaint_that_takes_in_a_timely_one_is_in_time(scene, officer, time_machine):
    scene.spike()
    timely = scene.lodge()
    time_machine.move_to(timezone.now() + timedelta(days=30))
    late = scene.lodge()
    assert (late.recommended, merge(scene, timely, late, officer)[1].recommended) == ("refused", "upheld")


def test_a_merger_never_loses_a_claim(scene, officer):
    scene.import_quotes()
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=101, lots=1) + FAIR)
    owed, other = scene.lodge(), scene.lodge(tickets=["102"])
    service = scene.lodge(category="service", tickets=[])
    stranger = scene.lodge(account=scene.add_account("5002"))
    scene.decide(other, officer)
    for into, cause in (
        (other, "did not cover ticket 101"),
        (service, "not about trading"),
        (stranger, "same client"),
        (owed, "same client"),
    ):
        with pytest.raises(WorkflowError, match=cause):
            merge(scene, owed, into, officer)
    assert scene.fresh(owed).state == "in_review" and first_fault() is None


@pytest.mark.parametrize(
    ("fields", "in_part"),
    [
        ({}, False),
        ({"claimed_amount": Decimal(620)}, False),
        ({"claimed_amount": Decimal(744)}, True),
        ({"tickets": ["101", "102"]}, True),
    ],
)
def test_it_is_partly_upheld_where_it_gets_less_than_it_asked(scene, officer, as_officer, rf, fields, in_part):
    scene.import_quotes()
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=101, lots=1) + FAIR)
    complaint = scene.decide(scene.lodge(**fields), officer)
    (shown,) = in_the_api(complaint, rf)["decisions"]
    assert (shown["outcome"], shown["partly_upheld"], first_fault()) == ("upheld", in_part, None)
    for address in (complaint.get_admin_url(), "/admin/disputes/complaint/?show=decided"):
        assert ("Partly upheld" in as_officer.get(address).text) == in_part


def test_an_appeal_by_post_runs_from_when_it_came_and_its_grounds_stand_first(
    scene, settled, signed_in, senior_officer, time_machine
):
    came = timezone.now() + timedelta(days=1)
    time_machine.move_to(came + timedelta(hours=1))
    as_senior_officer = signed_in(senior_officer)
    given = {"text": "You ignored the freeze.", "received_at": f"{came - timedelta(days=3):%Y-%m-%d %H:%M:%S}"}
    assert "must have come after" in as_senior_officer.post(step(settled, "appeal"), given).text
    as_senior_officer.post(step(settled, "appeal"), given | {"received_at": f"{came:%Y-%m-%d %H:%M:%S}"})
    page = as_senior_officer.get(settled.get_admin_url()).text
    assert scene.fresh(settled).appealed_at == came.replace(microsecond=0)
    assert page.index("You ignored the freeze.") < page.index(settled.description)


def refer(complaint, officer):
    about = {"body": "the Ombudsman", "reference": "PNX-1", "referred_on": timezone.now().date()}
    ombudsman.record_referral(complaint.pk, **about, actor=officer, now=timezone.now())


def rule(scene, complaint, officer, **given):
    about = {"ruled_on": timezone.now().date(), "ruling": "partly_upheld", "summary": "Interest is due too."}
    ombudsman.record_ruling(complaint.pk, **about | given, actor=officer, now=timezone.now())
    return scene.fresh(complaint)


def approve(scene, complaint, officer):
    draft = scene.draft(complaint, Choice.from_json(complaint.proposal.choice))
    review.second(complaint.pk, fingerprint=draft.fingerprint, actor=officer, now=timezone.now())
    return scene.fresh(complaint)


@pytest.mark.parametrize(("includes_paid", "paid"), [(True, "80.00"), (False, "700.00")])
def test_an_award_is_paid_once_through_the_ledger_with_two_officers(
    scene, settled, officer, senior_officer, rf, includes_paid, paid
):
    refer(settled, senior_officer)
    rule(scene, settled, senior_officer, award=Decimal(900))
    complaint = rule(scene, settled, senior_officer, award=Decimal(700), includes_paid=includes_paid)
    with pytest.raises(NotAllowed):
        approve(scene, complaint, senior_officer)
    complaint = approve(scene, complaint, officer)
    assert ([str(each.amount) for each in Entry.objects.order_by("number")], first_fault()) == (["620.00", paid], None)
    shown = in_the_api(complaint, rf)
    assert (shown["state"], shown["ombudsman"]["award"], shown["decisions"][-1]["pays_award"]) == (
        "closed",
        "700",
        True,
    )
    assert not (conversation.may_appeal(complaint) or Referral.objects.get().is_award_owed)
    with pytest.raises(WorkflowError, match="has been approved"):
        rule(scene, complaint, officer, award=Decimal(700))
    assert not scene.lodge().recommended_amount


def test_an_award_on_a_withdrawn_complaint_about_service_is_paid_too(scene, officer, senior_officer):
    complaint = scene.lodge(category="service", tickets=[])
    conversation.withdraw(complaint.pk, actor=scene.user, now=timezone.now())
    refer(complaint, officer)
    approve(scene, rule(scene, complaint, officer, award=Decimal(150)), senior_officer)
    assert (Entry.objects.get().amount, first_fault()) == (150, None)


def test_a_ruling_with_nothing_to_pay_leaves_the_case_closed(scene, settled, officer, as_officer):
    today = timezone.now().date()
    as_officer.post(step(settled, "refer"), {"body": "the Ombudsman", "reference": "PNX-1", "referred_on": today})
    assert f"dossier of {settled}" in as_officer.get("/admin/").text
    with pytest.raises(Invalid):
        rule(scene, settled, officer, ruling="not_upheld", award=Decimal(5))
    given = {"ruled_on": today, "ruling": "upheld", "summary": "As decided.", "award": "620"}
    assert "Say which the ruling means" in as_officer.post(step(settled, "ombudsman-ruling"), given).text
    page = as_officer.post(step(settled, "ombudsman-ruling"), given | {"includes_paid": "yes"}, follow=True).text
    assert "which was already paid" in page and (scene.fresh(settled).state, Entry.objects.count()) == ("closed", 1)
