from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone
from lxml import etree, html

from disputes import blobs
from disputes.engine.case import Party
from disputes.models import Complaint, Remedy
from disputes.wording import day
from disputes.workflow import conversation, review, settlement
from disputes.workflow.choices import Choice
from ledger.models import Entry


@pytest.fixture
def read(owner, words):
    return lambda complaint: words(owner.get(complaint.get_absolute_url()))


@pytest.fixture
def post(scene, owner, words):
    def send(complaint, step="", **fields):
        answer = owner.post(f"{complaint.get_absolute_url()}{step}", fields, follow=True)
        scene.work()
        return words(answer)

    return send


def test_a_complaint_in_review_shows_its_deadline_and_nothing_internal(complaint, officer, read):
    conversation.note(complaint.pk, "Between officers.", actor=officer, now=timezone.now())
    text = read(complaint)
    assert f"We will decide by {day(complaint.decide_by)}" in text
    assert [each for each in ("Between officers", "620", "Upheld") if each in text] == []


def test_a_missed_deadline_is_owned_up_to(complaint, read):
    Complaint.objects.update(decide_by=date(2024, 3, 5))
    assert "We should have decided by 5 March 2024" in read(complaint)


def test_a_proposal_between_officers_changes_nothing_on_the_page(scene, complaint, officer, goodwill, read, post):
    before = read(complaint)
    proposed = scene.decide(complaint, officer, goodwill)
    assert (proposed.state, read(complaint)) == ("awaiting_second", before)
    assert "no longer open" in post(complaint, f"offers/{proposed.proposal.pk}/accept/")


def test_a_decision_is_not_shown_until_it_is_settled(scene, complaint, officer, owner, read, words):
    def is_shown():
        pages = read(complaint) + words(owner.get("/"))
        chart = owner.get(f"{complaint.get_absolute_url()}decisions/1/chart.svg")
        return "620.00" in pages, "Upheld" in pages, chart.status_code == 200

    scene.decide(complaint, officer, settle=False)
    assert is_shown() == (False, False, False)
    settlement.settle(complaint.pk, now=timezone.now())
    assert is_shown() == (True, True, True)


def test_a_decision_with_no_remedy_also_waits_for_its_settlement(scene, complaint, officer, senior_officer, read):
    scene.decide(complaint, officer, Choice(outcome="rejected", reason="Valid."), second=senior_officer, settle=False)
    assert "Valid." not in read(complaint)
    settlement.settle(complaint.pk, now=timezone.now())
    assert "Valid." in read(complaint)
    assert "620" not in read(complaint)


def test_a_dropped_decision_is_never_shown(scene, complaint, officer, read):
    scene.decide(complaint, officer, settle=False)
    Remedy.objects.update(state=Remedy.State.HELD)
    settlement.return_to_review(complaint.pk, reason="Paid by hand.", actor=officer, now=timezone.now())
    assert "620" not in read(complaint)
    assert "Paid by hand" not in read(complaint)


def test_a_settled_decision_shows_why_with_its_arithmetic_and_chart(settled, owner, read):
    text = read(settled)
    assert "(1.10120 − 1.09500) × 1 lot × 100,000 = 620.00 USD" in text
    assert "short position opens on the bid and closes on the ask" in text
    image = html.fromstring(owner.get(settled.get_absolute_url()).text).find(".//figure//img")
    assert "EURUSD bid and ask" in image.get("alt")
    chart = owner.get(image.get("src"))
    assert (chart["Content-Type"], etree.QName(etree.fromstring(chart.content)).localname) == ("image/svg+xml", "svg")


def test_the_companys_own_review_does_not_show_the_officers_description(scene, read):
    text = read(scene.lodge(initiated_by=Party.COMPANY, description="For the desk."))
    assert "Our own review" in text
    assert "For the desk" not in text


def test_answering_a_question_puts_the_complaint_back_in_review_once(scene, asked, owner, read, post, words):
    assert "is waiting for you" in words(owner.get("/"))
    assert "Which terminal did you use?" in read(asked)
    for _ in range(2):
        text = post(asked, key="once", text="<i>MT4</i>", attachments=SimpleUploadedFile("journal.log", b"line"))
    assert (text.count("<i>MT4</i>"), text.count("journal.log"), scene.fresh(asked).state) == (1, 1, "in_review")


def test_an_empty_message_is_refused(asked, scene, post):
    assert "Write a message" in post(asked, key="once", text=" ")
    assert scene.fresh(asked).state == "awaiting_client"


def test_an_attachment_is_only_ever_a_download(asked, owner):
    answer = owner.get(f"{asked.get_absolute_url()}attachments/{asked.attachments.get().pk}/")
    assert answer.content == b"<script>alert(1)</script>"
    assert (answer["Content-Type"], answer["X-Content-Type-Options"]) == ("application/octet-stream", "nosniff")
    assert answer["Content-Disposition"] == 'attachment; filename="form.html"'


def test_a_letter_downloads_and_a_lost_one_says_so(complaint, owner, words):
    letter = complaint.letters.get()
    address = f"{complaint.get_absolute_url()}letters/{letter.pk}/"
    assert owner.get(address).content.startswith(b"%PDF")
    blobs.path_of(letter.sha256).unlink()
    assert "cannot be opened" in words(owner.get(address, follow=True))


def test_withdrawing_asks_first_and_happens_once(scene, complaint, owner, post, words):
    assert "cannot be undone" in words(owner.get(f"{complaint.get_absolute_url()}withdraw/"))
    assert scene.fresh(complaint).state == "in_review"
    assert "will not be decided" in post(complaint, "withdraw/")
    assert "can no longer be done" in post(complaint, "withdraw/")


def test_an_accepted_offer_is_paid_once(offered, read, post):
    assert "1,250.50 USD For your trouble." in read(offered)
    step = f"offers/{offered.proposal.pk}/accept/"
    assert "You have accepted" in post(offered, step)
    assert "no longer open" in post(offered, step)
    assert Entry.objects.get().amount == Decimal("1250.50")
    assert "Appeal against" not in read(offered)


def test_a_declined_offer_pays_nothing(scene, offered, post):
    assert "1,250.50" not in post(offered, f"offers/{offered.proposal.pk}/decline/")
    assert (scene.fresh(offered).state, Entry.objects.count()) == ("in_review", 0)


def test_an_offer_that_was_replaced_cannot_be_accepted(scene, offered, officer, senior_officer, goodwill, post):
    seen = offered.proposal.pk
    review.send_back(offered.pk, reason="Once more.", actor=officer, now=timezone.now())
    scene.decide(offered, officer, goodwill, second=senior_officer)
    assert "no longer open" in post(offered, f"offers/{seen}/accept/")


def test_an_appeal_needs_grounds_and_keeps_both_decisions_in_view(scene, settled, senior_officer, read, post):
    assert "Write a message" in post(settled, "appeal/", text="")
    assert "is examining your appeal" in post(settled, "appeal/", text="It should be more.")
    assert "can no longer be done" in post(settled, "appeal/", text="Again.")
    scene.decide(scene.fresh(settled), senior_officer)
    text = read(settled)
    assert ("Our earlier decision" in text, text.count("final answer"), "You can appeal" in text) == (True, 1, False)


def test_the_decision_stands_when_its_appeal_is_withdrawn(settled, post):
    post(settled, "appeal/", text="It should be more.")
    assert "the decision below stands" in post(settled, "withdraw/")
