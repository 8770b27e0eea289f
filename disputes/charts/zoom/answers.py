"""Answers the chart's requests, once a view has settled who may see which chart."""

import logging

from django.http import HttpRequest, JsonResponse

from brokerage.market.errors import InputError
from disputes.blobs import BlobDamaged
from disputes.charts.zoom import outline
from disputes.charts.zoom.sources import FrozenQuotes, QuoteSource, TodaysQuotes
from disputes.models import Decision, Recommendation
from disputes.wording.sentences import Json

logger = logging.getLogger(__name__)


def answer(request: HttpRequest, basis: Decision | Recommendation, chart: Json, *, for_client: bool) -> JsonResponse:
    """The chart's outline; or with `symbol`, `from` and `until` (microseconds since 1970), that stretch's quotes."""
    try:
        if not request.GET:
            return JsonResponse(_outline(basis, chart))
        return _stretch(request, basis, chart, for_client=for_client)
    except (InputError, BlobDamaged) as error:
        logger.exception("The quotes of complaint %s cannot be charted", basis.complaint.reference)
        return JsonResponse({} if for_client else {"error": f"The quotes cannot be read: {error}."}, status=409)


def _source(basis: Decision | Recommendation, panel: Json) -> QuoteSource:
    symbol, home = panel["symbol"], outline.home_of(panel)
    if isinstance(basis, Decision):
        return FrozenQuotes(symbol=symbol, home=home, files=basis.files)
    return TodaysQuotes(symbol=symbol, home=home, account=basis.complaint.account, rulebook=basis.verdict["rulebook"])


def _outline(basis: Decision | Recommendation, chart: Json) -> Json:
    return {
        "words": outline.wording(chart["time_zone"], is_frozen=isinstance(basis, Decision)),
        "panels": [outline.outline_of(each, basis.verdict, _source(basis, each).extent()) for each in chart["panels"]],
    }


def _stretch(request: HttpRequest, basis: Decision | Recommendation, chart: Json, *, for_client: bool) -> JsonResponse:
    try:
        start_us, end_us = (int(request.GET.get(name, "")) for name in ("from", "until"))
    except ValueError:
        return _refusal("`from` and `until` must each be a whole number.")
    panel = next((each for each in chart["panels"] if each["symbol"] == request.GET.get("symbol")), None)
    if panel is None:
        return _refusal("This case's chart has no such symbol. Reload the page.")
    source = _source(basis, panel)
    start_us, end_us = max(start_us, source.reach[0]), min(end_us, source.reach[1])
    if start_us >= end_us:
        return _refusal("`from` must be before `until`, and within the time of this case.")
    tape = source.tape((start_us, end_us))
    if for_client:
        # The spike test's view of any other quote is no part of what the client was told.
        errors = (each for each in panel["marks"] if each["role"] == "error")
        tape = tape.with_errors_only_at(outline.mark_time(panel, each, basis.verdict) for each in errors)
    return JsonResponse(tape.stretch(start_us, end_us), json_dumps_params={"separators": (",", ":")})


def _refusal(cause: str) -> JsonResponse:
    return JsonResponse({"error": cause}, status=400)
