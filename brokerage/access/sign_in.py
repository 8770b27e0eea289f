"""Signing in by e-mail and password. Nobody signs up: staff invite."""

import logging
import time
from typing import Any

from allauth.account import app_settings as account_settings
from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.authentication import get_authentication_records
from django.conf import settings
from django.contrib.auth.models import User
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from brokerage.access.addresses import present_address

logger = logging.getLogger(__name__)


def password_link(key: str) -> str:
    """Built from SITE_URL, because a request's Host header is the sender's to choose."""
    user_id, token = key.split("-", 1)
    return settings.SITE_URL + reverse("account_reset_password_from_key", kwargs={"uidb36": user_id, "key": token})


def _address_in(credentials: dict[str, Any]) -> str:
    return (credentials.get("email") or credentials.get("username") or "").strip().lower()


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def authenticate(self, request: HttpRequest, **credentials: Any) -> User | None:
        user = super().authenticate(request, **credentials)
        return user if user and present_address(user) == _address_in(credentials) else None

    def reauthenticate(self, user: User, password: str) -> bool:
        """allauth looks the user up again by an address, which may be out of date and have a count of its own."""
        self.pre_authenticate(self.request, email=user.email)
        if is_right := user.check_password(password):
            self._rollback_login_failed_rl_usage()
        return is_right

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        """allauth's key holds the Host header, which the sender can spell in many ways."""
        return f"password:{_address_in(credentials)}"

    def get_login_redirect_url(self, request: HttpRequest) -> str:
        return reverse("admin:index") if request.user.is_staff else "/"

    def get_password_change_redirect_url(self, request: HttpRequest) -> str:
        return self.get_login_redirect_url(request)

    def get_reset_password_from_key_url(self, key: str) -> str:
        return password_link(key)

    def is_reauthentication_required(self, *, app: str, **options: Any) -> bool:
        """Someone who has only just signed in is not asked for the password again."""
        records = get_authentication_records(self.request, self.request.user)
        is_fresh = any(time.time() - record["at"] < account_settings.REAUTHENTICATION_TIMEOUT for record in records)
        return not is_fresh and super().is_reauthentication_required(app=app, **options)

    def post_login(self, request: HttpRequest, user: User, **options: Any) -> HttpResponse:
        response = super().post_login(request, user, **options)
        language = user.client.language if hasattr(user, "client") else settings.LANGUAGE_CODE
        if language != settings.LANGUAGE_CODE and settings.LANGUAGE_COOKIE_NAME not in request.COOKIES:
            response.set_cookie(settings.LANGUAGE_COOKIE_NAME, language, samesite="Lax")
        return response

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        # An error page here would tell a stranger which addresses have an account.
        try:
            super().send_mail(template_prefix, email, context)
        except OSError:
            logger.exception("Could not send %s", template_prefix)


def admin_login(request: HttpRequest) -> HttpResponse:
    """Stands in for the admin's own form, which has neither a rate limit nor a second factor."""
    if not request.user.is_authenticated:
        return redirect_to_login(request.GET.get("next") or reverse("admin:index"))
    if not request.user.is_staff:
        raise PermissionDenied
    return redirect("admin:index")
