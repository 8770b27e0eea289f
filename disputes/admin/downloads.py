"""A complaint's files. Each is looked up through its complaint, after the admin's check of who is asking."""

from collections.abc import Callable
from io import BytesIO

from django.contrib import messages
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.views.decorators.http import require_safe

from disputes import blobs
from disputes.admin.case_page import basis_of
from disputes.admin.pages import find_complaint
from disputes.charts.drawing import draw_svg
from disputes.dossier.binding import bind
from disputes.dossier.contents import Contents
from disputes.models import Attachment, Complaint, Decision, Letter
from disputes.workflow import evidence_files


def as_file(content: bytes, name: str, content_type: str) -> FileResponse:
    return FileResponse(BytesIO(content), as_attachment=True, filename=name, content_type=content_type)


@require_safe
def chart(request: HttpRequest, pk: int) -> HttpResponse:
    basis = basis_of(find_complaint(pk))
    if not (basis and basis.chart):
        raise Http404("This complaint has no chart.")
    return HttpResponse(draw_svg(basis.chart), content_type="image/svg+xml")


@require_safe
def letter(request: HttpRequest, pk: int, letter_id: int) -> HttpResponseBase:
    issued = get_object_or_404(Letter, complaint=pk, pk=letter_id)
    return _stored(request, pk, lambda: blobs.read(issued.sha256), issued.file_name, "application/pdf")


@require_safe
def attachment(request: HttpRequest, pk: int, attachment_id: int) -> HttpResponseBase:
    sent = get_object_or_404(Attachment, complaint=pk, pk=attachment_id)
    return _stored(request, pk, lambda: blobs.read(sent.sha256), sent.name, "application/octet-stream")


@require_safe
def evidence(request: HttpRequest, pk: int, number: int) -> HttpResponseBase:
    decision = get_object_or_404(Decision, complaint=pk, number=number)
    name = f"{decision.complaint.reference}-{number}.zip"
    return _stored(request, pk, lambda: evidence_files.export(decision), name, "application/zip")


@require_safe
def dossier(request: HttpRequest, pk: int) -> HttpResponseBase:
    complaint = find_complaint(pk)
    if Contents(complaint).is_long:
        command = f"tickcourt export_dossier {complaint.reference}"
        messages.error(request, f"This dossier takes too long to make here. Have it made on the server: {command}")
        return redirect(complaint.get_admin_url())
    bound = bind(complaint, now=timezone.now())
    for fault in bound.faults:
        messages.error(request, f"The dossier is not whole. {fault}")
    return as_file(bound.pdf, bound.name, "application/pdf")


def _stored(request: HttpRequest, pk: int, read: Callable[[], bytes], name: str, content_type: str) -> HttpResponseBase:
    try:
        return as_file(read(), name, content_type)
    except blobs.BlobDamaged as error:
        messages.error(request, f"{name} cannot be given: {error}. Restore it from a backup.")
        return redirect(Complaint(pk=pk).get_admin_url())
