import pytest
from django.contrib.auth.models import AnonymousUser, Group, Permission
from django.core.management.sql import emit_post_migrate_signal

from brokerage.access.permissions import allows
from brokerage.access.roles import Role, appoint, can_decide, is_senior, role_of
from brokerage.access.users import create_user

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize(
    ("role", "decides", "senior"),
    [("client", False, False), ("auditor", False, False), ("officer", True, False), ("senior officer", True, True)],
)
def test_each_role_has_its_powers_only_while_active(make_user, role, decides, senior):
    user = make_user(role)
    assert (role_of(user), can_decide(user), is_senior(user)) == (role, decides, senior)
    user.is_active = False
    assert role_of(user) is None


def test_nobody_and_an_unlinked_user_have_no_role():
    assert role_of(AnonymousUser()) is None
    assert role_of(create_user("stray@example.com")) is None


def test_a_new_role_replaces_the_old(senior_officer):
    appoint(senior_officer, Role.AUDITOR)
    assert role_of(senior_officer) is Role.AUDITOR


def test_an_auditor_may_only_view(auditor):
    assert auditor.has_perm("brokerage.view_client")
    assert {name.split(".")[1].split("_")[0] for name in auditor.get_all_permissions()} == {"view"}


def test_only_a_senior_officer_changes_a_server(officer, senior_officer):
    assert officer.has_perm("brokerage.change_client")
    assert not officer.has_perm("brokerage.change_server")
    assert senior_officer.has_perm("brokerage.change_server")


def test_not_even_a_senior_officer_deletes_or_manages_users_or_edits_the_ledger(senior_officer):
    held = senior_officer.get_all_permissions()
    assert {name.split(".")[0] for name in held} <= {"brokerage", "ledger", "disputes"}
    assert not [name for name in held if ".delete_" in name]
    assert not allows(Role.SENIOR_OFFICER, action="add", app_label="ledger", model_name="entry")


def test_migrating_takes_back_a_permission_given_by_hand():
    group = Group.objects.get(name="Auditor")
    group.permissions.add(Permission.objects.get(codename="change_user"))
    emit_post_migrate_signal(0, False, "default")
    assert not group.permissions.filter(codename="change_user").exists()


def test_only_a_superuser_opens_the_users(admin_client, as_senior_officer, officer):
    for address in ("/admin/auth/user/", f"/admin/auth/user/{officer.pk}/change/", "/admin/auth/group/"):
        assert admin_client.get(address).status_code == 200
        assert as_senior_officer.get(address).status_code == 403
