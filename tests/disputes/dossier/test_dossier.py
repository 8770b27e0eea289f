import hashlib
import re
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from io import BytesIO

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse
from django.utils import timezone
from pypdf import PdfReader

from brokerage.evidence.withdrawal import withdraw
from disputes import blobs
from disputes.dossier.binding import bind
from disputes.workflow import account_identity, conversation, corrections, history, merging, ombudsman, review
from disputes.workflow.attachments import Upload
from disputes.workflow.choices import Choice

without_letters = pytest.mark.mail(sent=False)


def by(actor):
    return {"actor": actor, "now": timezone.now()}


def read(complaint):
    return PdfReader(BytesIO(bind(complaint, now=timezone.now()).pdf))


def text_of(*pages):
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def bookmarks(pdf, items=None):
    for each in pdf.outline if items is None else items:
        yield from (
            bookmarks(pdf, each) if isinstance(each, list) else [(each.title, pdf.get_destination_page_number(each))]
        )


def test_it_holds_the_whole_case_where_its_contents_say(scene, officer):
    scene.spike()
    complaint = scene.lodge(tickets=["110"], uploads=[Upload("screen.txt", b"As I saw it.")])
    wanted = replace(corrections.Particulars.of(complaint), tickets=["101"])
    corrections.correct(complaint.pk, wanted, reason="A slip.", **by(officer))
    again = scene.lodge(description="I write once more.")
    conversation.write_as_officer(complaint.pk, "Recorded first.", **by(officer))
    came = timezone.now() - timedelta(days=1)
    conversation.write_as_client(again.pk, "Came first.", received_at=came, **by(officer))
    merging.merge(again.pk, into=complaint, reason="One matter.", **by(officer))
    complaint = scene.decide(scene.fresh(complaint), officer)
    today = timezone.now().date()
    ombudsman.record_referral(complaint.pk, body="An Ombudsman", reference="OMB-77", referred_on=today, **by(officer))
    for source in complaint.decisions.get().imports.all():
        withdraw(source, reason="The wrong file.")

    pdf = read(scene.fresh(again))
    cover, whole = text_of(pdf.pages[0]), text_of(*pdf.pages)
    assert f"Dossier of {complaint}" in cover and "OMB-77" in cover
    for part in (
        "Tickets 110",
        "tickets from 110 to 101",
        "I write once more.",
        "Entry 1: credit on ticket 101, 620.00",
    ):
        assert part in whole
    assert whole.index(f"{came.day} {came:%B %Y, %H:%M}") < whole.index("Came first.") < whole.index("Recorded first.")
    assert re.search(r"Position closed.{,60}\(evidence-\d.csv, line 3\)", whole)
    assert "The spike test" in whole and "Chart" in whole
    assert hashlib.sha256(b"As I saw it.").hexdigest() in whole
    assert dict(pdf.attachments) == {"1-screen.txt": [b"As I saw it."]}

    marks = list(bookmarks(pdf))[1:]
    for title, page in marks:
        assert f"{title} {page + 1}" in cover
    for title, page in marks[:-3]:
        assert title in text_of(pdf.pages[page]) and f"Page {page + 1}" in text_of(pdf.pages[page])
    letters = sorted([*complaint.letters.all(), *again.letters.all()], key=lambda each: each.issued_at)
    for letter, (_, first) in zip(letters, marks[-3:], strict=True):
        for place, page in enumerate(PdfReader(blobs.path_of(letter.sha256)).pages, first):
            assert pdf.pages[place].get_contents().get_data() == page.get_contents().get_data()
    assert place == len(pdf.pages) - 1


@without_letters
def test_what_passed_between_officers_stays_out_and_is_counted(scene, complaint, officer, senior_officer):
    conversation.note(complaint.pk, "SECRET note", uploads=[Upload("SECRET.txt", b"SECRET")], **by(officer))
    scene.decide(complaint, officer, Choice(outcome="rejected", remedies=[], reason="SECRET proposal"))
    review.send_back(complaint.pk, reason="SECRET objection", **by(senior_officer))
    with history.locked(complaint.pk) as locked:
        history.record(locked, "a_later_step", reason="SECRET reason", change="SECRET change", **by(officer))
    pdf = read(scene.fresh(complaint))
    whole = text_of(*pdf.pages)
    assert "SECRET" not in whole and not pdf.attachments
    assert "leaves out 1 internal note, with any files, and 3 reasons" in whole
    assert "Recommended only. Upheld: 620.00 USD" in whole
    assert "Not issued: Acknowledgement" in whole


