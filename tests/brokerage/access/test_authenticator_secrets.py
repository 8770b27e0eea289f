import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.core.cache import cache
from django.core.management import CommandError, call_command
from django.test import Client

from brokerage.site.secret_key import kept_secret_key

pytestmark = pytest.mark.django_db
ONE_KEY, ANOTHER_KEY = "a made-up key, " * 3, "another made-up key, " * 2


@pytest.fixture
def enrol(officer, code_for):
    """Gives a code from the app and a recovery code."""

    def activate(user=officer):
        TOTP.activate(user, secret := generate_totp_secret())
        return code_for(secret), RecoveryCodes.activate(user).get_unused_codes()[0]

    return activate


@pytest.fixture
def prove(officer, password):
    def sign_in(code):
        cache.clear()
        http = Client()
        http.post("/accounts/login/", {"login": officer.email, "password": password})
        answer = http.post("/accounts/2fa/authenticate/", {"code": code})
        return answer, http.get("/admin/").status_code == 200

    return sign_in


def stored():
    return list(Authenticator.objects.order_by("pk").values_list("data", flat=True))


def test_neither_the_secret_nor_the_seed_is_stored_as_it_is(officer):
    TOTP.activate(officer, secret := generate_totp_secret())
    RecoveryCodes.activate(officer)
    app, codes = stored()
    assert secret not in app["secret"]
    assert not set(codes["seed"]) <= set("0123456789abcdef")


def test_a_wrong_key_lets_nobody_in_and_says_why(enrol, prove, settings, caplog):
    codes = enrol()
    settings.SECRET_KEY = ANOTHER_KEY
    for code in (*codes, "000000"):
        answer, is_let_in = prove(code)
        assert (answer.status_code, "lacks the key" in answer.text, is_let_in) == (503, True, False)
    assert "OLD_AUTHENTICATOR_KEY" in caplog.text


@pytest.mark.parametrize("name", ["SECRET_KEY", "AUTHENTICATOR_KEY"])
def test_after_rotation_the_old_key_is_not_needed_and_opens_nothing(enrol, prove, settings, name):
    setattr(settings, name, ONE_KEY)
    from_app, recovery = enrol()
    setattr(settings, name, ANOTHER_KEY)
    settings.OLD_AUTHENTICATOR_KEY = ONE_KEY
    assert prove(recovery)[1]
    call_command("rotate_authenticator_key")
    settings.OLD_AUTHENTICATOR_KEY = ""
    assert (prove(from_app)[1], prove(recovery)[1]) == (True, False)
    setattr(settings, name, ONE_KEY)
    assert prove(from_app)[0].status_code == 503


def test_an_installation_takes_up_keys_of_its_own_and_loses_nothing(enrol, prove, settings, data_dir):
    settings.SECRET_KEY = kept_secret_key(data_dir)
    from_app, _ = enrol()
    settings.SECRET_KEY, settings.AUTHENTICATOR_KEY = ONE_KEY, ANOTHER_KEY
    assert prove(from_app)[1]


def test_rotation_changes_nothing_and_names_the_user_if_one_secret_cannot_be_read(enrol, auditor, settings):
    enrol()
    settings.AUTHENTICATOR_KEY = ONE_KEY
    enrol(auditor)
    settings.AUTHENTICATOR_KEY, before = ANOTHER_KEY, stored()
    with pytest.raises(CommandError, match=f"nothing was changed.* of {auditor.email}. Set"):
        call_command("rotate_authenticator_key")
    assert stored() == before
    call_command("add_staff", auditor.email, "--role=auditor", "--lost-device")
    call_command("rotate_authenticator_key")
    assert stored()[0] != before[0]


@pytest.mark.parametrize(
    ("name", "value"), [("AUTHENTICATOR_KEY", "short"), ("MESSAGE_RATE", "many"), ("ATTACHMENT_MB_RATE", "500MB/d")]
)
def test_an_unusable_setting_is_named(settings, name, value):
    setattr(settings, name, value)
    with pytest.raises(CommandError, match=name):
        call_command("check")
