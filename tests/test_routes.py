"""Walks every route as every kind of visitor, against the table in route_table.py."""

import pytest
from django.contrib import admin
from django.test import Client
from django.urls import reverse

from disputes import blobs
from disputes.admin.steps import STEPS
from tests import route_table as table
from tests.route_world import INTERNAL, OWNERS_FILE, World, routes

# Enough for most forms to act on, so that a missing check would write something.
FORM = {"reason": "Because.", "text": "Hello.", "key": "k", "post": "yes", "step": "close", "date": "2021-01-01"}
FORM |= {"name": "New", "language": "en", "scopes": "evidence", "time_zone": "UTC", "rulebook": "alpari-uk-2009"}
OUTSIDERS = table.VISITORS - table.STAFF
STRANGERS = {"nobody", "other client", "other client's token", "revoked token", "half-way", "evidence"}


@pytest.fixture
def world(db, tmp_path, make_user, signed_in, admin_user, monkeypatch):
    # Typesetting is slow, and has its own tests.
    monkeypatch.setattr("disputes.letters.rendering.render_pdf", lambda kind, *_, **__: f"%PDF {kind}".encode())
    # The test client would copy the context of each of the admin's hundreds of small templates.
    monkeypatch.setattr("django.test.client.store_rendered_templates", lambda *_, **__: None)
    return World(tmp_path, make_user, signed_in, admin_user)


def test_the_table_knows_every_route_and_no_other():
    names = {name for name, _ in routes()}
    assert sorted(name for name in names if table.rule_for(name) is None) == []
    assert sorted(table.ROUTES.keys() - names) == []


def visitors_to(name, method, allowed):
    """Leaves out, for speed, only visits that another visit stands for."""
    visitors = set(table.VISITORS)
    if not name.startswith("api:") or name == "api:schema":
        visitors -= table.TOKENS - {"full token"}
    if allowed >= table.SENIORS:
        visitors -= table.SUPERUSER
    if method == "post" and allowed == table.STAFF:
        visitors -= table.OFFICERS
    if name not in table.ROUTES:
        visitors -= {"other client", "full token"} | (table.SENIORS if "officer" in allowed else set())
    return sorted(visitors)


def faults_of(visit, world, *, visitor, method, address, is_allowed):
    response = visit.response
    if response.status_code >= 500:
        yield f"fails with {response.exc_info and response.exc_info[1]!r}"
    elif visit.is_refused == is_allowed:
        yield f"is {'refused' if is_allowed else 'let in'} with {response.status_code}"
    # Each person's own second factor is theirs to change, and its pages note their own use.
    own = {"mfa_authenticator"} if visitor in table.SIGNED_IN and address.startswith("/accounts/2fa/") else set()
    if (method == "get" or not is_allowed or visitor == "auditor") and visit.tables_written - own:
        yield f"writes to {sorted(visit.tables_written)}"
    if visitor in OUTSIDERS and INTERNAL[:12].encode() in visit.content:
        yield "shows an internal note"
    reference = world.complaint.reference
    if visitor in STRANGERS and reference not in address and reference.encode() in visit.content:
        yield "shows the owner's complaint"
    if response.get("Content-Type", "").startswith(("text/html", "image/svg")):
        policy = dict(each.split(" ", 1) for each in response.get("Content-Security-Policy", "no policy").split("; "))
        scripts = {"'self'", "'unsafe-eval'"} if address.startswith("/admin/") else {"'self'"}
        if policy.get("default-src") != "'self'" or set(policy.get("script-src", "").split()) != scripts:
            yield "lacks the content security policy"


def test_each_route_lets_in_only_those_whom_the_table_names(world):
    faults, changed = [], set()
    for name, path in routes():
        address = world.address(name, path)
        for method, allowed in table.rule_for(name)._asdict().items():
            body = FORM if method == "post" and not name.startswith("api:") else None
            for visitor in visitors_to(name, method, allowed):
                visit = world.visit(visitor, method, address, body)
                about = {"visitor": visitor, "method": method, "address": address, "is_allowed": visitor in allowed}
                faults += [f"{name}: {method} by {visitor} {fault}" for fault in faults_of(visit, world, **about)]
                changed |= {name} if visit.tables_written else set()
    assert not faults, "\n".join(faults)
    # The same requests do change things for those who may, so the watch on writing can fail.
    assert {"area:accept_offer", "admin:disputes_complaint_step", "admin:brokerage_holiday_add"} <= changed


def test_an_auditor_can_take_no_step_and_run_no_action(world):
    for step in STEPS:
        visit = world.visit(
            "auditor", "post", reverse("admin:disputes_complaint_step", args=[world.others.pk, step]), FORM
        )
        assert (visit.response.status_code, visit.tables_written) == (403, set()), step
    written = set()
    for model, model_admin in admin.site._registry.items():
        address = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
        chosen = {"_selected_action": list(model.objects.values_list("pk", flat=True)), "post": "yes"}
        for action in ("delete_selected", *(model_admin.actions or ())):
            assert not world.visit("auditor", "post", address, chosen | {"action": action}).tables_written, action
        if model._meta.model_name == "holiday":
            written = world.visit("officer", "post", address, chosen | {"action": "delete_selected"}).tables_written
    assert "brokerage_holiday" in written


def test_no_route_takes_a_sessions_post_without_its_csrf_token(world):
    strict = Client(enforce_csrf_checks=True)
    for name, path in routes():
        for visitor in table.rule_for(name).post & {"owner", "superuser"}:
            visit = world.visit(visitor, "post", world.address(name, path), FORM, http=strict)
            assert (visit.response.status_code, visit.tables_written) == (403, set()), name


def test_files_reach_only_their_owner_and_staff(world):
    paths, letter = dict(routes()), blobs.read(world.letter.sha256)
    files = {
        letter: ("area:letter", "admin:disputes_complaint_letter", "api:letter-pdf"),
        OWNERS_FILE: ("area:attachment", "admin:disputes_complaint_attachment", "api:attachment-download"),
        b"<svg": ("area:chart", "admin:disputes_complaint_chart"),
        b"1.09500": ("area:server_log",),
    }
    entitled = {"area": table.OWNER, "admin": table.STAFF, "api": table.READERS}
    for content, names in files.items():
        for name in names:
            address = world.address(name, paths[name])
            served = {each for each in table.VISITORS if content in world.visit(each, "get", address).content}
            assert served == entitled[name.partition(":")[0]], name

    mine, theirs = world.complaint.reference, world.others.reference
    assert b"70707" in world.visit("other client", "get", reverse("area:server_log", args=[theirs])).content
    assert b"70707" not in world.visit("owner", "get", reverse("area:server_log", args=[mine])).content
    borrowed = {"letter": world.letter.pk, "attachment": world.attachment.pk, "chart": 1}
    for name, pk in borrowed.items():
        assert world.visit("other client", "get", reverse(f"area:{name}", args=[theirs, pk])).is_refused, name
    offer = reverse("area:accept_offer", args=[theirs, world.offered.proposal.pk])
    assert not world.visit("other client", "post", offer).tables_written
    assert world.visit("owner", "get", reverse("area:attachment", args=[mine, world.notes_file.pk])).is_refused
