"""Addresses are changed here by `update`, which runs none of the project's code, as any writer might."""

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.test import Client as HttpClient
from django.utils.http import int_to_base36

from brokerage.access.invitations import invitation_link, invite
from brokerage.access.roles import Role, role_of
from brokerage.models import Client

pytestmark = pytest.mark.django_db
NEW, NEW_PASSWORD = "new@example.com", "another long passphrase"


@pytest.fixture
def ask_for_link(mailoutbox):
    def ask(email):
        mailoutbox.clear()
        HttpClient().post("/accounts/password/reset/", {"email": email})
        assert all(mail.to == [email.lower()] for mail in mailoutbox)
        return [mail.body for mail in mailoutbox]

    return ask


@pytest.fixture(params=["client", "officer"])
def user(request, make_user):
    return make_user(request.param)


def move(user, email):
    rows = User.objects.filter(pk=user.pk) if user.is_staff else Client.objects.filter(user=user)
    rows.update(email=email)


def who_signs_in(email, password):
    http = HttpClient()
    http.post("/accounts/login/", {"login": email, "password": password})
    return User.objects.filter(pk=http.session.get("_auth_user_id")).first()


@pytest.mark.parametrize("address", [NEW, ""])
def test_the_old_address_gets_no_link_and_signs_nobody_in(user, ask_for_link, password, address):
    move(user, address)
    assert ask_for_link(user.email) == []
    assert who_signs_in(user.email, password) is None


def test_a_link_sent_before_the_change_stops_working_even_if_it_is_already_open(user, client):
    link = invitation_link(user)
    form = client.get(link).url
    move(user, NEW)
    assert "no longer works" in HttpClient().get(link).text
    assert "no longer works" in client.post(form, {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD}).text
    assert not User.objects.get().check_password(NEW_PASSWORD)


def test_the_new_address_is_a_way_in(user, client, ask_for_link, set_password):
    move(user, "New@Example.com")
    set_password(client, *ask_for_link(NEW.upper()), NEW_PASSWORD)
    assert (who_signs_in(NEW, NEW_PASSWORD), who_signs_in(user.email, NEW_PASSWORD)) == (user, None)


def test_another_letter_case_is_no_change(client_user, ask_for_link, password):
    move(client_user, client_user.email.upper())
    assert len(ask_for_link(client_user.email)) == 1
    assert who_signs_in(client_user.email, password) == client_user


def test_a_client_given_someone_elses_address_gets_no_link_and_takes_nothing(
    client_user, officer, ask_for_link, password
):
    move(client_user, officer.email)
    assert ask_for_link(client_user.email) == []
    [mail] = ask_for_link(officer.email)
    assert f"/key/{int_to_base36(officer.pk)}-" in mail
    assert who_signs_in(officer.email, password) == officer


def test_two_clients_can_swap_addresses(make_user, ask_for_link, set_password):
    first, second = make_user("client"), make_user("client")
    move(first, second.email)
    move(second, first.email)
    for user, email in ((first, second.email), (second, first.email)):
        set_password(HttpClient(), *ask_for_link(email), NEW_PASSWORD)
        assert who_signs_in(email, NEW_PASSWORD) == user


def test_an_address_that_was_left_can_be_given_to_someone_else(user):
    move(user, NEW)
    assert invite(Client.objects.create(name="Bo Made-Up", email=user.email)) != user


def test_add_staff_gives_a_working_link_after_a_change(officer, client, capsys, set_password):
    move(officer, NEW)
    call_command("add_staff", NEW, "--role=auditor")
    set_password(client, capsys.readouterr().out, NEW_PASSWORD)
    assert role_of(who_signs_in(NEW, NEW_PASSWORD)) is Role.AUDITOR


def test_a_clients_address_changed_on_their_user_changes_their_record(client_user, admin_client, ask_for_link):
    admin_client.post(f"/admin/auth/user/{client_user.pk}/change/", {"email": NEW, "is_active": "on"})
    assert Client.objects.get().email == NEW
    assert (len(ask_for_link(client_user.email)), len(ask_for_link(NEW))) == (0, 1)
