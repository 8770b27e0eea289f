"""An invitation is an e-mail with a link that sets a password, once."""

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.mail import send_mail
from django.core.validators import validate_email
from django.db import transaction
from django.template.loader import render_to_string
from django.utils import translation

from brokerage.access.addresses import follow_address, holder_of
from brokerage.access.roles import Role, appoint, is_staff_member
from brokerage.access.sign_in import password_link
from brokerage.access.users import create_user
from brokerage.market.errors import InputError
from brokerage.models import Client


def invite(client: Client) -> User:
    """Give `client` a user if they have none, and mail them the link in their language. Safe to repeat."""
    if not client.email:
        raise InputError(f"{client.name} has no e-mail address")
    user = user_for(client)
    send_invitation(user, name=client.name, language=client.language)
    return user


@transaction.atomic
def user_for(client: Client) -> User:
    """The client's user, made if need be, and signing in by the client's present address."""
    user = Client.objects.select_for_update().get(pk=client.pk).user
    if user and is_staff_member(user):
        raise InputError(f"{client.name} is linked to a member of staff, who cannot also be a client")
    holder = holder_of(client.email)
    if holder and holder != user:
        raise InputError(f"{client.email} already signs in someone else: give {client.name} an address of their own")
    if user is None:
        user = create_user(client.email, name=client.name)
        Client.objects.filter(pk=client.pk).update(user=user)
    client.user = user
    follow_address(user)
    return user


@transaction.atomic
def add_staff(email: str, *, role: Role, name: str = "") -> User:
    """Create this member of staff, or change their role."""
    try:
        validate_email(email)
    except ValidationError:
        raise InputError(f"{email!r} is not an e-mail address") from None
    user = holder_of(email) or create_user(email)
    if hasattr(user, "client"):
        raise InputError(f"{email} signs in a client: staff need an address of their own")
    if not user.is_active:
        raise InputError(f"{email} was deactivated: a superuser can make them active again in the admin")
    user.first_name = name[:150] or user.first_name
    user.save(update_fields=["first_name"])
    appoint(user, role)
    return user


def invitation_link(user: User) -> str:
    follow_address(user)
    return password_link(f"{user_pk_to_url_str(user)}-{default_token_generator.make_token(user)}")


def send_invitation(user: User, *, name: str, language: str) -> None:
    context = {
        "name": name,
        "is_staff": user.is_staff,
        "link": invitation_link(user),
        "days": settings.PASSWORD_RESET_TIMEOUT // (24 * 3600),
    }
    with translation.override(language):
        subject = render_to_string("account/email/invitation_subject.txt", context).strip()
        body = render_to_string("account/email/invitation_message.txt", context)
    try:
        send_mail(subject, body, None, [user.email])
    except OSError as error:
        raise InputError(f"the invitation to {user.email} could not be sent: {error}") from error
