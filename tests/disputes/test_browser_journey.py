"""A complaint's whole life, in Chromium, by the links and buttons that people see."""

from decimal import Decimal

from playwright.sync_api import expect

from disputes.engine.case import ComplaintKind
from disputes.models import Decision
from ledger.models import Entry


def follow(page, name):
    page.locator("main").get_by_role("link", name=name).first.click()


def press(page, name):
    page.get_by_role("button", name=name).click()


def test_a_complaint_goes_from_lodging_through_a_question_and_two_approvals_to_an_appeal(
    page, sign_in_page, faults, scene, make_user, mailoutbox
):
    first, second, third = (make_user("officer") for _ in range(3))
    scene.spike(lots=2)
    scene.import_quotes(feed="Neutral")

    def as_client():
        sign_in_page(scene.user).goto("/")

    def as_officer(officer):
        sign_in_page(officer).goto("/admin/")
        follow(page, "TC-")

    as_client()
    follow(page, "Lodge a complaint")
    follow(page, "Dispute the clos")
    page.get_by_label("An order was executed that should not have been").check()
    page.locator("[name=description]").fill("My stop loss was hit by a price that never was.")
    press(page, "Lodge the complaint")

    as_officer(first)
    expect(page.locator("#recommendation")).to_contain_text("1,240.00 USD")
    expect(page.locator("#chart img")).not_to_have_js_property("naturalWidth", 0)
    expect(page.locator("#reference")).to_be_visible()
    follow(page, "Ask the client")
    page.get_by_label("Message").fill("Did you open it again?")
    press(page, "Ask the client")

    as_client()
    follow(page, "is waiting for you")
    expect(page.locator("#messages")).to_contain_text("Did you open it again?")
    page.locator("[name=text]").fill("No, I did not.")
    press(page, "Send your answer")

    as_officer(first)
    expect(page.locator("#conversation")).to_contain_text("No, I did not.")
    follow(page, "Approve")
    expect(page.locator("main")).to_contain_text("The sum is over the limit")
    page.get_by_label("the findings already answer it").check()
    with page.expect_download() as draft:
        press(page, "Preview the letter")
    assert draft.value.path().read_bytes().startswith(b"%PDF")
    press(page, "Send to a second officer")
    expect(page.locator("#steps")).to_contain_text("another officer must approve it")
    assert not Entry.objects.exists()

    as_officer(second)
    follow(page, "Give second approval")
    press(page, "Confirm and pay 1,240.00 USD")
    expect(page.locator("#entries")).to_contain_text("1,240.00 USD")

    as_client()
    follow(page, "An order was executed")
    expect(page.locator("main")).to_contain_text("1,240.00 USD")
    follow(page, "Appeal against the decision")
    page.locator("[name=text]").fill("I would have held it for longer.")
    press(page, "Send the appeal")

    as_officer(second)
    expect(page.locator("#steps")).to_contain_text("the appeal goes to another officer")
    as_officer(third)
    follow(page, "Approve")
    page.get_by_label("Your answer to the grounds").fill("The best quote has been paid in full.")
    press(page, "Confirm the decision")
    expect(page.locator("#decision-2")).to_contain_text("on appeal")

    as_client()
    follow(page, "An order was executed")
    expect(page.locator("main")).to_contain_text("The best quote has been paid in full.")
    assert [each.amount for each in Entry.objects.all()] == [Decimal("1240.00")]
    assert list(Decision.objects.values_list("decided_by", "seconded_by")) == [(first.pk, second.pk), (third.pk, None)]
    assert sum(len(each.attachments) for each in mailoutbox if each.to == [scene.user.email]) == 3
    assert faults == []


def test_the_desk_fits_a_phone_and_its_menu_opens_by_keyboard(page, sign_in_page, faults, complaint, officer):
    sign_in_page(officer).set_viewport_size({"width": 360, "height": 740})
    case = complaint.get_admin_url()
    for address in (case, f"{case}decide/", "/admin/", "/admin/disputes/complaint/"):
        page.goto(address)
        expect(page.locator("main")).to_be_visible()
        assert page.locator("html").evaluate("each => each.scrollWidth") == 360, address
    page.get_by_role("button", name="Menu", exact=True).press("Enter")
    expect(page.get_by_role("link", name="Second approval")).to_be_visible()
    assert faults == []


def test_a_priced_review_is_answered_without_typing_a_sum(page, sign_in_page, faults, scene, make_user):
    first, second = make_user("officer"), make_user("officer")
    scene.import_quotes()
    scene.import_log(
        "10:00:30,open,101,EURUSD,buy,1,1.10010\n10:10:30,close,101,,,,1.10060,,client,50.00\n"
        "10:30:00,balance,900,,,,,,,-35.00,Admin fee #101\n"
    )
    complaint = scene.lodge(kind=ComplaintKind.CHARGE, occurred_at=scene.at("10:30:00"))

    sign_in_page(first).goto(complaint.get_admin_url())
    review = page.locator("#review")
    expect(review).to_contain_text("Admin fee #101")
    review.get_by_role("radio", name="Yes").check()
    review.locator("[name=reason]").fill("The fee is in no price list.")
    press(page, "Check the figures")
    press(page, "Send to a second officer")

    sign_in_page(second).goto(complaint.get_admin_url())
    follow(page, "Give second approval")
    press(page, "Confirm and pay 35.00 USD")

    sign_in_page(scene.user).goto(complaint.get_absolute_url())
    expect(page.locator("main")).to_contain_text("The fee is in no price list.")
    expect(page.locator("main")).to_contain_text("Where the money went")
    assert [each.amount for each in Entry.objects.all()] == [Decimal("35.00")]
    assert faults == []
