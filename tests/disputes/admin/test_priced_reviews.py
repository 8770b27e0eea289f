import pytest

from disputes.engine.case import ComplaintKind
from disputes.letters.rendering import render_html
from disputes.models import Decision
from disputes.workflow.choices import Choice
from disputes.workflow.errors import WorkflowError
from ledger.models import Entry
from tests.disputes.scene import STOPPED_BY_SPIKE

PROPER = "10:00:30,open,101,EURUSD,buy,1,1.10010\n10:10:30,close,101,,,,1.10060,,client,50.00\n"
FEE = "10:30:00,balance,900,,,,,,,-35.00,Admin fee #101\n"


@pytest.fixture
def lodge(scene):
    def on(rows, **fields):
        scene.import_quotes()
        scene.import_log(rows)
        return scene.lodge(**{"kind": ComplaintKind.CHARGE, "occurred_at": scene.at("10:30:00"), **fields})

    return on


def answer(desk, complaint, reply, **typed):
    names = set(desk.case(complaint).tree.xpath("//*[@id='review']//input[@type='radio']/@name"))
    return desk.press("Check the figures", **dict.fromkeys(names, reply), **{"reason": "We asked the dealer.", **typed})


def letter(complaint):
    decision = Decision.objects.get()
    return " ".join(render_html("decision", complaint, decision=decision, issued_at=decision.decided_at).split())


def test_yes_pays_the_proposed_sum_once_a_second_officer_approves(desk, other_desk, lodge):
    complaint = lodge(PROPER + FEE)
    shown = desk.case(complaint).text("review")
    assert "without being entitled" in shown and "Admin fee #101" in shown and "35.00 USD" in shown
    assert not desk.tree.xpath("//*[@id='review']//input[not(@type='radio' or @type='hidden')]")

    answer(desk, complaint, "yes").press("Send to a second officer")
    assert not Entry.objects.exists()
    assert "Yes." in other_desk.case(complaint).follow("Give second approval").text()
    other_desk.press("Confirm and pay 35.00 USD")
    assert [str(each.amount) for each in Entry.objects.all()] == ["35.00"]
    text = letter(complaint)
    assert "decided this point in your favour" in text and "Where the money went on ticket 101" in text


def test_no_rejects_with_the_officers_reason_and_what_was_checked(desk, lodge):
    complaint = lodge(PROPER + FEE)
    answer(desk, complaint, "no").press("Confirm the decision")
    assert (Decision.objects.get().outcome, Entry.objects.count()) == ("rejected", 0)
    text = letter(complaint)
    assert "not decided it in your favour" in text and "We asked the dealer." in text
    assert "within the terms: the opening, the close and the result booked." in text


def test_no_still_pays_what_is_proven(desk, lodge):
    complaint = lodge(STOPPED_BY_SPIKE.format(ticket=101, lots=1) + FEE)
    assert "620.00 USD is proven" in desk.case(complaint).text("review")
    assert "620.00 USD" in answer(desk, complaint, "no").text() and "655.00" not in desk.text()


@pytest.mark.parametrize(("reply", "reason"), [("", "A reason."), ("yes", " ")])
def test_an_answer_and_a_reason_are_both_needed(desk, lodge, reply, reason):
    assert "This field is required" in answer(desk, lodge(PROPER + FEE), reply, reason=reason).text()


def test_a_point_with_no_price_must_be_owned(desk, lodge):
    complaint = lodge(PROPER + FEE + "10:31:00,credit,,,,,,,,-100.00")
    assert "Still open, with no price" in desk.case(complaint).text("review")
    assert "This field is required" in answer(desk, complaint, "yes").text()
    assert "Send to a second officer" in answer(desk, complaint, "yes", rest_examined="on").text()


def test_answers_do_not_outlive_their_questions(scene, lodge):
    complaint = lodge(PROPER + FEE)
    [question] = complaint.recommendation.verdict["proposal"]["questions"]
    scene.import_log("10:35:00,balance,901,,,,,,,-900.00,Adjustment #101")
    with pytest.raises(WorkflowError, match="changed the questions"):
        scene.draft(complaint, Choice(answers={question["key"]: True}, reason="Checked."))


def test_a_returned_debit_is_not_proposed_to_a_second_complaint(scene, lodge, officer, senior_officer):
    complaint = lodge(PROPER + FEE)
    [question] = complaint.recommendation.verdict["proposal"]["questions"]
    scene.decide(complaint, officer, Choice(answers={question["key"]: True}, reason="Checked."), second=senior_officer)
    scene.import_log(f"10:50:00,correction,,,,,,,,35.00,{Entry.objects.get().narrative}")
    again = scene.lodge(kind=ComplaintKind.CHARGE, occurred_at=scene.at("10:30:00")).recommendation.verdict
    assert (again["proposal"]["remedies"], again["proposal"]["unpriced"]) == ([], [])


def test_an_auditor_sees_the_question_and_cannot_answer(visit, make_user, lodge):
    page = visit(make_user("auditor")).case(lodge(PROPER + FEE))
    assert "without being entitled" in page.text("review") and not page.tree.xpath("//*[@id='review']//form")
