"""The four roles. Staff hold theirs through a group; a client is a user linked to a `Client`."""

from enum import StrEnum

from django.contrib.auth.base_user import AbstractBaseUser
from django.contrib.auth.models import AnonymousUser, Group, User

Visitor = AbstractBaseUser | AnonymousUser


class Role(StrEnum):
    CLIENT = "client"
    OFFICER = "officer"
    SENIOR_OFFICER = "senior officer"
    AUDITOR = "auditor"


# Highest first: someone in two groups holds the higher role.
GROUP_NAMES = {Role.SENIOR_OFFICER: "Senior officer", Role.OFFICER: "Officer", Role.AUDITOR: "Auditor"}


def role_of(user: Visitor) -> Role | None:
    """A superuser counts as a senior officer. Staff are never clients."""
    if not isinstance(user, User) or not user.is_active:
        return None
    if not is_staff_member(user):
        return Role.CLIENT if hasattr(user, "client") else None
    if not user.is_staff:
        return None
    if user.is_superuser:
        return Role.SENIOR_OFFICER
    held = set(user.groups.values_list("name", flat=True))
    return next((role for role, name in GROUP_NAMES.items() if name in held), None)


def can_decide(user: Visitor) -> bool:
    return role_of(user) in (Role.OFFICER, Role.SENIOR_OFFICER)


def is_senior(user: Visitor) -> bool:
    return role_of(user) is Role.SENIOR_OFFICER


def is_staff_member(user: Visitor) -> bool:
    """Holds any staff power at all, even by a half-made grant, and so falls under the rules for staff."""
    return isinstance(user, User) and (user.is_staff or user.is_superuser or user.groups.exists())


def appoint(user: User, role: Role) -> None:
    """Give `user` this staff role in place of any other."""
    user.is_staff = True
    user.save(update_fields=["is_staff"])
    user.groups.remove(*Group.objects.filter(name__in=GROUP_NAMES.values()))
    user.groups.add(Group.objects.get(name=GROUP_NAMES[role]))
