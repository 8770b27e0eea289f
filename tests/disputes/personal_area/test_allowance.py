from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connections
from django.test import Client
from django.utils import timezone
from lxml import html

from disputes.api import tokens
from disputes.models import ApiToken, Complaint, Message
from disputes.workflow import conversation
from disputes.workflow.attachments import Upload

pytestmark = pytest.mark.mail(sent=False)
MIB = 2**20
LODGING = {"name": "A Made-up Client", "login": "5001", "description": "My words."}


@pytest.fixture(autouse=True)
def _low_rates(settings):
    settings.MESSAGE_RATE, settings.ATTACHMENT_MB_RATE = "2/h", "3/d"


@pytest.fixture
def portal(db):
    secret = tokens.issue(ApiToken(name="Portal", scopes=["complaints:write"]), actor=None, now=timezone.now())
    http = Client(headers={"Authorization": f"Bearer {secret}"})
    return lambda path, fields, **headers: http.post(f"/api/v1/complaints/{path}", fields, headers=headers)


def file_of(megabytes, fill=b"a"):
    return {"attachments": SimpleUploadedFile("a.png", fill * megabytes * MIB)}


def kept_files(data_dir):
    return set(data_dir.glob("files/*/*"))


def typed(response):
    return [each.text.strip() for each in html.fromstring(response.text).iter("textarea")]


def test_messages_are_counted_for_the_client_across_complaints_and_ways_in(scene, complaint, owner, portal, words):
    other, address = scene.lodge(), complaint.get_absolute_url()
    assert owner.post(address, {"text": "", "key": "empty"}).status_code == 200
    assert owner.post(address, {"text": "One.", "key": "one"}).status_code == 302
    assert portal(f"{other.reference}/messages/", {"text": "Two."}, idempotency_key="two").status_code == 201

    page = owner.post(address, {"text": "My words.", "key": "three"}, headers={"accept-language": "es"})
    assert (page.status_code, typed(page), "muchos mensajes" in words(page)) == (429, ["My words."], True)
    answer = portal(f"{complaint.reference}/messages/", {"text": "Three."}, accept_language="fr")
    assert (answer.status_code, answer.json()["code"]) == (429, "throttled")
    assert "beaucoup de messages" in answer.json()["detail"]

    assert owner.post(address, {"text": "One.", "key": "one"}).status_code == 302
    assert portal(f"{other.reference}/messages/", {"text": "Two."}, idempotency_key="two").status_code == 201
    assert Message.objects.count() == 2

    theirs = scene.lodge(account=scene.add_account("5002"))
    assert portal(f"{theirs.reference}/messages/", {"text": "Mine."}).status_code == 201
    Message.objects.update(at=timezone.now() - timedelta(minutes=61))
    assert owner.post(address, {"text": "My words.", "key": "three"}).status_code == 302


def test_attachments_share_one_allowance_and_refused_ones_are_not_kept(scene, settled, owner, portal, words, data_dir):
    lodge, address = f"/lodge/{scene.account.pk}/", settled.get_absolute_url()
    first = LODGING | {"clause": "bonus", "key": "first"}
    assert owner.post(lodge, first | file_of(1)).status_code == 302
    assert portal(f"{settled.reference}/messages/", {"text": "See."} | file_of(1)).status_code == 201
    before, fields = kept_files(data_dir), first | {"key": "second", "text": "My words."}

    for path in (lodge, address, f"{address}appeal/"):
        page = owner.post(path, fields | file_of(2))
        assert (page.status_code, typed(page), "only 1 MB more" in words(page)) == (429, ["My words."], True), path
    assert portal("", LODGING | {"category": "bonus"} | file_of(2)).status_code == 429
    for step in ("messages", "appeal"):
        assert portal(f"{settled.reference}/{step}/", {"text": "See."} | file_of(2)).status_code == 429
    assert kept_files(data_dir) == before

    assert owner.post(address, fields | file_of(1)).status_code == 302
    assert owner.post(lodge, first | file_of(1)).status_code == 302
    assert Complaint.objects.count() == 2


@pytest.mark.django_db(transaction=True)
def test_messages_sent_at_once_do_not_pass_the_limit_together(scene, signed_in):
    complaints = [scene.lodge(), scene.lodge()] * 3
    browsers = [signed_in(scene.user) for _ in complaints]

    def write(browser, complaint):
        try:
            return browser.post(complaint.get_absolute_url(), {"text": "Hello."}).status_code
        finally:
            connections.close_all()

    with ThreadPoolExecutor(len(browsers)) as pool:
        assert sorted(pool.map(write, browsers, complaints)) == [302, 302, 429, 429, 429, 429]


def test_no_number_of_messages_bars_an_appeal(settled, owner, settings):
    settings.MESSAGE_RATE = "0/h"
    owner.post(f"{settled.get_absolute_url()}appeal/", {"text": "I disagree."})
    assert Complaint.objects.get().appealed_at


def test_what_the_desk_sends_or_records_costs_the_client_nothing(settled, owner, officer):
    step = {"uploads": [Upload("a.png", bytes(3 * MIB))], "actor": officer, "now": timezone.now()}
    conversation.write_as_officer(settled.pk, "Ours.", **step)
    conversation.appeal(settled.pk, "Came by post.", **step)
    assert owner.post(settled.get_absolute_url(), {"text": "See."} | file_of(3)).status_code == 302


def test_a_complaint_over_the_rate_of_lodging_leaves_no_file(scene, portal, settings, data_dir):
    settings.ACCOUNT_RATE_LIMITS = {"lodge": "1/h/key"}
    assert portal("", LODGING | {"category": "bonus"}).status_code == 201
    before = kept_files(data_dir)
    assert portal("", LODGING | {"category": "bonus"} | file_of(1)).status_code == 429
    assert kept_files(data_dir) == before
