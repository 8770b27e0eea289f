from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from disputes.admin import queue
from disputes.models import Complaint, Mail
from ledger.models import Handover


def days_ago(days):
    return {"received_at": timezone.now() - timedelta(days=days), "occurred_at": None}


def test_the_queue_and_the_home_page_put_what_is_due_first(desk, settled, about_a_bonus, monkeypatch):
    new, old = about_a_bonus().reference, about_a_bonus(**days_ago(30)).reference
    assert desk.queue().references == desk.open("/admin/").references == [old, new]
    assert "1 Overdue" in desk.text()
    assert desk.follow("Overdue").references == [old]
    assert desk.queue(show="decided").references == [settled.reference]
    monkeypatch.setattr(queue, "PER_PAGE", 2)
    assert desk.queue(show="all").follow("Next").references == [settled.reference]


def test_search_finds_a_reference_login_name_or_whole_ticket(desk, scene, settled, about_a_bonus, monkeypatch):
    other = about_a_bonus(account=scene.add_account("7002"), name="Zoë Madeup", tickets=["1010"])
    for text in (settled.reference.lower(), settled.reference[-7:], "5001", "#101", scene.account.client.name):
        assert desk.queue(show="all", q=text).references == [settled.reference], text
    assert desk.queue(show="all", q="zoë made").references == [other.reference]
    assert desk.queue(show="all", q="%").references == []
    monkeypatch.setattr(queue, "MOST_FOUND", 1)
    assert desk.queue(show="all", q="client").references == [other.reference] and "The first 1 " in desk.text()


@pytest.mark.parametrize("query", [{"show": "x"}, {"officer": "9" * 30}, {"q": "a\x00"}, {"page": "-x"}])
def test_a_mistyped_address_still_gives_a_page(desk, query):
    assert "There is nothing here." in desk.queue(**query).text()


def test_each_kind_of_trouble_is_marked_and_can_be_listed(desk, settled, about_a_bonus):
    now = timezone.now()
    failed, window = about_a_bonus(), about_a_bonus()
    Complaint.objects.filter(pk=failed.pk).update(investigation_error="damaged", investigate_after=now)
    Complaint.objects.filter(pk=window.pk).update(reopen_by=now + timedelta(minutes=9))
    Complaint.objects.filter(pk=settled.pk).update(follow_up="top_up", due_at=now)
    Mail.objects.filter(complaint=window).update(state="failing")
    Handover.objects.update(due_at=now)
    expected = {
        "failed": (failed, "Investigation failed"),
        "reopening": (window, "9 min left to reopen"),
        "mail": (window, "Mail not sent"),
        "follow_up": (settled, "Later quotes raise the best quote"),
        "platform": (settled, "Overdue at the platform"),
    }
    for show, (complaint, mark) in expected.items():
        assert desk.queue(show=show).references == [complaint.reference]
        assert mark in desk.tree.xpath("//td[@class='lead']/span/text()")
    assert "1 Mail not sent 1 Overdue at the platform" in desk.open("/admin/").text()


def test_complaints_are_assigned_in_bulk_but_only_to_officers(desk, about_a_bonus, senior_officer, auditor):
    first, second, third = about_a_bonus(), about_a_bonus(), about_a_bonus()
    desk.queue().press("Assign", complaint=[first.pk, second.pk], officer=senior_officer.pk)
    desk.press("Assign", complaint=[third.pk], officer=auditor.pk)
    assert desk.queue(officer=senior_officer.pk).references == [first.reference, second.reference]
    assert desk.queue(officer="nobody").references == [third.reference]
    desk.case(first).follow("Assign").press("Assign", officer="")
    assert "Not assigned" in desk.text() and "Assigned: to nobody" in desk.text("history")


def test_list_pages_make_as_many_queries_for_more_rows(desk, scene, officer):
    pages = ["", "disputes/complaint/?show=all", "disputes/mail/", "ledger/handover/", "ledger/entry/"]
    counts = []
    for login in ("7001", "7002"):
        account = scene.add_account(login)
        scene.spike(account=account)
        scene.decide(scene.lodge(account=account), officer)
        scene.lodge(account=account)
        with CaptureQueriesContext(connection) as queries:
            assert all(desk.open(f"/admin/{page}").response.status_code == 200 for page in pages)
        counts.append(len(queries))
    assert counts[0] == counts[1]
