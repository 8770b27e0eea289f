import base64
import io
import re
from datetime import timedelta

import pytest
from django.contrib.admin.models import LogEntry
from django.core.management import CommandError, call_command
from django.urls import reverse
from django.utils import timezone

from brokerage.models import Client
from disputes.models import ApiToken

ADD = "/admin/disputes/apitoken/add/"


def add_token(*arguments):
    printed = io.StringIO()
    call_command("add_token", *arguments, stdout=printed)
    return printed.getvalue().strip()


def status_with(http, secret):
    return http.get("/api/v1/complaints/", headers={"Authorization": f"Bearer {secret}"}).status_code


def test_the_command_prints_a_working_secret_and_stores_none(db, client):
    owner = Client.objects.create(name="Made-up", external_id="C7")
    secret = add_token("Portal", "--scope", "complaints:read", "--client", "C7", "--days", "2")
    assert status_with(client, secret) == 200
    token = ApiToken.objects.get()
    assert (token.client, token.expires_at - token.created_at) == (owner, timedelta(days=2))
    assert token.last_used_at is not None
    assert secret[10:] not in str(ApiToken.objects.values().get())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["Portal", "--client", "C8"], "no client has"),
        (["Portal", "--client", ""], "no client has"),
        (["Portal", "--client", "C7"], "neither push evidence"),
        (["Portal", "--days", "99999999999"], "--days"),
        ([" "], "name"),
    ],
)
def test_the_command_names_what_is_wrong(db, arguments, cause):
    Client.objects.create(name="Made-up", external_id="C7")
    Client.objects.create(name="Made-up, with no external ID")
    with pytest.raises(CommandError, match=cause):
        add_token(*arguments, "--scope", "evidence")
    assert not ApiToken.objects.exists()


def test_a_senior_officer_sees_the_secret_once_and_can_revoke_it(as_senior_officer, senior_officer, client):
    made = as_senior_officer.post(ADD, {"name": "Portal", "scopes": ["complaints:write"]})
    secret, token = re.search(r'id="secret"[^>]*>([^<]+)', made.text)[1], ApiToken.objects.get()
    assert (status_with(client, secret), token.created_by) == (200, senior_officer)
    assert "no-store" in made["Cache-Control"]
    page = as_senior_officer.get(reverse("admin:disputes_apitoken_change", args=[token.pk]))
    assert token.prefix in page.text
    assert secret not in page.text + str(list(LogEntry.objects.values()))
    as_senior_officer.post(reverse("admin:disputes_apitoken_revoke", args=[token.pk]))
    assert status_with(client, secret) == 401


@pytest.mark.parametrize("wrong", [{"scopes": []}, {"scopes": ["all"]}, {"expires_at": "2020-01-01 00:00:00"}])
def test_the_admin_refuses_a_token_that_could_do_nothing(as_senior_officer, wrong):
    response = as_senior_officer.post(ADD, {"name": "Portal", "scopes": ["evidence"]} | wrong)
    assert list(response.context["adminform"].form.errors) == list(wrong)


def test_an_officer_neither_makes_nor_revokes_one(as_officer, api):
    assert as_officer.post(ADD, {"name": "Mine", "scopes": ["evidence"]}).status_code == 403
    assert as_officer.post(reverse("admin:disputes_apitoken_revoke", args=[api.token.pk])).status_code == 403
    assert (ApiToken.objects.count(), api.get("imports/").status_code) == (1, 200)


def test_an_expired_token_is_told_so(api):
    ApiToken.objects.update(expires_at=timezone.now())
    response = api.get("complaints/")
    assert (response.status_code, response.json()["detail"]) == (401, "This token has expired.")
    assert response["WWW-Authenticate"] == "Bearer"


def test_no_session_password_or_stored_hash_opens_the_api(api, as_senior_officer, senior_officer, password, client):
    basic = base64.b64encode(f"{senior_officer.email}:{password}".encode()).decode()
    assert as_senior_officer.get("/api/v1/complaints/").status_code == 401
    assert client.get("/api/v1/complaints/", headers={"Authorization": f"Basic {basic}"}).status_code == 401
    assert [status_with(client, each) for each in (api.token.sha256, api.token.prefix, "", "é\0")] == [401] * 4


def test_a_token_for_one_client_reaches_nothing_of_another(scene, settled, caller, body):
    own, other = caller(client=scene.account.client), caller(client=scene.add_account("5002").client)
    for path in ("complaints/", "letters/", "remedies/", "entries/"):
        assert own.rows(path)
        assert other.rows(path) == []
    unknown = other.post("complaints/", body | {"login": "9999"})
    assert (unknown.status_code, unknown.json()) == (400, other.post("complaints/", body).json())
    assert own.post("complaints/", body).status_code == 201
