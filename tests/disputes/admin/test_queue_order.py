from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from brokerage.models import Account, Client
from disputes.admin import queue
from disputes.models import Complaint, SearchEntry
from disputes.workflow import merging, review
from disputes.workflow.choices import Choice


def cells(desk, column):
    return [" ".join(each.text_content().split()) for each in desk.tree.xpath(f"//td[@data-label='{column}']")]


def click(desk, column):
    return desk.open(desk.tree.xpath(f"//th/a[.='{column}']/@href")[0])


def sorted_by(desk):
    return [(each.text_content(), each.get("aria-sort")) for each in desk.tree.xpath("//th[@aria-sort]")]


@pytest.fixture
def three(scene, about_a_bonus, officer, senior_officer):
    made = []
    for login, name, days, amount in (("1", "zed", 1, "90"), ("2", "Émile", 3, "620"), ("3", "Fay", 2, "7.5")):
        account = Account.objects.create(server=scene.server, login=login, client=Client.objects.create(name=name))
        complaint = about_a_bonus(
            account=account, received_at=timezone.now() - timedelta(days=7 * days), occurred_at=None
        )
        complaint.recommended, complaint.recommended_amount = "upheld", Decimal(amount)
        complaint.save()
        made.append(complaint)
    review.assign(made[0].pk, senior_officer, actor=officer, now=timezone.now())
    review.assign(made[2].pk, officer, actor=officer, now=timezone.now())
    Complaint.objects.filter(pk=made[0].pk).update(state="awaiting_client")
    Complaint.objects.filter(pk=made[1].pk).update(state="offered")
    return [each.reference for each in made]


def test_every_column_sorts_both_ways(desk, three):
    zed, emile, fay = three
    ascending = {
        "Complaint": sorted(three),
        "Due": [emile, fay, zed],
        "Client": [emile, fay, zed],
        "State": [fay, emile, zed],
        "Outcome": [fay, zed, emile],
    }
    assert sorted_by(desk.queue()) == [("Due", "ascending")]
    for column, order in ascending.items():
        assert (click(desk, column).references, sorted_by(desk)) == (order, [(column, "ascending")])
        assert (click(desk, column).references, sorted_by(desk)) == (order[::-1], [(column, "descending")])
    assert click(desk, "Officer").references == [fay, zed, emile]
    assert click(desk, "Officer").references == [zed, fay, emile]
    assert click(desk.open("/admin/"), "Outcome").references == ascending["Outcome"]


def test_paging_keeps_the_sort_and_the_search_and_a_new_sort_starts_again(desk, three, monkeypatch):
    zed, emile, fay = three
    monkeypatch.setattr(queue, "PER_PAGE", 2)
    assert desk.queue(q="market", sort="-client").references == [zed, fay]
    assert desk.follow("Next").references == [emile]
    assert click(desk, "Client").references == [emile, fay] and "for “market”" in desk.text()


def test_equal_rows_go_by_age(desk, about_a_bonus):
    lodged = [about_a_bonus().reference for _ in range(3)]
    for sort in ("client", "state", "outcome", "officer"):
        assert desk.queue(sort=sort).references == desk.queue(sort=f"-{sort}").references[::-1] == lodged


def test_a_search_covers_all_complaints_whatever_the_view(desk, settled):
    assert desk.queue(show="overdue", q="ticket\x00101").references == [settled.reference]
    assert "A search covers all complaints" in desk.text()
    assert desk.queue(q="101", category="bonus").references == []
    assert "None has all of these words" in desk.queue(q="<b>refund</b> 101 " * 500).text()
    assert not desk.tree.xpath("//main//b")


def test_a_complaint_stored_in_bulk_is_indexed_by_the_first_search(desk, settled):
    SearchEntry.objects.all().delete()
    Complaint.objects.update(description="Stored in bulk")
    assert desk.queue(q="bulk").references == [settled.reference]


def test_a_decided_row_shows_the_decision_and_not_the_recommendation(desk, scene, officer, senior_officer):
    scene.spike()
    complaint = scene.lodge()
    assert cells(desk.queue(), "Outcome") == ["Upheld (recommended) 620.00 USD"]
    scene.decide(complaint, officer, Choice(outcome="rejected", reason="Made up."), second=senior_officer)
    assert cells(desk.queue(show="decided"), "Outcome") == ["Not upheld"]
    assert bytes(SearchEntry.objects.get().outcome_order).startswith(b"not upheld")


def test_a_paid_row_shows_its_sum(desk, settled):
    Complaint.objects.update(recommended_amount=Decimal(1))
    assert cells(desk.queue(show="decided"), "Outcome") == ["Upheld 620.00 USD"]


def test_a_merged_row_has_no_sum_and_a_partly_upheld_one_says_so(desk, scene, officer):
    scene.spike()
    kept, twin = scene.lodge(claimed_amount=Decimal(744)), scene.lodge(description="Again: my stop loss.")
    merging.merge(twin.pk, into=kept, reason="The same ticket.", actor=officer, now=timezone.now())
    scene.decide(scene.fresh(kept), officer)
    shown = [f"Merged into {kept.reference}", "Partly upheld 620.00 USD"]
    assert cells(desk.queue(q="101", sort="outcome"), "Outcome") == shown
