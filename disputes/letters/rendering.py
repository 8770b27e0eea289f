"""A letter as a PDF, and the e-mail that carries it, in the complaint's language."""

import re
from base64 import b64encode
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Any

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import timezone, translation
from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext as _

from disputes.charts.drawing import describe, draw_svg
from disputes.letters import decided, fonts, interim
from disputes.letters.parts import Paragraph, Section
from disputes.models import Complaint, Decision, Desk, Letter
from disputes.wording import day

# Control codes print as boxes, and a direction override would turn the text round it backwards.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SUM = re.compile(r"−?\d[\d.,\u202f]* [A-Z]{3,5}\b")


def subject(kind: str, complaint: Complaint) -> str:
    with translation.override(complaint.language):
        if complaint.by_company:
            text = _("Our review of your account ({reference})")
        else:
            text = {
                Letter.Kind.ACKNOWLEDGEMENT: _("We have received your complaint {reference}"),
                Letter.Kind.HOLDING: _("An update on your complaint {reference}"),
                Letter.Kind.DECISION: _("Our decision on your complaint {reference}"),
                Letter.Kind.REFUSAL: _("Our answer to your complaint {reference}"),
            }[Letter.Kind(kind)]
        return text.format(reference=complaint.reference)


def cover_note(kind: str, complaint: Complaint, decision: Decision | None = None) -> str:
    with translation.override(complaint.language):
        if kind == Letter.Kind.ACKNOWLEDGEMENT:
            lead = interim.acknowledgement_lead(complaint)
            lead += " " + interim.promise(complaint, timezone.now().astimezone(complaint.zone).date())
        elif kind == Letter.Kind.HOLDING:
            lead = interim.holding_lead()
        else:
            lead = _answer(complaint, _required(decision))
        paragraphs = [
            _("Dear {name},").format(name=_addressee(complaint)),
            lead,
            _("Our letter is attached. You can also read it, and write to us, in your personal area:"),
            _link(complaint),
            f"{_('Yours sincerely,')}\n{Desk.current().broker_name}",
        ]
        return "\n\n".join(paragraphs) + "\n"


def render_pdf(
    kind: str,
    complaint: Complaint,
    *,
    decision: Decision | None = None,
    issued_at: datetime,
    on_missing: Callable[[str], None] | None = None,
) -> bytes:
    """An unsaved decision gives a draft. `on_missing` is given any characters that came out as boxes."""
    printed = fonts.typeset(render_html(kind, complaint, decision=decision, issued_at=issued_at))
    if printed.missing and on_missing:
        on_missing(printed.missing)
    return printed.pdf


def render_html(kind: str, complaint: Complaint, *, decision: Decision | None = None, issued_at: datetime) -> str:
    desk, today = Desk.current(), issued_at.astimezone(complaint.zone).date()
    with translation.override(complaint.language):
        if kind == Letter.Kind.ACKNOWLEDGEMENT:
            sections = interim.acknowledgement(complaint, desk, today)
        elif kind == Letter.Kind.HOLDING:
            sections = interim.holding(complaint, desk, today)
        else:
            sections = _quoting_once(decided.sections(complaint, _required(decision), desk, today))
        context = {
            "language": complaint.language,
            "desk": desk,
            "logo": _data_url("image/png", bytes(desk.logo)) if desk.logo else "",
            "draft": _("Draft: not yet issued") if decision and decision.pk is None else "",
            "name": _addressee(complaint),
            "address": complaint.complainant.postal_address,
            "reference": complaint.reference,
            "particulars": [
                (_("Date"), day(today)),
                (_("Reference"), complaint.reference),
                (_("Account"), complaint.login),
            ],
            "title": subject(kind, complaint),
            "salutation": _("Dear {name},").format(name=_addressee(complaint)),
            "sections": [_laid_out(each) for each in sections if each],
            "link": _link(complaint),
            "link_text": _("You can follow this matter, and write to us, in your personal area:"),
            "closing": _("Yours sincerely,"),
            "signer": _("Complaints desk"),
        }
        return _UNPRINTABLE.sub("", render_to_string("letters/letter.html", context))


def _answer(complaint: Complaint, decision: Decision) -> str:
    """As the letter opens."""
    today = timezone.now().astimezone(complaint.zone).date()
    start = decided.sections(complaint, decision, Desk.current(), today)[:3]
    said = (
        text
        for section in start
        if section.paragraphs
        for text in (
            section.title,
            *(f"“{each.text}”" if each.style == "quoted" else each.text for each in section.paragraphs),
        )
    )
    return _UNPRINTABLE.sub("", "\n\n".join(filter(None, said)))


def _required(decision: Decision | None) -> Decision:
    if decision is None:
        raise ValueError("a decision or refusal letter needs its decision")
    return decision


def _quoting_once(sections: list[Section]) -> list[Section]:
    """Words that the opening quotes whole are not given again."""
    start, *rest = sections
    quoted = [each for each in start.paragraphs if each.style == "quoted"]
    return [start, *(replace(each, paragraphs=[own for own in each.paragraphs if own not in quoted]) for each in rest)]


def _addressee(complaint: Complaint) -> str:
    return " ".join((complaint.complainant.name or complaint.name).split())


def _link(complaint: Complaint) -> str:
    return f"{settings.SITE_URL}{complaint.get_absolute_url()}"


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{b64encode(content).decode()}"


def _laid_out(section: Section) -> dict[str, Any]:
    """Each panel is an image of its own, so that a page can end between two."""
    chart = section.chart
    charts = [{**chart, "panels": [panel]} for panel in chart["panels"]] if chart else []
    return {
        "title": section.title,
        "rows": section.rows,
        "sums": section.sums,
        "paragraphs": [(each.style, _marked_up(each)) for each in section.paragraphs],
        "charts": [(_data_url("image/svg+xml", draw_svg(each).encode()), describe(each)) for each in charts],
    }


def _marked_up(paragraph: Paragraph) -> SafeString:
    """Keeps each sum on one line. A client's words are left whole, as markup would disorder right-to-left text."""
    text = escape(paragraph.text)
    return text if paragraph.style == "quoted" else mark_safe(_SUM.sub(r'<span class="unbroken">\g<0></span>', text))
