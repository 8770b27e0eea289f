from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser

from brokerage.access.invitations import add_staff, invitation_link, send_invitation
from brokerage.access.roles import Role
from brokerage.access.second_factor import remove_second_factor
from brokerage.market.errors import InputError

ROLES = {"officer": Role.OFFICER, "senior": Role.SENIOR_OFFICER, "auditor": Role.AUDITOR}


class Command(BaseCommand):
    help = "Adds a member of staff, or changes their role. Mails and prints the link that sets their password."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--role", required=True, choices=ROLES)
        parser.add_argument("--name", default="")
        parser.add_argument("--lost-device", action="store_true", help="remove their second factor and password first")

    def handle(self, *, email: str, role: str, name: str, lost_device: bool, **_: Any) -> None:
        try:
            user = add_staff(email, role=ROLES[role], name=name)
        except InputError as error:
            raise CommandError(error) from error
        if lost_device:
            remove_second_factor(user)
        self.stdout.write(f"{user.email} has the role {ROLES[role]}. This link sets their password:")
        self.stdout.write(invitation_link(user))
        try:
            send_invitation(user, name=user.first_name or user.email, language=settings.LANGUAGE_CODE)
        except InputError as error:
            self.stderr.write(f"Pass the link on yourself: {error}")
