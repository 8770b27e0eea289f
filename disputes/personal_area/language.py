"""The language switch of every page. It is mounted apart, under the name that Django gives its own."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import path
from django.views.decorators.http import require_POST
from django.views.i18n import set_language

from brokerage.models import Client
from disputes.models import Complaint


@require_POST
def switch(request: HttpRequest) -> HttpResponse:
    """For anybody. A client's choice also follows them to other devices, and into later letters."""
    language = request.POST.get("language", "")
    if request.user.is_authenticated and language in dict(settings.LANGUAGES):
        Client.objects.filter(user__pk=request.user.pk).update(language=language)
        Complaint.objects.filter(client__user__pk=request.user.pk).update(language=language)
    return set_language(request)


urlpatterns = [path("", switch, name="set_language")]
