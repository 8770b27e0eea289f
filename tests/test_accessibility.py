"""axe finds nothing serious on any page that the route table knows, in the light theme or the dark.

For speed, a page is left out if all its markup was seen on others. With AXE_EVERY_PAGE=1, none is.
"""

import os
from collections import defaultdict
from datetime import timedelta
from typing import NamedTuple

import lxml.html
import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from brokerage.models import Account
from disputes.admin.steps import STEPS
from disputes.engine.case import ComplaintKind
from disputes.oversight import sweeps
from disputes.oversight.periods import Period
from disputes.workflow import conversation, merging, ombudsman
from disputes.workflow.choices import Choice
from tests import route_table as table
from tests.axe import serious_findings
from tests.route_world import World, routes

# Each route is tried by these in turn, with the role that the table knows them by.
VISITORS = {
    **{role: role for role in ("nobody", "owner", "senior officer", "superuser")},
    "newcomer": "owner",
    "signing in": "nobody",
}
NAMED_AFTER_MODELS = ("field-", "column-", "model-", "app-")
# They answer with a redirect or a fragment. Any other route must give a page or a file, so that none is passed over.
NO_PAGES = {
    "account_set_password",
    "admin/login/",
    *(f"admin:{name}" for name in ("login", "search", "view_on_site", "disputes_desk_changelist")),
    "admin:disputes_complaint_reference",
    "admin:brokerage_columnmapping_keep",
}


class Page(NamedTuple):
    visitor: str
    address: str
    markup: set
    # What its form answers when it is sent empty.
    answer: bytes = b""


@pytest.fixture
def world(transactional_db, tmp_path, make_user, signed_in, admin_user, monkeypatch, password):
    monkeypatch.setattr("disputes.letters.rendering.render_pdf", lambda kind, *_, **__: f"%PDF {kind}".encode())
    monkeypatch.setattr("django.test.client.store_rendered_templates", lambda *_, **__: None)
    world = World(tmp_path, make_user, signed_in, admin_user)
    newcomer, signing_in = make_user("client"), Client()
    for login in ("6001", "6002"):
        Account.objects.create(server=world.scene.server, login=login, client=newcomer.client)
    signing_in.post(reverse("account_login"), {"login": world.users["officer"].email, "password": password})
    for name, http in (("newcomer", signed_in(newcomer)), ("signing in", signing_in)):
        world.cookies[name] = {key: each.value for key, each in http.cookies.items()}
    return world


def fuller_pages(world):
    """More addresses for the routes that look otherwise as a case moves on."""
    scene, officer, now = world.scene, world.users["officer"], timezone.now()
    by = {"actor": officer, "now": now}
    charged = scene.add_account("5003")
    scene.import_log(
        "10:00:30,open,301,EURUSD,buy,1,1.10010\n10:10:30,close,301,,,,1.10060,,client,50.00\n"
        "10:30:00,balance,900,,,,,,,-35.00,Admin fee #301\n",
        account=charged,
        server=scene.server.name,
    )
    priced = scene.lodge(account=charged, tickets=["301"], kind=ComplaintKind.CHARGE, occurred_at=scene.at("10:30:00"))
    proposed = scene.lodge(account=world.other_account, tickets=["70707"])
    scene.decide(proposed, officer, Choice(outcome="rejected", remedies=[], reason="The price was real."))
    mistyped, appealed = scene.lodge(tickets=["110"]), scene.decide(scene.lodge(), officer)
    merging.merge(scene.lodge().pk, into=appealed, reason="One matter.", **by)
    conversation.appeal(appealed.pk, "It is too little.", actor=scene.user, now=timezone.now())
    conversation.write_as_officer(appealed.pk, "How much more?", asks=True, **by)
    ombudsman.record_referral(appealed.pk, body="An Ombudsman", reference="1", referred_on=now.date(), **by)
    sweep = sweeps.start(Period(scene.at("10:00"), scene.at("10:00") + timedelta(hours=1)), **by)

    more = defaultdict(list)
    cases = {"change": [appealed, priced, proposed, mistyped, world.offered], "answer": [priced], "second": [proposed]}
    for name, complaints in (cases | dict.fromkeys(["approve", "decide", "goodwill"], (world.others,))).items():
        route = f"admin:disputes_complaint_{name}"
        more[route] = [reverse(route, args=[each.pk]) for each in complaints]
    route = "admin:disputes_complaint_step"
    more[route] = [reverse(route, args=[appealed.pk, step]) for step in STEPS]
    more["area:complaint"] = [each.get_absolute_url() for each in (appealed, mistyped, world.offered)]
    more["admin:disputes_sweep_change"] = [sweep.get_absolute_url()]
    return more


