"""Staff reach nothing until their session has passed a second factor, however that session began."""

import logging
from collections.abc import Callable
from urllib.parse import urlencode

from allauth.account.authentication import get_authentication_records
from allauth.account.internal.flows.login import record_authentication
from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.views import ActivateTOTPView
from django.conf import settings
from django.contrib.auth.models import User
from django.forms import Form
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.deprecation import MiddlewareMixin

from brokerage.access import authenticator_secrets
from brokerage.access.roles import Visitor, is_staff_member

_logger = logging.getLogger(__name__)
ALWAYS_OPEN = {"account_logout", "set_language", "health"}
OPEN_TO_ENROL = ALWAYS_OPEN | {"mfa_activate_totp", "account_reauthenticate"}
OPEN_TO_PROVE = ALWAYS_OPEN | {"mfa_reauthenticate"}


def needs_second_factor(user: Visitor) -> bool:
    return settings.REQUIRE_STAFF_MFA and is_staff_member(user)


def remove_second_factor(user: User) -> None:
    """For a lost device. The password goes too, which ends every session: `user` starts again from a mailed link."""
    user.set_unusable_password()
    user.save(update_fields=["password"])
    Authenticator.objects.filter(user=user).delete()


def _has_passed(request: HttpRequest) -> bool:
    records = get_authentication_records(request, request.user)
    return any(record["method"] == "mfa" for record in records)


def is_fully_signed_in(request: HttpRequest) -> bool:
    return request.user.is_authenticated and (not needs_second_factor(request.user) or _has_passed(request))


class SecondFactorMiddleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Callable[..., object], *_: object) -> HttpResponse | None:
        if not needs_second_factor(request.user) or _has_passed(request):
            return None
        page = request.resolver_match.view_name if request.resolver_match else ""
        if not Authenticator.objects.filter(user=request.user, type=Authenticator.Type.TOTP).exists():
            return None if page in OPEN_TO_ENROL else redirect("mfa_activate_totp")
        if page in OPEN_TO_PROVE:
            return None
        return redirect(f"{reverse('mfa_reauthenticate')}?{urlencode({'next': request.get_full_path()})}")

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, authenticator_secrets.UnreadableSecret):
            return None
        _logger.error("Cannot check a second factor: %s", error)
        return render(request, "account/unreadable_secret.html", status=503)


class EnrolView(ActivateTOTPView):
    def form_valid(self, form: Form) -> HttpResponse:
        response = super().form_valid(form)
        # Enrolling took a right code, so this session has passed.
        record_authentication(self.request, self.request.user, "mfa", type=Authenticator.Type.TOTP)
        return response


class MfaAdapter(DefaultMFAAdapter):
    def encrypt(self, text: str) -> str:
        return authenticator_secrets.encrypt(text)

    def decrypt(self, encrypted_text: str) -> str:
        return authenticator_secrets.decrypt(encrypted_text)

    def can_delete_authenticator(self, authenticator: Authenticator) -> bool:
        return not needs_second_factor(authenticator.user)
