import pytest
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.test import Client

pytestmark = pytest.mark.django_db
HOSTS = ["desk.example", "desk.example:81", "DESK.example", "desk.example.", "other.example", "Desk.Example:82"]


@pytest.fixture(autouse=True)
def _two_hosts(settings):
    settings.ALLOWED_HOSTS = ["desk.example", "other.example"]


def post_from_everywhere(http, path, forms):
    """Each of six forms goes with another Host and from another place. Gives the last answer."""
    for number, (host, form) in enumerate(zip(HOSTS, forms, strict=True)):
        answer = http.post(path, form, headers={"host": host}, REMOTE_ADDR=f"192.0.2.{number}")
    return answer


def spellings(email):
    return [email, email.upper(), email.title(), f" {email}", f"{email} ", email]


def test_the_lock_holds_however_the_host_and_the_address_are_spelt(client, client_user, password):
    attempts = zip(spellings(client_user.email), [*["wrong"] * 5, password], strict=True)
    answer = post_from_everywhere(client, "/accounts/login/", [{"login": a, "password": p} for a, p in attempts])
    assert "Too many failed" in answer.text
    assert "_auth_user_id" not in client.session


@pytest.mark.parametrize(
    ("path", "field"),
    [
        ("/accounts/reauthenticate/", "password"),
        ("/accounts/password/change/", "oldpassword"),
        ("/admin/password_change/", "old_password"),
    ],
)
def test_every_form_that_asks_for_the_password_shares_the_lock(as_officer, officer, password, path, field):
    answer = post_from_everywhere(as_officer, path, [{field: each} for each in [*["wrong"] * 5, password]])
    assert "Too many" in answer.text
    form = {"login": officer.email, "password": password}
    assert "Too many failed" in Client().post("/accounts/login/", form, headers={"host": HOSTS[0]}).text


@pytest.mark.parametrize(
    ("path", "fields"),
    [
        ("/accounts/password/change/", ("oldpassword", "password1", "password2")),
        ("/admin/password_change/", ("old_password", "new_password1", "new_password2")),
    ],
)
def test_the_right_password_still_changes_it(as_officer, officer, password, path, fields):
    form = dict(zip(fields, [password, *["another long passphrase"] * 2], strict=True))
    as_officer.post(path, form, headers={"host": HOSTS[0]})
    officer.refresh_from_db()
    assert officer.check_password("another long passphrase")


def test_the_limit_on_codes_holds_too(client, officer, password, code_for):
    TOTP.activate(officer, secret := generate_totp_secret())
    client.post("/accounts/login/", {"login": officer.email, "password": password}, headers={"host": HOSTS[0]})
    codes = [{"code": each} for each in [*["wrong"] * 5, code_for(secret)]]
    assert "Too many failed" in post_from_everywhere(client, "/accounts/2fa/authenticate/", codes).text


def test_the_limit_on_links_holds_too(client, client_user, mailoutbox):
    forms = [{"email": each} for each in spellings(client_user.email)]
    assert (post_from_everywhere(client, "/accounts/password/reset/", forms).status_code, len(mailoutbox)) == (429, 5)