def markup_of(html):
    """Each kind of element. A link counts with what it stands in, and a control with whether it has a name."""
    root = lxml.html.fromstring(html)
    labelled = set(root.xpath("//label/@for"))

    def kind(element):
        classes = [each for each in element.get("class", "").split() if not each.startswith(NAMED_AFTER_MODELS)]
        around = element.getparent().tag if element.tag in ("a", "li", "dt", "dd") else ""
        is_named = element.tag in ("a", "button", "input", "select", "textarea", "img") and bool(
            element.get("id") in labelled
            or element.xpath("normalize-space() or @aria-label or @alt or ancestor::label")
        )
        return element.tag, element.get("role"), around, is_named, *classes

    return {kind(each) for each in root.iterdescendants("*")}


def is_page(visit):
    return visit.response.status_code == 200 and b"<html" in visit.content[:1000]


def pages_of(world):
    """Also gives the routes that answered with neither a page nor a file."""
    more, pages, silent = fuller_pages(world), [], set()
    for name, path in routes():
        rule = table.rule_for(name)
        visitors = [each for each, role in VISITORS.items() if role in rule.get]
        if not visitors or "<path:object_id>" in name:
            continue
        silent.add(name)
        for address in (*more[name], world.address(name, path)):
            for visitor in visitors:
                visit = world.visit(visitor, "get", address)
                if is_page(visit):
                    pages.append(Page(visitor, address, markup_of(visit.content)))
                    has_form = VISITORS[visitor] in rule.post and not name.endswith(("list", "history", "delete"))
                    if has_form and is_page(sent := world.visit(visitor, "post", address, {})):
                        pages.append(Page(visitor, address, markup_of(sent.content), sent.content))
                elif visit.response.status_code != 200 or "html" in visit.response["Content-Type"]:
                    continue
                silent.discard(name)
                break
    return pages, silent


def with_new_markup(pages):
    """Few pages that hold all of it between them."""
    unseen = set().union(*(each.markup for each in pages))
    while unseen:
        fullest = max(pages, key=lambda each: len(each.markup & unseen))
        unseen -= fullest.markup
        yield fullest


def test_axe_finds_nothing_serious_on_any_page(page, live_server, world):
    pages, silent = pages_of(world)
    found = []
    for visitor, address, _, answer in pages if os.environ.get("AXE_EVERY_PAGE") else with_new_markup(pages):
        url, cookies = live_server.url + address, world.cookies.get(visitor, {}).items()
        page.context.clear_cookies()
        page.context.add_cookies([{"name": name, "value": value, "url": live_server.url} for name, value in cookies])
        if answer:
            page.route(url, lambda route, _, html=answer: route.fulfill(body=html, content_type="text/html"), times=1)
        assert page.goto(url).ok and page.url == url
        if page.locator("#swagger-ui, .zoom-chart").count():
            page.wait_for_load_state("networkidle")
        found += [f"{address}: {each}" for each in serious_findings(page)]
    assert not found, "\n".join(found)
    assert silent == NO_PAGES


def test_the_sidebar_passes_and_a_fault_in_the_dark_alone_is_found(page, sign_in_page, senior_officer):
    sign_in_page(senior_officer).goto("/admin/")
    assert serious_findings(page, with_sidebar=True) == []
    page.locator("main h2").first.evaluate("heading => { heading.style.color = '#222'; }")
    assert [each.partition(":")[0] for each in serious_findings(page)] == ["color-contrast, dark"]
