"""The queue's searches and sorts among many varied complaints, on both databases."""

import json
import random
import sys
from datetime import timedelta
from itertools import accumulate
from statistics import median
from typing import Any

from django.contrib.auth.models import User
from django.db import connection, transaction
from django.test import Client as Browser
from django.urls import reverse
from django.utils import timezone
from lxml import html

from benchmarks.speed.bench import Bench, run
from benchmarks.speed.pages import visit
from benchmarks.speed.table import Row, expect, slowest_of_95, timed
from brokerage.access.roles import Role, appoint
from brokerage.access.users import create_user
from brokerage.models import Account, Client, Server
from disputes.admin.queue import PER_PAGE
from disputes.admin.queue_order import SORTS
from disputes.models import Complaint, Decision
from disputes.search import index

_ROUNDS = 3
_FIRST_NAMES = ("Lucía", "Иван", "Søren", "Łukasz", "Anne-Marie", "İpek", "John", "Amina", "José", "Chloé", "Mei")
_COMMON = "the my was at a and price order stop loss closed that position market never you please money account chart"
_OPENING = "My stop loss was executed at a price that the market never had."
_SYLLABLES = [consonant + vowel for consonant in "bdfgklmnprstv" for vowel in "aeiou"]
_OURS = "TC-2026-ZQ7XK4M"


def measure(bench: Bench) -> list[Row]:
    rows, count, shown = [], bench.scaled(100_000), []
    for name, site in (("PostgreSQL", bench.on_postgres()), ("SQLite", bench.on_sqlite())):
        # A process of its own, because this one is bound to PostgreSQL.
        command = [sys.executable, "-m", "benchmarks.speed.full_queue", count]
        figures = json.loads(run(command, DATA_DIR=str(site.folder), DATABASE_URL=site.database_url).output)
        shown.append(figures["shown"])
        for work in ("Searches", "Sorts"):
            seconds = figures[work]
            slow = slowest_of_95(seconds)
            measured = (
                f"95% of {len(seconds)} within {slow * 1000:.0f} ms; median {median(seconds) * 1000:.0f} ms; "
                f"slowest {max(seconds) * 1000:.0f} ms"
            )
            title = f"{work} of the queue with {count:,} complaints, on {name}"
            rows.append(Row(title, "95% within 300 ms", measured, met=slow <= 0.3))
        print(f"{name} indexed them in {figures['indexing']:.0f} s", file=sys.stderr)
    expect("pages that differ between the databases", [url for url in shown[0] if shown[0][url] != shown[1][url]], [])
    return rows


def fill_and_time(count: int) -> dict[str, Any]:
    officers = [create_user(f"officer{n}@example.com", name=f"Made-up officer {n}") for n in range(12)]
    appoint(officers[0], Role.OFFICER)
    _fill(count, officers)
    seconds, indexed = timed(index.add_missing)
    expect("complaints indexed", indexed, count)
    # PostgreSQL's autovacuum would do this a minute later. Nothing does it for SQLite.
    if connection.vendor == "postgresql":
        connection.cursor().execute("VACUUM ANALYZE")
    return {"indexing": seconds, **time_pages(count, officers[0])}


