"""What the case page and the confirmations put before an officer, so that a slip is not approved."""

from decimal import Decimal

import pytest
from django.utils import timezone

from disputes.workflow import conversation
from tests.disputes.workflow.test_putting_right import refer, rule

pytestmark = pytest.mark.mail(sent=False)


def main_buttons(desk):
    return [each.text_content().strip() for each in desk.tree.xpath("//main//*[@class='desk-button main']")]


def test_a_near_ticket_is_corrected_before_anything_is_approved(desk, scene):
    scene.spike(ticket="48103")
    desk.case(scene.lodge(tickets=["48130"]))
    assert main_buttons(desk) == ["Correct the ticket to 48103"]
    desk.follow("Approve")
    assert "no ticket 48130. The client has 48103" in desk.text("near-tickets")
    assert main_buttons(desk) == ["Correct the ticket to 48103"]
    desk.follow("Correct the ticket").press("Correct the complaint")
    assert main_buttons(desk) == ["Approve"]
    assert "mistyped" not in desk.follow("Approve").text() and main_buttons(desk) == ["Confirm and pay 620.00 USD"]


@pytest.mark.parametrize(("first", "is_marked"), [(["48130"], False), (["48103", "48130"], True)])
def test_a_replaced_ticket_is_covered_and_one_struck_out_is_not(desk, scene, first, is_marked):
    scene.spike(ticket="48103")
    desk.case(scene.lodge(tickets=first, description="Ticket 48130 was closed at a wrong price."))
    desk.follow("Correct the complaint").press("Correct the complaint", tickets="48103", reason="By phone.")
    assert ("A ticket that no finding covers" in desk.follow("Approve").text("client-words")) == is_marked


def test_complaints_that_share_no_ticket_are_merged_only_with_a_tick(desk, scene, complaint, about_a_bonus):
    twin = scene.lodge()
    assert "no ticket" not in desk.case(twin).follow("Merge this into it").text()
    desk.press("Merge into", reason="Sent twice.")
    assert scene.fresh(twin).merged_into == complaint
    bonus = about_a_bonus()
    assert f"shares no ticket with {complaint.reference}" in desk.case(bonus).follow("Merge into another").text()
    assert "Tick this" in desk.press("Merge into", into=complaint.pk, reason="One matter.").text()
    assert scene.fresh(bonus).merged_into is None
    desk.press("Merge into", one_matter="on")
    assert scene.fresh(bonus).merged_into == complaint


def test_a_failed_appeal_says_that_the_earlier_decision_and_its_sum_stand(other_desk, scene, officer):
    scene.spike()
    complaint = scene.decide(scene.lodge(claimed_amount=Decimal(744)), officer)
    stands = "Partly upheld The earlier decision stands, with its remedy of 620.00 USD."
    other_desk.case(complaint).follow("Record an appeal").press("Record an appeal", text="I want the rest.")
    assert stands in other_desk.text("recommendation") and stands in other_desk.follow("Approve").text()
    other_desk.press("Confirm the decision", reason="The terms give no more.")
    assert stands in other_desk.text("decision-2") and "stands" not in other_desk.text("decision-1")
    assert "No remedy" not in other_desk.text()


def test_the_second_approval_of_an_award_shows_the_ruling(desk, scene, officer, senior_officer):
    scene.spike()
    complaint = scene.decide(scene.lodge(description="And where is my bonus?"), officer)
    refer(complaint, senior_officer)
    desk.case(rule(scene, complaint, senior_officer, award=Decimal(700))).follow("Give second approval")
    for part in ("PNX-1", "Partly upheld", "700.00 USD, which includes what was already paid", "Interest is due too."):
        assert part in desk.text("ruling")
    assert "recommendation is now" not in desk.text() and "No finding" not in desk.text()
    assert "80.00 USD" in desk.press("Confirm and pay 80.00 USD").text("decision-2")


def test_what_a_client_writes_after_the_decision_stands_first_and_can_become_the_appeal(
    desk, scene, complaint, officer
):
    conversation.write_as_client(complaint.pk, "Any news?", actor=None, now=timezone.now())
    assert "written since" not in desk.case(scene.decide(complaint, officer)).text()
    message = conversation.write_as_client(complaint.pk, "I do not <b>agree</b>.", actor=None, now=timezone.now())
    shown = desk.case(complaint).text("written-since")
    assert message.text in shown and "Any news?" not in shown
    desk.follow("Record it as an appeal").press("Record an appeal")
    assert message.text in desk.text("appeal") and "written since" not in desk.text()
    assert scene.fresh(complaint).appealed_at == message.at
    conversation.withdraw(complaint.pk, actor=scene.user, now=timezone.now())
    assert "written since" not in desk.case(complaint).text()
