from datetime import timedelta
from email.utils import format_datetime

import pytest
from django.urls import reverse
from django.utils import timezone
from playwright.sync_api import expect

from disputes import blobs
from disputes.inbox import attention, suggestions
from disputes.models import Complaint, Mail
from tests.disputes.inbox import made_up


def test_a_mail_becomes_a_complaint_in_chromium(scene, receive, sign_in_page, officer, mailoutbox):
    scene.spike()
    arrived = timezone.now().replace(microsecond=0) - timedelta(minutes=10)
    receive(
        html=f"<p>Ticket 101 closed on {scene.day:%d %B} at 10:05. Refund 744 USD.<script>document.title='x'</script>",
        subject="<b>My stop loss</b>",
        message_id="<first@client.example>",
        received=f"by mx.example; {format_datetime(arrived)}",
        files=[("chart.png", b"A picture")],
    )
    page = sign_in_page(officer)
    page.goto("/admin/")
    expect(page.locator("#nav-sidebar").get_by_role("link", name="Inbox 1")).to_be_visible()
    for name in ("1 Mail in the inbox", "<b>My stop loss</b>", "Make it a complaint"):
        page.locator("main").get_by_role("link", name=name).click()
    page.get_by_label("What it is about").select_option("executed_wrongly")
    page.get_by_role("button", name="Make it a complaint").click()
    expect(page.locator("#recommendation")).to_contain_text("620.00 USD")
    expect(page.locator("#complaint")).to_contain_text("chart.png")
    complaint = Complaint.objects.get()
    assert (complaint.lodged_at, complaint.occurred_at, complaint.channel) == (arrived, scene.at("10:05"), "email")
    assert complaint.claimed_amount == 744
    assert mailoutbox[0].extra_headers["In-Reply-To"] == "<first@client.example>"
    assert not attention.waiting().exists()


def test_a_known_sender_is_offered_only_their_own_account_and_tickets(scene, receive):
    other = scene.add_account("5002")
    scene.spike()
    scene.spike(ticket="70707", account=other)
    mail = receive("Account 5002, tickets 70707, 101 and 110. It was at 10:06. I paid in 300.")
    found = suggestions.suggest(mail, scene.account)
    assert (suggestions.accounts(mail), found.tickets, found.time) == (
        [scene.account],
        ["101", "110"],
        scene.at("10:06"),
    )
    found = suggestions.suggest(receive("It is about 101."), scene.account)
    assert (found.time, found.is_time_from_log) == (scene.at("10:05"), True)


def test_a_strangers_complaint_is_lodged_once_and_answered_to_the_client(scene, desk, receive, mailoutbox):
    mail = receive("The bonus on 5001 is missing.\n" * 2000, sender="stranger@example.org")
    desk.open(mail.get_admin_url()).follow("Make it a complaint")
    assert "not this client’s address" in desk.text()
    form, url = desk.tree, desk.url
    for _ in range(2):
        desk.tree, desk.url = form, url
        desk.press("Make it a complaint", about="bonus")
    assert Complaint.objects.get().account == scene.account
    assert [(each.to, "In-Reply-To" in each.extra_headers) for each in mailoutbox] == [([scene.user.email], False)]


def test_an_account_is_picked_when_the_mail_names_none(scene, desk, receive):
    desk.open(receive(sender="stranger@example.org").get_admin_url()).follow("Make it a complaint")
    desk.open(f"{desk.url}?q=5001").follow("5001").press("Make it a complaint", about="service")
    assert Complaint.objects.get().description == "A matter\n\nHello."


@pytest.mark.parametrize(("counts_as", "is_seen"), [("message", True), ("note", False)])
def test_joining_by_hand(scene, case, desk, receive, signed_in, counts_as, is_seen):
    mail = receive("From my work address.", sender="work@example.org", files=[("proof.txt", b"x")])
    desk.open(mail.get_admin_url()).press("Join the case", reference="TC-none", counts_as=counts_as)
    assert "No complaint has this reference" in desk.text()
    form, url = desk.tree, desk.url
    desk.press("Join the case", reference=case.reference.lower())
    assert "proof.txt" in desk.text("conversation")
    shown = signed_in(scene.user).get(case.get_absolute_url()).content
    assert (b"From my work address." in shown, b"proof.txt" in shown) == (is_seen, is_seen)
    desk.tree, desk.url = form, url
    assert "dealt with meanwhile" in desk.press("Join the case", reference=case.reference).text()


def test_setting_aside_takes_a_reason_and_can_be_gone_back_on(desk, receive):
    desk.open(receive(subject="Cheap watches").get_admin_url()).press("Set aside", reason=" ")
    assert attention.waiting().exists()
    assert "Cheap watches" not in desk.press("Set aside", reason="Advertising").text()
    desk.open(f"{desk.url}?show=set_aside&q=WATCH").follow("Cheap watches")
    assert "Advertising" in desk.text()
    assert "Make it a complaint" in desk.text()


def test_a_reply_on_a_closed_case_waits_until_it_is_seen(settled, desk, receive):
    receive(subject=settled.reference)
    desk.open("/admin/").follow("Mail in the inbox").follow(settled.reference)
    assert "The case is closed" in desk.text()
    assert "0 mails" in desk.press("Mark as seen").text()


def test_an_officer_confirms_a_doubtful_bounce_and_the_case_shows_it(case, desk, receive, mailoutbox):
    mail = receive(made_up.report(mailoutbox[0].extra_headers["Message-ID"], "forwarded@example.org"))
    desk.open(mail.get_admin_url()).press("Mark our mail as not delivered")
    assert "Not delivered: it bounced" in desk.case(case).text("mail")
    desk.press("Retry now")
    assert (Mail.objects.get().state, len(mailoutbox)) == ("sent", 2)


def test_the_original_and_its_files_are_only_ever_downloads(desk, receive, as_auditor):
    mail = receive(html="<script>x()</script>", files=[('a"b.html', b"<script>x()</script>")])
    wanted = {("original", ()): blobs.read(mail.sha256), ("file", (1,)): b"<script>x()</script>"}
    for (name, more), content in wanted.items():
        response = as_auditor.get(reverse(f"admin:disputes_incomingmail_{name}", args=[mail.pk, *more]))
        assert (response.getvalue(), response["Content-Type"]) == (content, "application/octet-stream")
        assert response["Content-Disposition"].startswith("attachment")
    blobs.path_of(mail.sha256).unlink()
    assert "Restore it from a backup" in desk.open(mail.get_admin_url()).follow("Download the original").text()
