"""A password link goes only to its user's present address, and works only while that stays so."""

import logging
from typing import Any

from allauth.account import forms
from allauth.account.adapter import get_adapter
from django.contrib.auth.models import User
from django.http import HttpRequest

from brokerage.access.addresses import follow_address, has_moved, users_at
from brokerage.market.errors import InputError

_logger = logging.getLogger(__name__)


class ResetForm(forms.ResetPasswordForm):
    def save(self, request: HttpRequest, **options: Any) -> str:
        self.users = [user for user in users_at(self.cleaned_data["email"]) if user.is_active and _has_followed(user)]
        return super().save(request, **options)


def _has_followed(user: User) -> bool:
    try:
        follow_address(user)
    except InputError as error:
        _logger.warning("No password link for user %s: %s", user.pk, error)
        return False
    return True


class LinkForm(forms.UserTokenForm):
    def clean(self) -> dict[str, Any]:
        cleaned = super().clean()
        if has_moved(self.reset_user):
            raise get_adapter().validation_error("invalid_password_reset")
        return cleaned
