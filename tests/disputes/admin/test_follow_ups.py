import csv
import io
from datetime import timedelta
from decimal import Decimal

import pytest
from django.core import mail
from django.utils import timezone

from disputes.models import Mail
from disputes.workflow import follow_up, settlement
from ledger.models import Entry, Handover

PLATFORM = "/admin/ledger/handover/"


def test_the_dealing_desks_list_repeats_a_row_under_one_key_until_it_is_confirmed(desk, settled):
    def download():
        text = desk.open(PLATFORM).press("Download the CSV").response.content.decode()
        return [(row["key"], row["amount"]) for row in csv.DictReader(io.StringIO(text))]

    assert desk.http.get(f"{PLATFORM}dealing-desk/").status_code == 405
    assert download() == download() == [(Entry.objects.get().key, "620.00")]
    assert "Sent, not yet confirmed" in desk.open(PLATFORM).text()
    desk.open(desk.tree.xpath("//a[text()='Confirm']/@href")[0]).press("Confirm", reason="Seen in the manager.")
    assert download() == []
    assert settled.reference not in desk.open(PLATFORM).text() and settled.reference in desk.follow("Confirmed").text()


def test_the_platforms_and_the_mail_servers_words_stay_text(desk, settled):
    markup = "<b id=typed>x</b>"
    Handover.objects.update(last_error=markup)
    Mail.objects.update(last_error=markup)
    for model, pk in ((PLATFORM, Handover.objects.get().pk), ("/admin/disputes/mail/", Mail.objects.first().pk)):
        for address in (model, f"{model}{pk}/change/"):
            assert markup in desk.open(address).text() and "('" not in desk.text()


def test_an_entry_held_at_the_platform_is_released(desk, settled):
    Handover.objects.update(state="held", hold_reason="a deposit of the same sum", due_at=timezone.now())
    assert "Overdue: held" in desk.open(PLATFORM).follow("Overdue").text()
    desk.follow("Release").press("Release", reason="That was the client's own money.")
    assert Handover.objects.get().state == "waiting"


@pytest.mark.parametrize(("step", "paid"), [("Release the remedy", [Decimal("620.00")]), ("Return to review", [])])
def test_a_held_remedy_is_released_or_returned(desk, scene, complaint, officer, step, paid):
    scene.decide(complaint, officer, settle=False)
    scene.import_log("11:00:00,correction,101,,,,,,,620.00", covers_from=f"{scene.day} 10:30:00")
    settlement.settle(complaint.pk, now=timezone.now())
    assert "Held for an officer" in desk.case(complaint).text("decision-1")
    desk.follow(step).press(step, reason="I checked.")
    assert [each.amount for each in Entry.objects.all()] == paid and "A remedy is held" not in desk.text()


def test_a_top_up_is_dismissed(desk, settled, scene):
    scene.import_quotes("time,bid,ask\n10:41:00,1.10100,1.10110\n10:42:00,1.10150,1.10160")
    assert "30.00 USD" in desk.case(settled).text("history") and "Reconsider" in desk.text("steps")
    desk.follow("Dismiss the top-up").press("Dismiss", reason="Those quotes are doubtful.")
    assert desk.queue(show="follow_up").references == []


def test_a_lapsed_entry_gives_way_and_the_complaint_is_decided_again(desk, settled):
    Handover.objects.update(lapses_at=timezone.now() - timedelta(minutes=1))
    follow_up.refresh_follow_up(settled.reference, now=timezone.now())
    desk.case(settled).follow("Give way").press("Give way", reason="Nothing was done.")
    assert "Approve" in desk.text("steps") and "reversal" in desk.text("entries")


@pytest.mark.parametrize("from_list", [True, False])
def test_failing_mail_comes_first_and_is_retried(desk, settled, from_list):
    first = Mail.objects.order_by("pk").first()
    Mail.objects.filter(pk=first.pk).update(state="failing", last_error="Connection refused", sent_at=None)
    assert "Connection refused" in desk.open("/admin/disputes/mail/").tree.xpath("string(//tbody[1]/tr[1])")
    address = (desk if from_list else desk.case(settled)).url
    assert desk.press("Retry now").url == address
    assert len(mail.outbox) == 1 and "Connection refused" not in desk.text()
