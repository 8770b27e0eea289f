"""A row of the platform's log confirms an entry only if it identifies it."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from brokerage.evidence.withdrawal import withdraw
from disputes.workflow import follow_up, review
from disputes.workflow.choices import Choice
from disputes.workflow.errors import WorkflowError
from disputes.workflow.own_remedies import OwnRemedy
from ledger import handover
from ledger.models import Entry, Handover
from tests.disputes.scene import STOPPED_BY_SPIKE
from tests.disputes.workflow.books import account

pytestmark = pytest.mark.mail(sent=False)


def booked(scene, comment="", *, ticket="", kind="correction", amount="620.00", times=1, at=None, **options):
    row = f"{at or timezone.now():%F %T.%f},{kind},{ticket},,,,,,,{amount},{comment}\n"
    options |= {"covers_until": (timezone.now() + timedelta(minutes=1)).isoformat()}
    return scene.import_log(row * times, **options)


def state():
    return Handover.objects.get().state


def asked():
    return handover.instruction(Entry.objects.get())["comment"]


def is_sent():
    return handover.to_carry_out(timezone.now()).exists()


@pytest.mark.parametrize(
    ("terms", "word"), [("alpari-uk-2009", "Correction"), ("grand-capital-2010", "Indemnification")]
)
def test_the_comment_fits_the_platform_and_confirms_its_entry(scene, officer, terms, word):
    scene.server.rulebook = terms
    scene.server.save()
    scene.import_quotes()
    scene.import_log("10:00:30,open,1088429812,EURUSD,buy,1,1.10030")
    complaint = scene.decide(scene.lodge(tickets=["1088429812"], occurred_at=scene.at("10:00:30")), officer)
    assert (asked(), len(asked()) <= 31) == (f"{word} {complaint.reference}", True)
    booked(scene, asked(), kind="balance", ticket="555", amount=Entry.objects.get().amount)
    assert state() == "confirmed"


@pytest.mark.parametrize("kept", [31, 99])
def test_the_long_comment_is_still_read_whole_or_cut(scene, officer, kept):
    scene.spike(ticket="10884298")
    scene.decide(scene.lodge(tickets=["10884298"]), officer)
    booked(scene, Entry.objects.get().narrative[:kept], ticket="555")
    assert state() == "confirmed"


@pytest.mark.parametrize(
    ("ticket", "comment", "expected"),
    [
        ("101", "", "confirmed"),
        ("", "Compensation for ticket 101", "confirmed"),
        ("", "", "held"),
        ("", "Correction", "held"),
        ("", "Correction TC-2020-ABCDEFG", "held"),
        ("", "refund of a withdrawal fee", "held"),
        ("101", "Correction TC-2020-ABCDEFG", "held"),
        ("101", "refund of a withdrawal fee", "held"),
        ("101", "возврат комиссии", "held"),
        ("101", "for order 102", "held"),
        ("102", "", "held"),
    ],
)
@pytest.mark.usefixtures("settled")
def test_anything_less_than_its_reference_or_its_ticket_alone_is_a_question(scene, ticket, comment, expected):
    booked(scene, comment, ticket=ticket)
    assert state() == expected


def test_other_money_is_released_and_the_real_payment_then_confirms(scene, settled, officer):
    booked(scene, "refund of a withdrawal fee")
    follow_up.release_entry(Entry.objects.get(), reason="A fee.", actor=officer, now=timezone.now())
    assert (is_sent(), account(scene).balance) == (True, Decimal("10730.00"))
    booked(scene, asked(), at=timezone.now() + timedelta(seconds=3))
    assert (state(), scene.fresh(settled).follow_up) == ("confirmed", "")


@pytest.mark.usefixtures("settled")
def test_its_reference_with_another_sum_holds_it(scene):
    booked(scene, asked(), kind="balance", amount="62.00")
    assert state() == "held"


def test_a_row_confirms_its_own_complaints_entry_and_not_anothers_of_the_same_sum(scene, officer):
    scene.spike(lots="0.5")
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=102, lots="0.5"))
    _, second = (scene.decide(scene.lodge(tickets=[each]), officer) for each in ("101", "102"))
    booked(scene, f"Correction {second.reference}", amount="310.00")
    assert dict(Handover.objects.values_list("entry__ticket", "state")) == {"101": "waiting", "102": "confirmed"}


def test_one_row_confirms_neither_of_a_complaints_two_like_entries(scene, officer):
    scene.spike(lots="0.5")
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=102, lots="0.5"))
    comment = f"Correction {scene.decide(scene.lodge(tickets=['101', '102']), officer).reference}"
    booked(scene, comment, amount="310.00", ticket="901")
    assert list(Handover.objects.values_list("state", flat=True)) == ["waiting"] * 2
    booked(scene, comment, amount="310.00", ticket="902")
    assert list(Handover.objects.values_list("state", flat=True)) == ["confirmed"] * 2


@pytest.mark.parametrize("in_one_second", [True, False])
def test_a_double_booking_is_held_and_named(scene, settled, officer, in_one_second):
    booked(scene, asked(), kind="balance", times=1 + in_one_second)
    if not in_one_second:
        booked(scene, asked(), kind="balance", at=timezone.now() + timedelta(seconds=3))
    assert (state(), scene.fresh(settled).follow_up) == ("held", "held")
    assert "booked it twice" in Handover.objects.get().hold_reason
    follow_up.confirm_entry(Entry.objects.get(), reason="The desk takes one back.", actor=officer, now=timezone.now())
    scene.import_log("10:31:00,balance,,,,,,,,5.00,deposit")
    assert state() == "confirmed"


def test_withdrawing_the_confirming_import_holds_the_entry_until_another_settles_it(scene, settled, time_machine):
    at = timezone.now()
    source = booked(scene, ticket="101", at=at)
    time_machine.move_to(at + timedelta(days=200))
    withdraw(source, reason="The wrong zone.")
    scene.work()
    assert (state(), is_sent(), scene.fresh(settled).follow_up) == ("held", False, "held")
    scene.import_log("10:31:00,balance,,,,,,,,5.00,deposit")
    assert state() == "held"
    booked(scene, ticket="101", at=at, time_zone="UTC+2")
    assert (state(), scene.fresh(settled).follow_up, account(scene).balance) == ("confirmed", "", Decimal("10115.00"))


@pytest.mark.parametrize(("step", "expected"), [("confirm_entry", "confirmed"), ("release_entry", "waiting")])
@pytest.mark.usefixtures("settled")
def test_or_until_an_officer_does(scene, officer, step, expected):
    withdraw(booked(scene, asked()), reason="Another server's.")
    scene.work()
    getattr(follow_up, step)(Entry.objects.get(), reason="Checked.", actor=officer, now=timezone.now())
    scene.import_log("10:31:00,balance,,,,,,,,5.00,deposit")
    assert state() == expected


@pytest.mark.usefixtures("settled")
def test_the_platforms_own_word_outlasts_a_withdrawal(scene):
    follow_up.confirm_entry(Entry.objects.get(), reason="Done.", actor=None, now=timezone.now())
    withdraw(booked(scene, asked()), reason="Read wrongly.")
    scene.work()
    assert state() == "confirmed"


def test_the_reversal_of_an_entry_whose_booking_was_withdrawn_is_sent(scene, settled, officer, senior_officer):
    withdraw(booked(scene, asked()), reason="Read wrongly.")
    review.reconsider(settled.pk, reason="A mistake.", actor=officer, now=timezone.now())
    undo = Choice(outcome="rejected", remedies=[OwnRemedy(kind="reversal", entry=1)], reason="A mistake.")
    scene.decide(scene.fresh(settled), officer, undo, second=senior_officer)
    (reversal,) = handover.to_carry_out(timezone.now())
    assert handover.instruction(reversal.entry)["comment"] == f"Reversal {settled.reference}"


def test_a_reopening_whose_booking_was_withdrawn_does_not_give_way(scene, in_the_window, officer):
    complaint, clock = in_the_window
    scene.decide(complaint, officer)
    clock.shift(timedelta(minutes=6))
    withdraw(scene.import_log("10:16:00,reopen,101"), reason="Read wrongly.")
    scene.work()
    with pytest.raises(WorkflowError, match="No reopening"):
        follow_up.give_way_to_best_quote(complaint.pk, reason="Lapsed.", actor=officer, now=timezone.now())


@pytest.mark.usefixtures("settled")
def test_a_later_hold_does_not_undo_the_finding_that_a_payment_by_hand_was_this_money(scene, officer):
    scene.import_log("10:30:00,correction,101,,,,,,,620.00,by hand")
    follow_up.confirm_entry(Entry.objects.get(), reason="The same money.", actor=officer, now=timezone.now())
    scene.import_log("10:35:00,correction,101,,,,,,,5.00,swap")
    assert (state(), account(scene).balance) == ("held", Decimal("10115.00"))
    follow_up.release_entry(Entry.objects.get(), reason="Other money.", actor=officer, now=timezone.now())
    assert (state(), account(scene).balance) == ("confirmed", Decimal("10115.00"))


@pytest.mark.usefixtures("settled")
def test_a_bare_correction_after_the_platforms_word_is_asked_about_and_then_counts_once(scene, officer):
    follow_up.confirm_entry(Entry.objects.get(), reason="Done.", actor=None, now=timezone.now())
    booked(scene)
    assert state() == "held"
    follow_up.confirm_entry(Entry.objects.get(), reason="It is this.", actor=officer, now=timezone.now())
    assert (state(), account(scene).balance) == ("confirmed", Decimal("10110.00"))
