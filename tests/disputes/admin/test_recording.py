from datetime import UTC, datetime

import pytest

from disputes.models import Complaint

BY_POST = {"channel": "post", "received_at": "2024.03.06 09:00", "about": "withdrawal", "description": "Not paid."}


@pytest.fixture
def form(desk, scene):
    scene.server.time_zone = "Europe/Athens"
    scene.server.save()
    desk.queue().follow("Record a complaint")
    return desk.open(f"{desk.url}?q=5001").follow("5001")


def test_a_complaint_keeps_its_true_time_of_receipt_and_is_recorded_once(form):
    empty = form.tree, form.url
    for _ in range(2):
        form.tree, form.url = empty
        form.press("Record a complaint", **BY_POST)
    complaint = Complaint.objects.get()
    assert (complaint.lodged_at, complaint.category) == (datetime(2024, 3, 6, 7, tzinfo=UTC), "withdrawal")
    assert "Overdue" in form.text() and "by post" in form.text("complaint")


def test_what_it_lacked_leads_to_a_recommendation_of_refusal(form, scene):
    scene.spike()
    typed = {"about": "executed_wrongly", "time": f"{scene.day} 10:05 UTC", "tickets": "#101", "lacked": ["tickets"]}
    form.press("Record a complaint", **BY_POST | typed | {"received_at": f"{scene.day} 11:00 UTC", "channel": "email"})
    assert "Lacked" in form.text("complaint") and "Refused" in form.text("recommendation")
    assert Complaint.objects.get().missing_fields == ["tickets"]


@pytest.mark.parametrize(
    ("typed", "problem"),
    [
        ({"received_at": "2199.01.01 10:00"}, "must lie in the past"),
        ({"received_at": "yesterday"}, "Write the date and time like"),
        ({"received_at": "2024.03.06"}, "Give the time of day too"),
        ({"received_at": "1970-01-01 00:00"}, "Check the year"),
        ({"received_at": "2023.10.29 03:30"}, "The clocks changed"),
        ({"time": "2024.03.07 10:00"}, "later than the complaint"),
        ({"tickets": "<1>"}, "Give each ticket"),
    ],
)
def test_a_mistake_is_named_and_the_rest_is_kept(form, typed, problem):
    form.press("Record a complaint", **BY_POST | typed)
    assert problem in form.text() and form.typed("description") == "Not paid."
    assert not Complaint.objects.exists()


def test_the_company_opens_and_drops_a_dispute_of_its_own(desk, scene):
    scene.spike()
    desk.queue().follow("Open a dispute").open(f"{desk.url}?account={scene.account.pk}")
    desk.press("Open the company", about="executed_wrongly", time=f"{scene.day} 10:05", description="Our spike.")
    assert "Give the ticket" in desk.text()
    desk.press("Open the company", tickets="101")
    assert Complaint.objects.get().by_company and "620.00 USD" in desk.text("recommendation")
    assert "Withdrawn" in desk.follow("Drop the dispute").press("Drop", reason="Opened twice.").text()


def test_the_picker_lists_no_account_until_asked_and_then_only_some(desk, scene):
    for login in range(21):
        scene.account.client.accounts.create(server=scene.server, login=f"9{login}")
    address = desk.queue().follow("Record a complaint").url
    assert not desk.tree.xpath("//main//li")
    assert len(desk.open(f"{address}?q=client").tree.xpath("//main//li")) == 20 and "There are more" in desk.text()
    assert "There is no such account" in desk.open(f"{address}?account=x").text()
