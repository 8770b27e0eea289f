from datetime import timedelta
from datetime import timezone as offset
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from brokerage.models import Account, Server
from disputes import blobs
from disputes.engine.case import Party
from disputes.models import Attachment, Complaint, Mail
from disputes.workflow import conversation, settlement


def read(api, complaint):
    return api.get(f"complaints/{complaint.reference}/").json()


def test_a_lodged_complaint_is_investigated_and_acknowledged(scene, api, body):
    scene.spike()
    in_athens = scene.at("10:05:00").astimezone(offset(timedelta(hours=2))).isoformat()
    response = api.post("complaints/", body | {"occurred_at": in_athens})
    assert (response.status_code, response.json()["state"]) == (201, "received")
    assert response.json()["occurred_at"] == f"{scene.day}T10:05:00Z"
    complaint = scene.fresh(Complaint.objects.get())
    assert (complaint.channel, complaint.recommended) == ("personal_area", "upheld")
    assert [each["kind"] for each in read(api, complaint)["letters"]] == ["acknowledgement"]


def test_all_that_the_terms_require_is_reported_by_field(scene, api):
    response = api.post("complaints/", {"login": "5001"})
    assert response.status_code == 400
    assert {"name", "occurred_at", "tickets", "description"} <= set(response.json()["fields"])
    assert set(response.json()["fields"]) <= {"name", "occurred_at", "tickets", "description", "kind"}
    assert not Complaint.objects.exists()


def test_a_complaint_about_a_withdrawal_needs_no_trade(scene, api):
    given = {"login": "5001", "name": "A Made-up Client", "category": "withdrawal", "description": "It is late."}
    assert api.post("complaints/", given).json()["kind"] == "other"


@pytest.mark.parametrize("field", ["state", "lodged_at", "received_at", "initiated_by", "waived", "ticket"])
def test_the_caller_can_set_nothing_that_is_the_desks(api, body, field):
    assert api.post("complaints/", body | {field: "closed"}).json()["fields"] == {field: ["There is no such field."]}
    assert not Complaint.objects.exists()


def test_a_login_on_two_servers_needs_its_server(scene, api, body):
    second = Account.objects.create(server=Server.objects.create(name="Two"), login="5001", client=scene.account.client)
    assert api.post("complaints/", body).json()["fields"] == {"server": ["Say which server: Test, Two."]}
    api.post("complaints/", body | {"server": "Two"})
    assert Complaint.objects.get().account == second


def test_attachments_come_by_multipart_and_go_back_as_downloads(api, body):
    page = SimpleUploadedFile("chart.html", b"<b>chart</b>", "text/html")
    lodged = api.upload("complaints/", body | {"tickets": ["101", "102"], "attachments": [page]}).json()
    assert lodged["tickets"] == ["101", "102"]
    response = api.get(lodged["attachments"][0]["download"])
    assert response.getvalue() == b"<b>chart</b>"
    assert response["Content-Type"] == "application/octet-stream"
    assert response["Content-Disposition"] == 'attachment; filename="chart.html"'


def test_lodging_is_limited_for_each_account_and_only_new_complaints_count(scene, api, body, settings):
    settings.ACCOUNT_RATE_LIMITS = {"lodge": "2/h/key"}
    scene.add_account("5002")
    assert [api.post("complaints/", body | {"name": ""}).status_code for _ in range(3)] == [400] * 3
    assert [api.post("complaints/", body, key=key).status_code for key in "aaabca"] == [201, 201, 201, 201, 429, 201]
    assert Complaint.objects.count() == Mail.objects.count() == 2
    assert api.post("complaints/", body | {"login": "5002"}).status_code == 201


def test_a_message_answers_a_question_and_notes_stay_inside(api, complaint, officer):
    note = conversation.note(complaint.pk, "A secret.", actor=officer, now=timezone.now())
    hidden = Attachment.objects.create(complaint=complaint, message=note, name="n", size=1, sha256=blobs.keep(b"n"))
    conversation.write_as_officer(complaint.pk, "Which terminal?", asks=True, actor=officer, now=timezone.now())
    path = f"complaints/{complaint.reference}/messages/"
    assert read(api, complaint)["state"] == "awaiting_client"
    assert api.post(path, {"text": "The phone."}).status_code == 201
    assert [(each["kind"], each["text"]) for each in api.rows(path)] == [
        ("to_client", "Which terminal?"),
        ("from_client", "The phone."),
    ]
    assert (read(api, complaint)["state"], read(api, complaint)["attachments"]) == ("in_review", [])
    assert api.get(f"attachments/{hidden.pk}/download/").status_code == 404


