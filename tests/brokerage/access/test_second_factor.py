import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.core.management import call_command
from django.test import Client

pytestmark = pytest.mark.django_db
ENROL = "/accounts/2fa/totp/activate/"
PROVE = "/accounts/2fa/authenticate/"


@pytest.fixture
def secret(officer):
    secret = generate_totp_secret()
    TOTP.activate(officer, secret)
    return secret


@pytest.fixture
def after_password(officer, password):
    def sign_in():
        http = Client()
        http.post("/accounts/login/", {"login": officer.email, "password": password})
        return http

    return sign_in


def is_let_in(http):
    return http.get("/admin/").status_code == 200


def test_staff_with_no_second_factor_can_only_enrol(after_password, code_for):
    http = after_password()
    for address in ("/admin/", "/admin/brokerage/", "/accounts/password/change/", "/accounts/2fa/recovery-codes/"):
        assert http.get(address).url == ENROL
    http.get(ENROL)
    http.post(ENROL, {"code": "wrong"})
    assert not is_let_in(http)
    secret = http.get(ENROL).context["form"].secret
    http.post(ENROL, {"code": code_for(secret)})
    assert is_let_in(http)


def test_a_password_alone_does_not_let_staff_in(secret, after_password, code_for):
    http = after_password()
    http.post(PROVE, {"code": "wrong"})
    assert not is_let_in(http)
    http.post(PROVE, {"code": code_for(secret)})
    assert is_let_in(http)


def test_a_recovery_code_works_once(secret, officer, after_password):
    code = RecoveryCodes.activate(officer).get_unused_codes()[0]
    first, second = after_password(), after_password()
    first.post(PROVE, {"code": code})
    second.post(PROVE, {"code": code})
    assert (is_let_in(first), is_let_in(second)) == (True, False)


def test_guessing_codes_is_stopped(secret, after_password, code_for):
    http = after_password()
    for _ in range(6):
        http.post(PROVE, {"code": "wrong"})
    http.post(PROVE, {"code": code_for(secret)})
    assert not is_let_in(http)


def test_a_session_from_before_enrolment_must_prove_the_factor(officer, after_password, code_for):
    http = after_password()
    TOTP.activate(officer, secret := generate_totp_secret())
    for address in ("/admin/", ENROL, "/accounts/2fa/recovery-codes/download/"):
        assert http.get(address).url.startswith("/accounts/2fa/reauthenticate/")
    http.post("/accounts/2fa/reauthenticate/", {"code": code_for(secret)})
    assert is_let_in(http)


def test_the_admins_own_login_signs_nobody_in(client, officer, password):
    answer = client.post("/admin/login/", {"username": officer.email, "password": password})
    assert answer.url.startswith("/accounts/login/")
    assert "_auth_user_id" not in client.session


def test_a_password_reset_still_asks_for_the_factor(client, officer, secret, mailoutbox, set_password):
    client.post("/accounts/password/reset/", {"email": officer.email})
    assert set_password(client, mailoutbox[0].body, "another passphrase").url == PROVE
    assert not is_let_in(client)


def test_a_superuser_needs_the_factor_too(client, admin_user):
    client.force_login(admin_user)
    assert client.get("/admin/").url == ENROL


def test_staff_cannot_turn_the_factor_off(as_officer, secret):
    assert as_officer.post("/accounts/2fa/totp/deactivate/").context["form"].errors
    assert Authenticator.objects.count() == 1


def test_a_lost_device_ends_the_factor_and_every_session(as_officer, officer, secret):
    call_command("add_staff", officer.email, "--role=officer", "--lost-device")
    assert not Authenticator.objects.exists()
    assert not is_let_in(as_officer)


def test_the_demo_may_waive_the_factor(after_password, settings):
    settings.REQUIRE_STAFF_MFA = False
    assert is_let_in(after_password())


def test_a_client_is_refused_the_admin(as_client):
    assert as_client.get("/admin/", follow=True).status_code == 403


def test_an_older_session_gives_the_password_again_before_enrolling(after_password, password, settings):
    http = after_password()
    settings.ACCOUNT_REAUTHENTICATION_TIMEOUT = 0
    asked = http.get(ENROL, follow=True)
    assert asked.resolver_match.url_name == "account_reauthenticate"
    assert http.post("/accounts/reauthenticate/", {"password": password, "next": ENROL}).url == ENROL
