from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from brokerage.models import Client
from disputes.workflow import conversation
from disputes.workflow.attachments import Upload


def test_each_list_makes_a_fixed_number_of_queries(scene, api, settled, officer, senior_officer, goodwill):
    def write():
        conversation.write_as_client(settled.pk, "See.", uploads=[Upload("a", b"a")], actor=None, now=timezone.now())

    def measure():
        for path in ("complaints/", f"complaints/{settled.reference}/messages/", "letters/", "remedies/", "entries/"):
            yield measure_one(path)
        yield measure_one("imports/")

    def measure_one(path):
        api.get(path)
        with CaptureQueriesContext(connection) as queries:
            rows = api.rows(path)
        return len(rows), len(queries)

    write()
    few = list(measure())
    for login, choice in (("5002", None), ("5003", goodwill)):
        account = scene.add_account(login)
        scene.spike(ticket=login, account=account)
        lodged = scene.lodge(account=account, tickets=[login], uploads=[Upload("a", b"a")])
        scene.decide(lodged, officer, choice, second=senior_officer)
    write()
    for (few_rows, few_queries), (rows, queries) in zip(few, measure(), strict=True):
        assert rows > few_rows
        assert queries == few_queries


def test_pages_skip_and_repeat_nothing_while_the_list_changes(api, body):
    lodged = [api.post("complaints/", body).json()["reference"] for _ in range(5)]
    seen, address = [], "complaints/?state=received&page_size=2"
    while address:
        page = api.get(address).json()
        seen += [each["reference"] for each in page["results"]]
        api.post(f"complaints/{seen[-1]}/withdraw/")
        address = page["next"]
    assert seen == lodged[::-1]


def test_each_filter_narrows_its_list(scene, api, settled):
    Client.objects.update(external_id="C1")
    past, future = ((timezone.now() + timedelta(hours=hours)).isoformat() for hours in (-1, 1))
    account = {"client": ("C1", "C2"), "login": ("5001", "5002"), "server": ("Test", "Two")}
    booked = account | {"complaint": (settled.reference, "TC-1"), "platform_state": ("waiting", "confirmed")}
    hits_and_misses = {
        "complaints/": account
        | {
            "state": ("closed", "in_review"),
            "category": ("trading", "bonus"),
            "kind": ("executed_wrongly", "swap"),
            "lodged_from": (past, future),
            "lodged_before": (future, past),
        },
        "letters/": {
            "client": ("C1", "C2"),
            "complaint": (settled.reference, "TC-1"),
            "kind": ("decision", "refusal"),
            "issued_from": (past, future),
        },
        "remedies/": booked,
        "entries/": booked
        | {
            "key": (f"{settled.reference}-1-1", "other"),
            "kind": ("credit", "debit"),
            "only": ("to_carry_out", "overdue"),
            "posted_from": (past, future),
            "posted_before": (future, past),
        },
        "imports/": {
            "status": ("active", "refused"),
            "sha256": (api.rows("imports/")[0]["sha256"], "0"),
            "received_from": (past, future),
        },
    }
    for path, filters in hits_and_misses.items():
        for name, values in filters.items():
            assert [bool(api.rows(path, **{name: value})) for value in values] == [True, False], (path, name)


@pytest.mark.parametrize("query", ["clinet=C1", "client=", "client=%20", "client=C1&client=C2"])
def test_a_misspelt_or_empty_filter_is_refused_rather_than_ignored(api, query):
    assert list(api.get(f"complaints/?{query}").json()["fields"]) == [query[:6]]