def test_a_proposal_does_not_show_until_it_is_an_offer(scene, api, complaint, officer, goodwill):
    before = read(api, complaint)
    assert not {"upheld", "620.00"} & set(map(str, before.values()))
    assert scene.decide(complaint, officer, goodwill).state == "awaiting_second"
    assert read(api, complaint) == before
    assert len(api.rows("complaints/", state="in_review")) == 1
    assert api.get("complaints/", state="awaiting_second").status_code == 400
    answer = {"offer": complaint.proposal.pk, "answer": "accept"}
    assert api.post(f"complaints/{complaint.reference}/answer-offer/", answer).status_code == 409


def test_a_decision_shows_only_once_it_is_settled(scene, api, complaint, officer):
    assert scene.decide(complaint, officer, settle=False).state == "settling"
    assert (read(api, complaint)["state"], read(api, complaint)["decisions"]) == ("in_review", [])
    assert api.rows("remedies/") == []
    settlement.settle(complaint.pk, now=timezone.now())
    (decision,) = read(api, complaint)["decisions"]
    assert (decision["outcome"], decision["total"], decision["currency"]) == ("upheld", "620.00", "USD")
    assert decision["clauses"] == complaint.decisions.get().verdict["clauses"] != []
    assert "620.00" in decision["remedies"][0]["description"]
    (breakdown,) = decision["breakdowns"]
    assert sum(Decimal(each["amount"]) for each in breakdown["parts"]) == Decimal(breakdown["total"]) == -510


def test_a_decision_that_was_dropped_never_shows(scene, api, complaint, officer):
    scene.decide(complaint, officer, settle=False)
    scene.import_log("11:00:00,correction,101,,,,,,,620.00,by hand", covers_from=f"{scene.day} 10:59:00")
    settlement.settle(complaint.pk, now=timezone.now())
    settlement.return_to_review(complaint.pk, reason="Paid before.", actor=officer, now=timezone.now())
    assert complaint.decisions.count() == 1
    assert (read(api, complaint)["decisions"], api.rows("remedies/")) == ([], [])


@pytest.mark.parametrize(("answer", "state", "paid"), [("accept", "closed", ["50.00"]), ("decline", "in_review", [])])
def test_an_offer_is_answered_once(scene, api, complaint, officer, senior_officer, goodwill, answer, state, paid):
    scene.decide(complaint, officer, goodwill, second=senior_officer)
    offer, path = read(api, complaint)["offer"], f"complaints/{complaint.reference}/answer-offer/"
    assert (offer["amount"], offer["currency"], offer["reason"]) == ("50.00", "USD", "With regret.")
    assert api.post(path, {"offer": offer["id"] + 1, "answer": answer}).status_code == 409
    given = {"offer": offer["id"], "answer": answer}
    assert [api.post(path, given, key=key).status_code for key in "aab"] == [200, 200, 409]
    scene.work()
    shown = read(api, complaint)
    assert (shown["state"], shown["offer"]) == (state, None)
    assert [each["amount"] for each in api.rows("entries/")] == paid
    assert not any(each["clauses"] for each in shown["decisions"])


def test_an_undecided_complaint_can_be_withdrawn_but_not_appealed(api, complaint):
    path = f"complaints/{complaint.reference}/"
    assert (read(api, complaint)["may_withdraw"], read(api, complaint)["may_appeal"]) == (True, False)
    assert api.post(f"{path}appeal/", {"text": "No."}).json()["code"] == "conflict"
    assert api.post(f"{path}withdraw/", {"reason": "My mistake."}).json()["state"] == "withdrawn"
    assert api.post(f"{path}withdraw/").status_code == 409


def test_a_decision_can_be_appealed_once(api, settled):
    path = f"complaints/{settled.reference}/appeal/"
    assert api.post(path, {"text": " "}).status_code == 400
    appealed = api.post(path, {"text": "Too little."}).json()
    assert (appealed["state"], appealed["may_appeal"], len(appealed["decisions"])) == ("received", False, 1)
    assert api.post(path, {"text": "Too little."}).status_code == 409


def test_a_letter_is_served_as_issued_or_not_at_all(api, settled):
    (letter,) = api.rows("letters/", complaint=settled.reference, kind="decision")
    response = api.http.get(letter["pdf"], headers={"Accept": "application/pdf"})
    assert (response["Content-Type"], response.getvalue()) == ("application/pdf", blobs.read(letter["sha256"]))
    assert "no-store" in response["Cache-Control"]
    blobs.path_of(letter["sha256"]).write_bytes(b"changed")
    assert api.get(letter["pdf"]).json()["code"] == "file_damaged"


def test_the_client_sees_the_companys_own_dispute_but_cannot_withdraw_it(scene, api):
    dispute = scene.lodge(initiated_by=Party.COMPANY)
    assert (read(api, dispute)["initiated_by"], read(api, dispute)["may_withdraw"]) == ("company", False)
    assert api.post(f"complaints/{dispute.reference}/withdraw/").status_code == 409
