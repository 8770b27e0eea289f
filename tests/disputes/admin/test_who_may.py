import pytest
from django.urls import reverse

from disputes.admin.steps import STEPS
from disputes.models import Complaint, Mail
from ledger.models import Entry, Handover


def rows(settled):
    return {
        "disputes/mail": Mail.objects.first().pk,
        "ledger/entry": Entry.objects.get().pk,
        "ledger/handover": Handover.objects.get().pk,
    }


def test_an_auditor_sees_every_page_in_the_sidebar_and_is_offered_no_step(visit, auditor, settled):
    desk = visit(auditor).case(settled)
    assert "620.00 USD" in desk.text("entries") and not desk.tree.xpath("//main//form | //*[@id='steps']")
    links = desk.tree.xpath("//*[@id='nav-sidebar-apps']//a/@href")
    assert "/admin/ledger/entry/" in links and "/admin/auth/user/" not in links
    for link in [*links, *(f"/admin/{model}/{pk}/change/" for model, pk in rows(settled).items())]:
        assert desk.open(link).response.status_code == 200, link


def test_an_auditor_can_take_no_step(as_auditor, settled):
    steps = [*(f"step/{name}" for name in STEPS), "approve", "decide", "goodwill", "second"]
    addresses = [
        *(f"{settled.get_admin_url()}{step}/" for step in steps),
        *(reverse(f"admin:disputes_complaint_{name}") for name in ("assign", "record", "open")),
        reverse("admin:disputes_mail_retry", args=[Mail.objects.first().pk]),
        reverse("admin:ledger_handover_csv"),
        reverse("admin:disputes_desk_change", args=[1]),
        reverse("admin:disputes_terms_add"),
    ]
    assert {as_auditor.post(address, {"reason": "x", "text": "x"}).status_code for address in addresses} == {403}


def test_opening_a_steps_page_changes_nothing(as_officer, complaint):
    for step in [*(f"step/{name}" for name in STEPS), "approve", "decide", "goodwill"]:
        assert as_officer.get(f"{complaint.get_admin_url()}{step}/?reason=x&do=confirm").status_code == 200, step
    assert Complaint.objects.get().history_length == complaint.history_length


def test_not_even_a_superuser_has_a_generic_form_for_the_record(admin_client, settled):
    for model, pk in (rows(settled) | {"disputes/complaint": settled.pk}).items():
        for ending in ("add/", f"{pk}/change/", f"{pk}/delete/"):
            assert admin_client.post(f"/admin/{model}/{ending}", {"post": "yes"}).status_code in (403, 404), model


@pytest.mark.parametrize("address", ["/admin/disputes/desk/1/change/", "/admin/disputes/terms/add/"])
def test_only_a_senior_officer_changes_the_set_up(as_officer, address):
    assert as_officer.post(address, {}).status_code == 403


def test_staff_with_no_role_see_no_complaint(visit, officer, complaint):
    officer.groups.clear()
    desk = visit(officer)
    assert complaint.reference not in desk.open("/admin/").text()
    assert desk.case(complaint).response.status_code == 403
