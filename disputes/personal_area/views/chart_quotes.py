"""The quotes behind a decision's chart, for the client who is shown its image."""

from django.http import Http404, JsonResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_safe

from disputes.charts.zoom.answers import answer
from disputes.letters.grounds import chart_for
from disputes.personal_area.visibility import ClientRequest, for_clients, own_complaint, settled_decisions


@require_safe
@for_clients
def show(request: ClientRequest, reference: str, number: int) -> JsonResponse:
    decision = get_object_or_404(settled_decisions(own_complaint(request.user, reference)), number=number)
    if not (shown := chart_for(decision)):
        raise Http404
    return answer(request, decision, shown, for_client=True)
