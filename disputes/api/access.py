"""A bearer token is the only way in, and each route names the scope that it needs."""

from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest
from django.utils import timezone
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed, PermissionDenied
from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from disputes.api import tokens
from disputes.models import ApiToken
from disputes.models.tokens import Scope


def holds_scope(request: HttpRequest, scope: Scope) -> bool:
    """For a request that has not reached its view."""
    try:
        found = BearerAuthentication().authenticate(Request(request))
    except AuthenticationFailed:
        return False
    return found is not None and found[1].allows(scope)


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[AnonymousUser, ApiToken] | None:
        scheme, _, secret = request.headers.get("Authorization", "").strip().partition(" ")
        if scheme.lower() != "bearer":
            return None
        try:
            return AnonymousUser(), tokens.recognise(secret.strip(), now=timezone.now())
        except tokens.TokenRefused as refusal:
            raise AuthenticationFailed(str(refusal)) from None

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class HasScope(BasePermission):
    def has_permission(self, request: Request, view: Any) -> bool:
        if not isinstance(request.auth, ApiToken):
            return False
        if not request.auth.allows(scope := view.scope_for(request.method)):
            raise PermissionDenied(f"This needs a token with the scope {scope}.")
        return True