def time_pages(count: int, officer: User) -> dict[str, Any]:
    ours = Complaint.objects.get(reference=_OURS)
    telling = [
        *(f"Re: Fwd: [{_OURS}] Our decision on your complaint", "tc 2026 zq7xk4m", "q7xk4", "Zofia@example.org"),
        *(f"ticket {ours.tickets[0]}", ours.account.login, "wojcik zofia", "Zofia Wójcik", "滑点", ours.description),
    ]
    common = ("Lucia", "иван", "stop loss", "the", "TC-2026", "example.com", _OPENING)
    searches = [({"q": text}, _OURS) for text in telling] + [({"q": text}, "TC-") for text in common]
    searches += [({"q": "stop loss", "sort": "client"}, "TC-"), ({"q": "lucia", "officer": "nobody"}, "TC-")]
    places = ({}, {"show": "all"}, {"show": "all", "page": count // PER_PAGE // 2}, {"show": "decided"})
    sorts = [({"sort": sort, **place}, "TC-") for sort, _ in SORTS for place in places]
    browser = Browser(SERVER_NAME="localhost")
    browser.force_login(officer)
    figures: dict[str, Any] = {"shown": {}}
    visit(browser, reverse("admin:index"), "Today")
    for work, queries in (("Searches", searches), ("Sorts", sorts)):
        for query, first in queries * _ROUNDS:
            url = reverse("admin:disputes_complaint_changelist", query=query)
            seconds, page = visit(browser, url, first)
            references = html.fromstring(page).xpath("//td[@class='lead']/a/text()")
            expect(f"{url} begins with {first}", references[0].startswith(first), True)
            figures["shown"][url] = references
            figures.setdefault(work, []).append(seconds)
    return figures


@transaction.atomic
def _fill(count: int, officers: list[User]) -> None:
    """Two complaints a client. A fifth are open, and the rest decided. The oldest is the one to be found."""
    chance, now = random.Random(1), timezone.now()

    def word() -> str:
        return "".join(chance.choices(_SYLLABLES, k=chance.randint(2, 4)))

    vocabulary = [*_COMMON.split(), *(word() for _ in range(20_000))]
    by_rank = list(accumulate(1 / rank for rank in range(1, len(vocabulary) + 1)))
    clients = [Client(name="Zofia Wójcik", email="zofia@example.org")]
    for number in range(count // 2):
        surname = word()
        name = f"{chance.choice(_FIRST_NAMES)} {surname.capitalize()}"
        clients.append(Client(name=name, email=f"{surname}{number}@example.com"))
    server = Server.objects.create(name="Benchmark", time_zone="UTC", rulebook="alpari-uk-2009")
    accounts = Account.objects.bulk_create(
        Account(server=server, login=str(500_000 + client.pk), client=client)
        for client in Client.objects.bulk_create(clients)
    )

    def complaint(number: int) -> Complaint:
        account, is_open = chance.choice(accounts[1:]) if number else accounts[0], number % 5 == 0
        letters = "".join(chance.choices("23456789ABCDEFGHJKMNPQRSTVWXYZ", k=7))
        text = " ".join(chance.choices(vocabulary, cum_weights=by_rank, k=chance.randint(10, 110)))
        return Complaint(
            reference=f"TC-{2025 + 2 * number // count}-{letters}" if number else _OURS,
            account_id=account.pk,
            client_id=account.client_id,
            submission_key=str(number),
            name=account.client.name,
            kind="executed_wrongly",
            tickets=[str(20_000_000 + number)],
            description=f"{_OPENING} {text}" if number else f"{text} 止损单滑点太大",
            occurred_at=now,
            lodged_at=now - (count - number) * timedelta(minutes=10),
            decide_by=now.date(),
            state=chance.choice(Complaint.UNDECIDED) if is_open else Complaint.State.CLOSED,
            due_at=now + timedelta(hours=chance.randint(-99, 99)) if is_open else None,
            assigned_to=chance.choice([None, *officers]),
            recommended=chance.choice(["upheld", "rejected", "needs_review"]),
            recommended_amount=chance.randint(0, 5_000),
        )

    for start in range(0, count, 1_000):
        made = Complaint.objects.bulk_create(map(complaint, range(start, min(count, start + 1_000))))
        Decision.objects.bulk_create(
            Decision(
                complaint=each,
                number=1,
                occasion=Decision.Occasion.FIRST,
                outcome="upheld" if each.recommended == "upheld" else "rejected",
                remedies=[{"amount": str(each.recommended_amount)}] if each.recommended == "upheld" else [],
                departs=False,
                currency="USD",
                verdict={},
                files={},
                decided_by=officers[0],
                decided_at=now,
                act_by=now.date(),
            )
            for each in made
            if not each.is_undecided
        )
