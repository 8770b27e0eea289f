"""A user follows their address, whoever changed it and however: a client's is the one in their `Client`."""

from allauth.account.models import EmailAddress
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q

from brokerage.access.roles import is_staff_member
from brokerage.access.users import set_address
from brokerage.market.errors import InputError


def present_address(user: User) -> str:
    is_client = hasattr(user, "client") and not is_staff_member(user)
    return (user.client.email if is_client else user.email).strip().lower()


def has_moved(user: User) -> bool:
    """Whether `user` is still known by an address that is no longer theirs."""
    known = {user.email, *EmailAddress.objects.filter(user=user).values_list("email", flat=True)}
    return {each.lower() for each in known} != {present_address(user)}


def users_at(email: str) -> list[User]:
    """Those whose present address this is, whether or not they have followed it yet."""
    email = email.strip().lower()
    found = User.objects.filter(Q(email__iexact=email) | Q(client__email__iexact=email)).order_by("pk")
    return [user for user in found if email and present_address(user) == email]


@transaction.atomic
def follow_address(user: User) -> None:
    """Make the present address the one that signs `user` in. Call it before making a password link."""
    if not has_moved(user):
        return
    address = present_address(user)
    if holder_of(address) not in (None, user):
        raise InputError(f"{address} already signs in someone else: give {user.first_name} an address of their own")
    _move(user, address)


def holder_of(email: str) -> User | None:
    """Whom `email` signs in, after taking it from anyone who has moved away from it."""
    if not (email := email.strip().lower()):
        return None
    holders = []
    known = Q(email__iexact=email) | Q(pk__in=EmailAddress.objects.filter(email__iexact=email).values("user"))
    for user in User.objects.filter(known).order_by("pk"):
        if (address := present_address(user)) == email:
            holders.append(user)
        elif has_moved(user):
            # A client's new address may be taken, so it waits until they ask for a link.
            _move(user, address if address == user.email.lower() else "")
    return holders[0] if holders else None


def _move(user: User, address: str) -> None:
    if user.email.lower() != present_address(user):
        # Whoever had the old address must not keep the way in.
        user.set_unusable_password()
        user.save(update_fields=["password"])
    set_address(user, address)
