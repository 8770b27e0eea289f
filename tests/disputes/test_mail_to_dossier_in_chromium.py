"""From a client's e-mail, through a correction, a decision and an appeal, to the ombudsman's dossier."""

from decimal import Decimal

from django.core.management import call_command
from django.utils import timezone
from playwright.sync_api import expect
from pypdf import PdfReader

from ledger.models import Entry
from tests.axe import serious_findings
from tests.disputes.inbox.made_up import mail
from tests.disputes.test_browser_journey import follow, press

GROUNDS, ANSWER = (
    "I would have held it all day.",
    "The terms give the best quote, and nothing for what might have been.",
)


def test_a_mail_with_a_mistyped_ticket_ends_in_the_dossier(
    page, sign_in_page, faults, scene, make_user, mailoutbox, tmp_path
):
    first, second = make_user("officer"), make_user("officer")
    scene.spike(ticket="48103")
    complained = f"On {scene.day} at 10:05 my ticket 48130 was closed at a price that never was. I claim 744.00 USD."

    def client_mails(text, **more):
        (tmp_path / "mail.eml").write_bytes(mail(text, sender=scene.user.email.upper(), **more))
        call_command("receive_mail", tmp_path / "mail.eml")

    def open_the_case(officer):
        sign_in_page(officer).goto("/admin/")
        follow(page, "TC-")

    client_mails(complained, subject="My stop loss", files=[("screen.txt", b"What I saw.")])
    sign_in_page(first).goto("/admin/")
    page.locator("#nav-sidebar").get_by_role("link", name="Inbox").click()
    follow(page, "My stop loss")
    follow(page, "Make it a complaint")
    page.get_by_label("What it is about").select_option("executed_wrongly")
    expect(page.locator("[name=tickets]")).to_have_value("48130")
    page.locator("main button.main").click()

    follow(page, "Correct it to 48103")
    press(page, "Correct the complaint")
    expect(page.locator("#recommendation")).to_contain_text("620.00 USD")
    follow(page, "Approve")
    page.locator("[name=reason]").fill("The other 124.00 is above the best quote after the close.")
    press(page, "Confirm and pay 620.00 USD")
    expect(page.locator("#decision-1")).to_contain_text("Partly upheld")

    letter = [each for each in mailoutbox if each.to == [scene.user.email]][-1]
    client_mails(GROUNDS, subject=f"Re: {letter.subject}", in_reply_to=letter.message()["Message-ID"])
    page.reload()
    expect(page.locator("#conversation")).to_contain_text(GROUNDS)
    follow(page, "Record an appeal")
    page.locator("[name=text]").fill(GROUNDS)
    press(page, "Record an appeal")
    page.get_by_label("Internal note").fill("For the desk alone.")
    press(page, "Add the note")

    open_the_case(second)
    expect(page.locator("#appeal")).to_contain_text(GROUNDS)
    follow(page, "Approve")
    page.locator("[name=reason]").fill(ANSWER)
    press(page, "Confirm the decision")
    follow(page, "Record the ombudsman’s referral")
    page.get_by_label("Ombudsman", exact=True).fill("A made-up ombudsman")
    page.get_by_label("Their reference").fill("OMB-77")
    page.get_by_label("Referred on").fill(str(timezone.now().date()))
    press(page, "Record the ombudsman’s referral")
    assert serious_findings(page) == []
    with page.expect_download() as download:
        page.locator("#ombudsman").get_by_role("link", name="Dossier").click()

    dossier = PdfReader(download.value.path())
    text = " ".join(" ".join(each.extract_text() for each in dossier.pages).split())
    for part in ("OMB-77", complained, "from 48130 to 48103", "Partly upheld: 620.00 USD", GROUNDS, ANSWER):
        assert part in text
    assert [each.title.partition(",")[0] for each in dossier.outline[-1]] == ["Acknowledgement", "Decision", "Decision"]
    assert "The earlier decision stands, with its remedy of 620.00 USD." in text
    assert "For the desk alone" not in text and "leaves out 1 internal note" in text
    assert dict(dossier.attachments) == {"1-screen.txt": [b"What I saw."]}
    assert [each.amount for each in Entry.objects.all()] == [Decimal("620.00")]
    assert faults == []
