import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.test import Client as HttpClient

from brokerage.access.invitations import invite
from brokerage.access.roles import Role, role_of
from brokerage.market.errors import InputError
from brokerage.models import Client

pytestmark = pytest.mark.django_db


@pytest.fixture
def ana():
    return Client.objects.create(name="Ana O'Made-Up", email="Ana@Example.com", language="es")


def test_an_invited_client_sets_a_password_by_a_link_in_their_language(ana, client, mailoutbox, set_password):
    user = invite(ana)
    assert (mailoutbox[0].to, mailoutbox[0].subject) == (["ana@example.com"], "Su invitación a Tickcourt")
    assert "Ana O'Made-Up" in mailoutbox[0].body
    set_password(client, mailoutbox[0].body, "a long passphrase")
    assert client.session["_auth_user_id"] == str(user.pk)
    assert client.cookies["django_language"].value == "es"
    assert role_of(User.objects.get()) is Role.CLIENT


def test_a_link_works_once(ana, client, mailoutbox, set_password):
    invite(ana)
    set_password(client, mailoutbox[0].body, "a long passphrase")
    assert "no longer works" in HttpClient().get(mailoutbox[0].body.split()[-1]).text


def test_inviting_twice_makes_one_user(ana):
    assert invite(ana) == invite(Client.objects.get())


def test_a_new_address_ends_the_old_password(client_user, password):
    client_user.client.email = "new@example.com"
    user = invite(client_user.client)
    assert user.email == "new@example.com"
    assert not user.check_password(password)


def test_a_client_is_not_given_someone_elses_user(ana, officer, client_user):
    for user in (officer, client_user):
        ana.email = user.email.upper()
        with pytest.raises(InputError, match="already signs in someone else"):
            invite(ana)


def test_a_client_with_no_address_is_named(ana):
    ana.email = ""
    with pytest.raises(InputError, match="Made-Up has no e-mail address"):
        invite(ana)


def test_add_staff_prints_a_link_that_leads_to_enrolment(client, capsys, mailoutbox, set_password):
    call_command("add_staff", "sam@example.com", "--role=senior", "--name=Sam Made-Up")
    set_password(client, capsys.readouterr().out, "a long passphrase")
    assert client.get("/admin/").url == "/accounts/2fa/totp/activate/"
    assert role_of(User.objects.get()) is Role.SENIOR_OFFICER
    assert mailoutbox[0].to == ["sam@example.com"]


def test_add_staff_refuses_a_client_and_a_bad_address(client_user):
    with pytest.raises(CommandError, match="signs in a client"):
        call_command("add_staff", client_user.email, "--role=officer")
    with pytest.raises(CommandError, match="not an e-mail address"):
        call_command("add_staff", "sam", "--role=officer")