@without_letters
def test_nothing_of_the_accounts_next_holder_appears(scene, settled, senior_officer, make_user):
    heir = make_user("client").client
    heir.name = "Hedda Heir"
    heir.save()
    conversation.appeal(settled.pk, "Not enough.", **by(scene.user))
    account = {"server": scene.server, "login": "909090", "client": heir, "currency": "USD"}
    account_identity.change(scene.account.pk, **account, reason="Sold to Hedda.", **by(senior_officer))

    def check(*titles):
        pdf = read(scene.fresh(settled))
        whole = text_of(*pdf.pages)
        assert "Hedda" not in whole and "909090" not in whole
        assert whole.count("Findings") == whole.count("The account had passed to another client") == 1
        assert [title for title, _ in bookmarks(pdf)][-3:-1] == ["Decision 1", *titles]

    check("Recommendation, not a decision")
    choice = Choice(outcome="rejected", remedies=[], reason="It stands.")
    scene.decide(scene.fresh(settled), make_user("officer"), choice, second=make_user("officer"))
    check("Decision 2: on appeal")


@without_letters
def test_a_clients_text_stays_text_and_whole(scene, as_auditor):
    markup = '<b>bold</b> <a href="#history">link</a> </p><style>p{display:none}</style> {{ 1 }}'
    complaint = scene.lodge(
        category="service",
        tickets=[],
        claimed_amount=Decimal(5),
        description=f"{markup} \u202e{'z' * 3000}",
        uploads=[Upload("<i>(a).txt", b"1"), Upload("<i>(a).txt", b"2")],
    )
    response = as_auditor.get(reverse("admin:disputes_complaint_dossier", args=[complaint.pk]))
    pdf = PdfReader(BytesIO(response.getvalue()))
    assert markup in text_of(*pdf.pages) and "z" * 3000 in re.sub(
        r"[\s\u200b]|Dossier of \S+|Page \d+", "", text_of(*pdf.pages)
    )
    assert "boxes" not in text_of(pdf.pages[0])
    assert dict(pdf.attachments) == {"1-<i>(a).txt": [b"1"], "2-<i>(a).txt": [b"2"]}


def test_a_file_that_is_lost_changed_or_too_large_is_named(scene, officer, tmp_path, monkeypatch):
    monkeypatch.setattr("disputes.dossier.enclosures.MOST_EMBEDDED_MB", 1)
    scene.spike()
    files = [Upload("large", bytes(2**20 + 1)), Upload("lost", b"Lost."), Upload("small", b"Small.")]
    complaint = scene.decide(scene.lodge(uploads=files), officer)
    blobs.path_of(complaint.attachments.get(name="lost").sha256).unlink()
    blobs.path_of(complaint.letters.get(kind="acknowledgement").sha256).write_bytes(b"Other words.")
    with pytest.raises(CommandError, match=r"not whole.*acknowledgement.*was changed.*File 2.*is missing"):
        call_command("export_dossier", complaint.reference.lower(), folder=tmp_path)
    pdf = PdfReader(tmp_path / f"{complaint}-dossier.pdf")
    cover = text_of(pdf.pages[0])
    assert "was changed" in cover and "is missing" in cover
    assert "Too large to embed" in text_of(*pdf.pages) and list(pdf.attachments) == ["3-small"]
    assert "Our decision on your complaint" in text_of(pdf.pages[list(bookmarks(pdf))[-1][1]])
    with pytest.raises(CommandError, match="no complaint TC-0"):
        call_command("export_dossier", "TC-0")


@without_letters
def test_a_very_long_dossier_is_left_to_the_command(scene, complaint, as_officer):
    for _ in range(2):
        conversation.write_as_client(complaint.pk, "a\n" * 9000, **by(scene.user))
    response = as_officer.get(reverse("admin:disputes_complaint_dossier", args=[complaint.pk]), follow=True)
    assert f"export_dossier {complaint}" in response.text


@without_letters
def test_a_character_that_no_font_has_is_reported(scene):
    complaint = scene.lodge(category="service", tickets=[], description="Unassigned: \u0378")
    assert bind(complaint, now=timezone.now()).faults == [
        "These characters print as boxes: \u0378. Install a font that has them."
    ]
