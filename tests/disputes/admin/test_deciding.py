import io
from decimal import Decimal

import pytest
from pypdf import PdfReader

from disputes.models import Decision, Proposal
from ledger.models import Entry
from tests.disputes.scene import SPIKE


def amounts():
    return [each.amount for each in Entry.objects.order_by("number")]


def test_approving_pays_the_figure_that_was_shown_once(desk, complaint, scene):
    desk.case(complaint).follow("Approve")
    assert "No second officer is needed" in desk.text()
    assert not Decision.objects.exists()
    confirmation = desk.tree, desk.url
    desk.press("Confirm and pay 620.00 USD", reason="We are sorry.")
    assert "620.00 USD" in desk.text("entries") and "We are sorry." in desk.text("decision-1")

    desk.tree, desk.url = confirmation
    assert "It cannot be decided now" in desk.press("Confirm and pay").text()
    assert amounts() == [Decimal("620.00")]


def test_a_figure_that_changes_after_it_was_shown_is_shown_again_and_not_paid(desk, complaint, scene):
    desk.case(complaint).follow("Approve")
    scene.import_quotes(SPIKE.splitlines()[0] + "\n10:41:00,1.10100,1.10110\n10:42:00,1.10150,1.10160")
    desk.press("Confirm and pay 620.00 USD", reason="Kept words")
    assert "The figures have changed" in desk.text() and desk.typed("reason") == "Kept words"
    assert amounts() == []
    desk.press("Confirm and pay 650.00 USD")
    assert amounts() == [Decimal("650.00")]


def test_a_changed_remedy_waits_for_another_officer(desk, other_desk, complaint):
    desk.case(complaint).follow("Decide otherwise")
    desk.press("Check the figures", keep=[], kind_1="credit", amount_1="400", reason="Half was your own risk.")
    assert "It departs from the recommendation." in desk.text()
    assert desk.press("Change").typed("amount_1") == "400"
    desk.press("Check the figures").press("Send to a second officer")
    assert "another officer must approve" in desk.text("steps") and "Give second approval" not in desk.text("steps")
    desk.open(complaint.get_admin_url() + "second/").press("Confirm and pay")
    assert "must be somebody who has not decided" in desk.text() and amounts() == []

    other_desk.case(complaint).follow("Give second approval")
    assert "Half was your own risk." in other_desk.text()
    other_desk.press("Confirm and pay 400.00 USD")
    assert amounts() == [Decimal("400.00")]
    assert "The recommendation was: upheld, 620.00 USD" in other_desk.text("decision-1")


def test_a_proposal_can_be_sent_back(desk, other_desk, complaint):
    desk.case(complaint).follow("Decide otherwise").press("Check", outcome="rejected", keep=[], reason="No.")
    desk.press("Send to a second officer")
    other_desk.case(complaint).follow("Send back").press("Send back", reason="The quote was wrong.")
    assert not Proposal.objects.exists() and "The quote was wrong." in other_desk.text("history")


@pytest.mark.parametrize(
    ("typed", "problem"),
    [
        ({"outcome": "rejected"}, "carries no remedy"),
        ({"kind_1": "credit"}, "Give the sum."),
        ({"amount_1": "5"}, "Choose what this sum or price is for."),
        ({"keep": [], "kind_1": "credit", "amount_1": "1,000"}, "no separator of thousands"),
        ({"keep": [], "kind_1": "credit", "amount_1": "NaN"}, "Write a number"),
        ({"keep": [], "kind_1": "credit", "amount_1": "1.005"}, "not a sum in USD"),
        ({"kind_1": "credit", "amount_1": "5"}, "listed twice"),
    ],
)
def test_a_choice_that_cannot_stand_says_why_and_keeps_the_reason(desk, complaint, typed, problem):
    desk.case(complaint).follow("Decide otherwise").press("Check", reason="My long reason", **typed)
    assert problem in desk.text() and desk.typed("reason") == "My long reason"


def test_the_letter_is_previewed_without_deciding(desk, complaint):
    desk.case(complaint).follow("Approve").press("Preview the letter", reason="Words of my own")
    pdf = b"".join(desk.response.streaming_content)
    text = " ".join(each.extract_text() for each in PdfReader(io.BytesIO(pdf)).pages)
    assert "620.00" in text and "Words of my own" in text
    assert not Decision.objects.exists()


def test_goodwill_is_paid_when_the_acceptance_is_recorded(desk, other_desk, about_a_bonus):
    complaint = about_a_bonus()
    desk.case(complaint)
    assert "Approve" not in desk.text("steps")
    desk.follow("Offer goodwill").press("Check", amount="25", reason="For the delay.").press("Send to a second")
    other_desk.case(complaint).follow("Give second approval").press("Confirm and offer 25.00 USD")
    assert amounts() == []
    desk.case(complaint).follow("Record an answer").press("Record", answer="accepts", how="By phone at noon.")
    assert amounts() == [Decimal("25.00")] and "By phone at noon." in desk.text("conversation")


def test_a_payment_made_by_mistake_is_reversed(desk, other_desk, settled):
    desk.case(settled).follow("Reconsider").press("Reconsider", reason="Wrong account.")
    desk.follow("Decide otherwise").press("Check", outcome="rejected", reverse=["1"], reason="Paid in error.")
    assert "Entry 1 is reversed" in desk.text() and "It takes money from the client." in desk.text()
    desk.press("Send to a second officer")
    other_desk.case(settled).follow("Give second approval").press("Confirm the decision")
    assert amounts() == [Decimal("620.00"), Decimal("-620.00")]


def test_a_recorded_appeal_is_not_offered_to_the_officer_who_decided(desk, other_desk, settled):
    letter = io.BytesIO(b"scan")
    letter.name = "appeal.pdf"
    desk.case(settled).follow("Record an appeal").press("Record an appeal", text="By post.", attachments=[letter])
    assert "the appeal goes to another officer" in desk.text("steps") and "Approve" not in desk.text("steps")
    assert "appeal.pdf" in desk.text("conversation")
    assert "Approve" in other_desk.case(settled).text("steps")
