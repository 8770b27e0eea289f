"""Typesets a dossier, and binds its letters and files into it."""

from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from typing import Any

from django.template.loader import render_to_string
from django.utils import timezone, translation
from pypdf import PdfWriter
from pypdf.generic import Fit

from disputes.dossier.contents import Contents, Heading
from disputes.dossier.enclosures import MOST_EMBEDDED_MB
from disputes.letters import fonts
from disputes.letters.fonts import _printing
from disputes.letters.rendering import _UNPRINTABLE
from disputes.models import Complaint, Desk

_POINTS_PER_PIXEL = 0.75


@dataclass(frozen=True)
class Dossier:
    name: str
    pdf: bytes
    # What its cover says is amiss, each with the cure.
    faults: list[str]


@dataclass(frozen=True)
class _Place:
    heading: Heading
    # From 1, as a reader counts. None for a letter that is not there.
    page: int | None
    top: float | None = None


def bind(complaint: Complaint, *, now: datetime) -> Dossier:
    with translation.override("en"), timezone.override(complaint.zone):
        contents = Contents(complaint)
        context = {"case": contents, "complaint": contents.complaint, "desk": Desk.current(), "now": now}
        context["most_embedded_mb"] = MOST_EMBEDDED_MB
        boxes = fonts.missing_from(_html(each, context) for each in ("cover", "body"))
        typeset, places = _typeset(contents, {**context, "has_boxes": bool(boxes)})
    writer = PdfWriter(clone_from=BytesIO(typeset))
    for letter in contents.letters:
        if letter.pdf:
            writer.append(letter.pdf, import_outline=False)
    for file in contents.files:
        if file.content is not None:
            writer.add_attachment(f"{file.number}-{_UNPRINTABLE.sub('', file.attachment.name)}", file.content)
    part = writer.add_outline_item(title="Cover and contents", page_number=0)
    for place in places:
        if place.page:
            parent = part if place.heading.is_inner else None
            item = writer.add_outline_item(
                title=place.heading.title, page_number=place.page - 1, parent=parent, fit=Fit.xyz(top=place.top)
            )
            part = part if place.heading.is_inner else item
    writer.page_mode = "/UseOutlines"
    writer.write(bound := BytesIO())
    faults = [f"{each} Restore it from a backup." for each in contents.faults]
    if boxes:
        packages = " and ".join(fonts.packages_for(boxes)) or "a font that has them"
        faults.append(f"These characters print as boxes: {fonts.shown(boxes)}. Install {packages}.")
    return Dossier(f"{contents.complaint.reference}-dossier.pdf", bound.getvalue(), faults)


def _typeset(contents: Contents, context: dict[str, Any]) -> tuple[bytes, list[_Place]]:
    """The cover is laid out twice: first for its length, on which every page number depends."""
    letters = [Heading("", each.title, is_inner=True) for each in contents.letters]
    unplaced = [_Place(each, None) for each in (*contents.headings, *letters)]
    first = len(_laid_out("cover", {**context, "places": unplaced}).pages) + 1
    body = _laid_out("body", {**context, "first_page": first})
    found: dict[str, tuple[int, float]] = {}
    for number, page in enumerate(body.pages, first):
        for anchor, (_, top, *_) in page.anchors.items():
            found.setdefault(anchor, (number, (page.height - top) * _POINTS_PER_PIXEL))
    places, following = [_Place(each, *found[each.anchor]) for each in contents.headings], first + len(body.pages)
    for heading, letter in zip(letters, contents.letters, strict=True):
        places.append(_Place(heading, following if letter.pages else None))
        following += letter.pages
    cover = _laid_out("cover", {**context, "places": places})
    with _printing:
        return bytes(cover.copy([*cover.pages, *body.pages]).write_pdf()), places


def _html(template: str, context: dict[str, Any]) -> str:
    html = _UNPRINTABLE.sub("", render_to_string(f"dossier/{template}.html", context))
    return html.replace("\u2028", "\n").replace("\u2029", "\n")


def _laid_out(template: str, context: dict[str, Any]) -> Any:
    from weasyprint import HTML, URLFetcher

    html = _html(template, context)
    with _printing:
        return HTML(string=html, url_fetcher=URLFetcher(allowed_protocols={"data"})).render()
