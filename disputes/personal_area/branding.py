from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from disputes.models import Desk


def broker(request: HttpRequest) -> dict[str, object]:
    """A context processor. Only a page that shows the name pays for the query."""
    return {"broker_name": SimpleLazyObject(lambda: Desk.objects.values_list("broker_name", flat=True).first() or "")}
