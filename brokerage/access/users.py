"""Users are known by their e-mail address."""

from uuid import uuid4

from allauth.account.models import EmailAddress
from django.contrib.auth.models import User
from django.db import transaction


def name_of(user: User | None) -> str:
    return (user.get_full_name() or user.email or user.username) if user else ""


def find_user(email: str) -> User | None:
    return User.objects.filter(email__iexact=email.strip()).first() if email.strip() else None


@transaction.atomic
def create_user(email: str, *, name: str = "", password: str | None = None) -> User:
    """With no password, the only ways in are a link sent to `email` and, for a client, OpenID Connect."""
    email = email.strip().lower()
    is_free = 0 < len(email) <= 150 and not User.objects.filter(username=email).exists()
    user = User.objects.create_user(email if is_free else uuid4().hex, password=password, first_name=name[:150])
    set_address(user, email)
    return user


@transaction.atomic
def set_address(user: User, email: str) -> None:
    """Make `email` the one address that signs `user` in. Staff vouch for it, so it counts as verified."""
    user.email = email.strip().lower()
    user.save(update_fields=["email"])
    EmailAddress.objects.filter(user=user).delete()
    if user.email:
        EmailAddress.objects.create(user=user, email=user.email, primary=True, verified=True)
