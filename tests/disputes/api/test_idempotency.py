from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connections

from disputes.models import Complaint, Message


def test_the_same_key_and_body_give_the_same_complaint(api, body):
    first, again = (
        api.post("complaints/", body, key="k"),
        api.post("complaints/", dict(reversed(body.items())), key="k"),
    )
    assert (first.status_code, again.status_code, first.json()) == (201, 201, again.json())
    assert (first.get("Idempotent-Replayed"), again.get("Idempotent-Replayed")) == (None, "true")
    assert Complaint.objects.count() == 1


@pytest.mark.parametrize("change", [{"description": "Other."}, {"login": "5002"}, {"language": "fr"}])
def test_the_same_key_with_another_body_is_a_conflict(scene, api, body, change):
    scene.add_account("5002")
    api.post("complaints/", body, key="k")
    response = api.post("complaints/", body | change, key="k")
    assert (response.status_code, response.json()["code"], Complaint.objects.count()) == (409, "key_reused", 1)


def test_an_attachments_bytes_are_part_of_the_body(api, body):
    def lodge(content):
        return api.upload("complaints/", body | {"attachments": [SimpleUploadedFile("a.txt", content)]}, key="k")

    assert [lodge(content).status_code for content in (b"one", b"one", b"two")] == [201, 201, 409]


def test_a_key_belongs_to_one_token_and_one_route(api, caller, body):
    references = {each.post("complaints/", body, key="k").json()["reference"] for each in (api, caller())}
    assert len(references) == 2
    first, second = (f"complaints/{reference}/messages/" for reference in references)
    statuses = [api.post(path, {"text": "Hello."}, key="m").status_code for path in (first, first, second)]
    assert (statuses, Message.objects.count()) == ([201, 201, 409], 1)


def test_a_refused_request_leaves_its_key_free(api, body):
    assert api.post("complaints/", body | {"name": ""}, key="k").status_code == 400
    assert api.post("complaints/", body, key="k").status_code == 201


@pytest.mark.parametrize("key", ["", "k" * 201, "a b", "é", "\0"])
def test_a_malformed_key_is_refused(api, body, key):
    assert list(api.post("complaints/", body, key=key).json()["fields"]) == ["Idempotency-Key"]


@pytest.mark.django_db(transaction=True)
def test_twins_sent_at_once_lodge_once(api, body):
    def lodge(_):
        try:
            response = type(api)(api.secret).post("complaints/", body, key="k")
            return response.status_code, response.json()["reference"]
        finally:
            connections.close_all()

    with ThreadPoolExecutor(4) as pool:
        answers = set(pool.map(lodge, range(4)))
    assert answers == {(201, Complaint.objects.get().reference)}
