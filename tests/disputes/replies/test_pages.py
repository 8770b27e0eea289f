import pytest
from django.utils import timezone
from playwright.sync_api import expect

from disputes.engine.rulebook import Channel
from disputes.models import Decision, Message, Proposal, SavedReply
from disputes.replies import saved
from disputes.workflow import conversation, merging
from disputes.workflow.attachments import Upload
from disputes.workflow.choices import Choice

FROZE = "My stop loss was hit by a spike. The app froze and <b>nobody</b> answered."
GROUNDS = "You ignored the freeze."


@pytest.fixture
def froze(scene):
    scene.spike()
    return scene.lodge(description=FROZE)


@pytest.fixture
def appealed(scene, settled):
    conversation.appeal(settled.pk, GROUNDS, actor=scene.user, now=timezone.now())
    return scene.fresh(settled)


def marked(desk):
    return [each.strip() for each in desk.tree.xpath("//mark/text()")]


def offered(desk):
    return desk.tree.xpath("//button[@name='insert_reply']/text()")


def test_an_ordinary_complaint_is_shown_and_needs_no_paragraph(desk, complaint):
    assert "No finding plainly" not in desk.case(complaint).text()
    assert complaint.description in desk.follow("Approve").text("client-words")
    desk.press("Confirm and pay")
    assert Decision.objects.get().reason == ""


def test_a_point_that_no_finding_answers_needs_a_paragraph(desk, froze):
    assert "The app froze" in desk.case(froze).text("unanswered")
    assert marked(desk.follow("Approve")) == ["The app froze and <b>nobody</b> answered."]
    for nothing in ("", " . ", "\u200b"):
        assert "Answer what the client wrote" in desk.press("Confirm and pay", reason=nothing).text()
    assert not Decision.objects.exists()
    desk.press("Confirm and pay", reason="Our server was up.")
    assert Decision.objects.get().reason == "Our server was up."


def test_a_refusal_answers_what_was_said_of_the_trade_and_nothing_else(desk, scene):
    scene.spike()
    complaint = scene.lodge(description=FROZE, channel=Channel.PHONE)
    assert complaint.recommended == "refused"
    assert marked(desk.case(complaint).follow("Approve")) == ["The app froze and <b>nobody</b> answered."]


def test_findings_that_the_officer_sets_aside_answer_nothing(desk, complaint):
    desk.case(complaint).follow("Decide otherwise").press("Check", outcome="rejected", keep=[], reason="It was valid.")
    assert marked(desk) == [complaint.description]


def test_a_tick_stands_for_the_paragraph_and_is_noted(desk, froze, officer):
    desk.case(froze).follow("Approve").press("Confirm and pay", findings_answer="on")
    assert Decision.objects.exists() and froze.messages.get(kind=Message.Kind.NOTE).author == officer


def test_a_program_still_decides_with_no_paragraph(scene, froze, officer):
    assert scene.decide(froze, officer).decisions.get().reason == ""


def test_merged_complaints_messages_and_attachments_count_and_our_own_words_do_not(desk, scene, complaint, officer):
    twin = scene.lodge(description="Where is my bonus?", uploads=[Upload("more.txt", b"More.")])
    conversation.write_as_client(twin.pk, "Your agent was rude.", actor=scene.user, now=timezone.now())
    merging.merge(twin.pk, into=complaint, reason="One matter.", actor=officer, now=timezone.now())
    conversation.write_as_officer(complaint.pk, "We are on it.", actor=officer, now=timezone.now())
    assert marked(desk.case(scene.fresh(complaint)).follow("Approve")) == ["Where is my bonus?", "Your agent was rude."]
    assert desk.follow("more.txt").response.status_code == 200


def test_a_message_that_comes_while_the_page_is_open_undoes_the_tick(desk, scene, froze):
    desk.case(froze).follow("Approve")
    conversation.write_as_client(froze.pk, "And my withdrawal is late.", actor=scene.user, now=timezone.now())
    assert "has written more" in desk.press("Confirm and pay", findings_answer="on").text()
    assert "And my withdrawal is late." in marked(desk)
    desk.press("Confirm and pay")
    assert not Decision.objects.exists()


@pytest.mark.parametrize("way", ["approve", "answer", "decide", "goodwill"])
def test_on_an_appeal_the_grounds_come_first_and_no_tick_skips_them(other_desk, appealed, way):
    address = f"{appealed.get_admin_url()}{way}/"
    first = other_desk.open(address).tree.xpath("//main//section")[0]
    assert GROUNDS in first.text_content() and not other_desk.tree.xpath("//*[@name='findings_answer']")
    sent = {"do": "confirm", "findings_answer": "on", "reason": "-", "outcome": "rejected", "amount": "700"}
    answer = other_desk.http.post(address, sent | {"fingerprint": other_desk.scene.draft(appealed).fingerprint})
    assert "Answer the grounds of the appeal" in answer.context["form"].errors["reason"][0]
    assert Decision.objects.count() == 1 and not Proposal.objects.exists()


