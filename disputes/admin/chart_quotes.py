"""The quotes behind the case page's chart."""

from django.http import Http404, HttpRequest, JsonResponse
from django.views.decorators.http import require_safe

from disputes.admin.case_page import basis_of
from disputes.admin.pages import find_complaint
from disputes.charts.zoom.answers import answer


@require_safe
def show(request: HttpRequest, pk: int) -> JsonResponse:
    basis = basis_of(find_complaint(pk))
    if not (basis and basis.chart):
        raise Http404("This complaint has no chart.")
    return answer(request, basis, basis.chart, for_client=False)
