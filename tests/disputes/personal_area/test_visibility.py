import pytest
from django.urls import reverse
from django.utils import timezone

from disputes.models import Desk
from disputes.personal_area.urls import urlpatterns
from disputes.workflow import conversation
from disputes.workflow.attachments import Upload


@pytest.fixture
def visit_all(scene, settled, officer):
    """The status of each route that names something of the scene's client."""
    conversation.write_as_officer(settled.pk, "Here.", uploads=[Upload("a", b"a")], actor=officer, now=timezone.now())
    values = {
        "account_id": scene.account.pk,
        "reference": settled.reference,
        "letter_id": settled.letters.first().pk,
        "attachment_id": settled.attachments.get().pk,
        "number": 1,
        "proposal_id": 1,
    }

    def visit(http, **changed):
        statuses = {}
        for route in (each for each in urlpatterns if each.pattern.converters):
            arguments = {name: (values | changed)[name] for name in route.pattern.converters}
            send = http.post if "proposal_id" in arguments or route.name == "take_suggestion" else http.get
            statuses[route.name] = send(reverse(f"area:{route.name}", kwargs=arguments)).status_code
        return statuses

    return visit


def test_only_the_owner_finds_an_account_a_complaint_or_its_files(scene, visit_all, owner, signed_in, client, officer):
    assert set(visit_all(owner).values()) == {200, 302}
    assert set(visit_all(owner, reference="TC-2024-UNKNOWN", account_id=10**30).values()) == {404}
    assert set(visit_all(signed_in(scene.add_account("6001").client.user)).values()) == {404}
    assert set(visit_all(signed_in(officer)).values()) == {403}
    assert set(visit_all(client).values()) == {302}


def test_anothers_file_is_not_served_under_ones_own_reference(scene, visit_all, signed_in):
    other = scene.add_account("6001")
    statuses = visit_all(signed_in(other.client.user), reference=scene.lodge(account=other).reference)
    assert [statuses[name] for name in ("complaint", "letter", "attachment", "chart")] == [200, 404, 404, 404]


def test_the_home_page_lists_only_ones_own(scene, complaint, owner, words):
    others = scene.lodge(account=scene.add_account("6001"))
    answer = owner.get("/")
    assert [each in words(answer) for each in (complaint.reference, "Account 5001")] == [True, True]
    assert [each in words(answer) for each in (others.reference, "Account 6001")] == [False, False]
    assert "no-store" in answer["Cache-Control"]


def test_staff_go_to_the_admin_and_strangers_to_the_brokers_sign_in(as_officer, client):
    Desk.objects.create(pk=1, broker_name="Made-up Markets")
    assert as_officer.get("/").url == "/admin/"
    assert "Sign in · Made-up Markets" in " ".join(client.get("/", follow=True).text.split())
