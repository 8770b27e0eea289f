import pytest
from django.core.management import call_command

from brokerage.access.limits import allow

pytestmark = pytest.mark.django_db


def test_a_client_signs_in_by_address_in_any_case(client, client_user, password):
    answer = client.post("/accounts/login/", {"login": client_user.email.upper(), "password": password})
    assert answer.url == "/"
    assert client.session["_auth_user_id"] == str(client_user.pk)


def test_after_five_wrong_passwords_even_the_right_one_must_wait(client, client_user, password):
    for attempt in [*["wrong"] * 5, password]:
        answer = client.post("/accounts/login/", {"login": client_user.email, "password": attempt})
    assert "Too many failed" in answer.text
    assert "_auth_user_id" not in client.session


def test_a_flood_gets_the_429_page(client):
    for _ in range(21):
        answer = client.post("/accounts/password/reset/", {"email": "nobody@example.com"})
    assert (answer.status_code, "Too many attempts" in answer.text) == (429, True)


def test_nobody_signs_up(client):
    assert client.get("/accounts/signup/").status_code == 404


def test_a_reset_link_leads_to_the_site_whatever_host_was_asked(client, client_user, mailoutbox, settings):
    settings.ALLOWED_HOSTS = ["*"]
    client.post("/accounts/password/reset/", {"email": client_user.email}, headers={"host": "other.example"})
    assert f"{settings.SITE_URL}/accounts/password/reset/key/" in mailoutbox[0].body


def test_lodging_is_limited_for_each_user_in_the_database(settings, rf, client_user, officer):
    settings.CACHES = {"default": {"BACKEND": "django.core.cache.backends.db.DatabaseCache", "LOCATION": "counts"}}
    call_command("createcachetable")
    settings.ACCOUNT_RATE_LIMITS = {"lodge": "2/h/key"}
    request = rf.post("/")
    request.user = client_user
    assert [allow(request, "lodge") for _ in range(3)] == [True, True, False]
    request.user = officer
    assert allow(request, "lodge")
    assert [allow("token:1", "lodge") for _ in range(3)] == [True, True, False]


def test_a_mistyped_limit_is_not_taken_for_no_limit():
    with pytest.raises(KeyError):
        allow("token:1", "lodeg")