def test_the_second_officer_sees_the_grounds_with_their_answer(other_desk, visit, make_user, appealed):
    other_desk.case(appealed).follow("Offer goodwill").press("Check", amount="700", reason="The freeze was ours.")
    other_desk.press("Send to a second officer")
    shown = visit(make_user("officer")).case(appealed).follow("Give second approval").text("appeal")
    assert shown.index(GROUNDS) < shown.index("The freeze was ours.")


def test_a_proposal_that_leaves_the_grounds_unanswered_is_not_approved(scene, desk, other_desk, visit, make_user):
    scene.spike(lots=2)
    complaint = scene.lodge(description=FROZE)
    desk.case(complaint).follow("Approve").press("Send to a second", findings_answer="on")
    assert "The letter has no paragraph" in other_desk.case(complaint).follow("Give second approval").text()
    other_desk.press("Confirm and pay")
    conversation.appeal(complaint.pk, GROUNDS, actor=scene.user, now=timezone.now())
    scene.decide(scene.fresh(complaint), make_user("officer"), Choice(outcome="rejected", reason="No."))
    Proposal.objects.update(reason="")
    assert "does not answer the grounds" in visit(make_user("officer")).case(complaint).follow("Give second").text()


@pytest.mark.parametrize(
    ("link", "box", "button"),
    [
        ("Approve", "reason", "Confirm and pay"),
        ("Decide otherwise", "reason", "Check the figures"),
        ("Offer goodwill", "reason", "Check the figures"),
        ("Ask the client", "text", "Ask the client"),
        ("Write to the client", "text", "Write to the client"),
    ],
)
def test_without_scripts_a_reply_is_added_and_cannot_go_unfilled(desk, froze, link, box, button):
    SavedReply.objects.all().delete()
    for title, language, topics in [("Aside", "en", []), ("Freeze", "en", ["platform"]), ("Hielo", "es", ["platform"])]:
        SavedReply.objects.create(title=title, language=language, topics=topics, text="We looked on [date].")
    assert offered(desk.case(froze).follow(link)) == ["Freeze", "Aside"]
    desk.press("Freeze", **{box: "Mine."})
    assert desk.typed(box) == "Mine.\n\nWe looked on [date]." and not desk.tree.xpath("//main//*[@role='alert']")
    assert "Fill in or take out [date]." in desk.press(button).text()
    assert not (Decision.objects.exists() or Message.objects.exists())


def test_only_a_saved_replys_blanks_count(db):
    SavedReply.objects.create(title="Ours", language="fr", text="Le [jour dit].")
    assert saved.unfilled("Closed [sl] on [Jour  dit], [ ] [sic]") == ["[Jour  dit]", "[ ]"]


def test_the_clients_own_words_are_recorded_as_they_came(desk, complaint):
    SavedReply.objects.create(title="Ours", language="en", text="[date]")
    assert offered(desk.case(complaint).follow("Record a message")) == []
    desk.press("Record a message", text="You wrote [date].")
    assert Message.objects.get().text == "You wrote [date]."


def test_an_officer_saves_a_reply(desk):
    desk.open("/admin/disputes/savedreply/add/").press("Save", title="Ours", language="fr", text="Merci.", topics="sum")
    assert SavedReply.objects.get(title="Ours").topics == ["sum"] and "A sum that is not" in desk.text()


def test_one_click_adds_a_reply_with_scripts_or_without(
    page, browser, live_server, sign_in_page, faults, froze, officer
):
    SavedReply.objects.create(title="Our outage", language="en", topics=["platform"], text='It was "down" on [date].')
    sign_in_page(officer).goto(f"{froze.get_admin_url()}approve/")
    plain = browser.new_context(java_script_enabled=False, storage_state=page.context.storage_state()).new_page()
    plain.goto(f"{live_server.url}{froze.get_admin_url()}goodwill/")
    plain.get_by_role("button", name="Our outage").click()
    expect(plain.locator("[name=reason]")).to_have_value('It was "down" on [date].')
    plain.fill("[name=reason]", "Sorry.")
    plain.fill("[name=amount]", "700")
    plain.press("[name=amount]", "Enter")
    expect(plain.get_by_role("heading", name="Confirm the offer")).to_be_visible()

    box = page.get_by_label("Your answer to what")
    box.fill("Sorry.")
    page.get_by_role("button", name="Our outage").click()
    page.keyboard.type("Monday")
    expect(box).to_have_value('Sorry.\n\nIt was "down" on Monday.')
    page.get_by_role("button", name="Confirm and pay").click()
    expect(page.locator("#decision-1")).to_contain_text("on Monday.")
    assert faults == []
