"""A complaint's files, each served only after the check that it is the client's own."""

import logging

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from disputes import blobs
from disputes.charts.drawing import draw_svg
from disputes.letters.grounds import chart_for
from disputes.models import Complaint
from disputes.personal_area import log_extract
from disputes.personal_area.visibility import (
    ClientRequest,
    attachments_of,
    for_clients,
    own_complaint,
    settled_decisions,
)

logger = logging.getLogger(__name__)


@require_safe
@for_clients
def letter(request: ClientRequest, reference: str, letter_id: int) -> HttpResponse:
    complaint = own_complaint(request.user, reference)
    found = get_object_or_404(complaint.letters, pk=letter_id)
    return _stored(request, complaint, found.sha256, found.file_name, "application/pdf")


@require_safe
@for_clients
def attachment(request: ClientRequest, reference: str, attachment_id: int) -> HttpResponse:
    """Never under its own type: anybody's file could be a page with a script."""
    complaint = own_complaint(request.user, reference)
    found = get_object_or_404(attachments_of(complaint), pk=attachment_id)
    return _stored(request, complaint, found.sha256, found.name, "application/octet-stream")


@require_safe
@for_clients
def chart(request: ClientRequest, reference: str, number: int) -> HttpResponse:
    decision = get_object_or_404(settled_decisions(own_complaint(request.user, reference)), number=number)
    if not (shown := chart_for(decision)):
        raise Http404
    return HttpResponse(draw_svg(shown), content_type="image/svg+xml")


@require_safe
@for_clients
def server_log(request: ClientRequest, reference: str) -> HttpResponse:
    complaint = own_complaint(request.user, reference)
    if not log_extract.is_offered(complaint):
        raise Http404
    if not (text := log_extract.plain_log(complaint)):
        messages.info(request, _("We do not yet hold any line of the server log for these tickets or that time."))
        return redirect(complaint)
    return _download(text.encode(), f"{complaint.reference}-server-log.csv", "text/csv; charset=utf-8")


def _stored(request: ClientRequest, complaint: Complaint, sha256: str, name: str, content_type: str) -> HttpResponse:
    try:
        return _download(blobs.read(sha256), name, content_type)
    except blobs.BlobDamaged:
        logger.exception("A file of complaint %s cannot be served", complaint.reference)
        messages.error(request, _("This file cannot be opened just now. The fault has been logged."))
        return redirect(complaint)


def _download(content: bytes, name: str, content_type: str) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, name), "X-Content-Type-Options": "nosniff"}
    return HttpResponse(content, content_type=content_type, headers=headers)
