"""The broker's OpenID Connect signs in clients who are already known here, and never staff."""

import logging
from collections.abc import Callable
from typing import Any

import requests
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialLogin
from django.conf import settings
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from brokerage.access.invitations import user_for
from brokerage.access.roles import Role, role_of
from brokerage.market.errors import InputError
from brokerage.models import Client

logger = logging.getLogger(__name__)


def matching_client(claims: dict[str, Any]) -> Client | None:
    """By the broker's own id if it sends one, else by a verified address that exactly one client has."""
    external_id = str(claims.get(settings.OIDC_EXTERNAL_ID_CLAIM) or "")
    if external_id and (client := Client.objects.filter(external_id=external_id).first()):
        return client
    if claims.get("email_verified") not in (True, "true") or not claims.get("email"):
        return None
    clients = list(Client.objects.filter(email__iexact=claims["email"])[:2])
    if len(clients) != 1 or (external_id and clients[0].external_id):  # another id means another person
        return None
    return clients[0]


def _client_user(claims: dict[str, Any]) -> User | None:
    client = matching_client(claims)
    if client is None:
        return None
    try:
        user = client.user or user_for(client)
    except InputError as error:
        logger.warning("OpenID Connect refused client %s: %s", client.pk, error)
        return None
    return user if role_of(user) is Role.CLIENT else None


class OpenIdAdapter(DefaultSocialAccountAdapter):
    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> None:
        # Matched anew each time and never linked, so a client's changed id or address takes effect at once.
        data = sociallogin.account.extra_data
        token, profile = data.get("id_token", {}), data.get("userinfo", {})
        is_one_person = token.get("sub") == profile.get("sub")
        # An address and the word that it is verified must come from the same place.
        claims = {**token, "email_verified": None, **profile} if "email" in profile else {**profile, **token}
        user = _client_user(claims) if is_one_person and sociallogin.state.get("process", "login") == "login" else None
        if user is None:
            raise ImmediateHttpResponse(render(request, "socialaccount/no_client.html", status=403))
        sociallogin.user = user


def surviving_outage(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    def guarded(request: HttpRequest, provider_id: str) -> HttpResponse:
        try:
            return view(request, provider_id)
        except requests.RequestException:
            logger.exception("The OpenID Connect provider did not answer")
            return render(request, "socialaccount/authentication_error.html", status=502)

    return guarded
