"""The forms that change a password ask for the present one, so they must count towards the lock as sign-in does."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from allauth.account.adapter import get_adapter
from allauth.core.ratelimit import respond_429
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse


def counting_wrong_passwords(view: Callable[..., HttpResponse], *, field: str) -> Callable[..., HttpResponse]:
    @wraps(view)
    def guarded(request: HttpRequest, *arguments: Any, **options: Any) -> HttpResponse:
        if request.user.is_authenticated and (password := request.POST.get(field)):
            try:
                get_adapter(request).reauthenticate(request.user, password)
            except ValidationError:
                return respond_429(request)
        return view(request, *arguments, **options)

    return guarded
