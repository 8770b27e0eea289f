import io
import zipfile
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from brokerage.models import Import, Incident
from disputes import blobs
from disputes.models import Complaint, Desk
from disputes.regulators import PRESETS
from disputes.workflow import investigation
from disputes.workflow.attachments import Upload
from tests.brokerage.formats.logs.made_up import MT4_TERMINAL
from tests.disputes.scene import LOG_HEADER, SPIKE, STOPPED_BY_SPIKE


def test_the_page_shows_the_stored_recommendation_and_its_proof(desk, complaint, monkeypatch):
    monkeypatch.delattr(investigation, "judge")
    desk.case(complaint)
    assert "Upheld 620.00 USD" in desk.text("recommendation") and "1.10120" in desk.text("recommendation")
    assert all(each.text for each in desk.tree.xpath("//*[@id='recommendation']//dd"))
    assert desk.text("findings").count("Yes A ") + desk.text("findings").count("Yes No news") == 4
    assert "Breach of the terms" in desk.text("timeline") and "9,490.00" in desk.text("timeline")
    chart = desk.tree.xpath("//*[@id='chart']//img/@src")[0]
    assert "stop_loss" in desk.follow("line 3").text()
    assert desk.open(chart).response.content.startswith(b"<svg")


def test_an_independent_feed_is_shown_apart_from_the_verdict(desk, complaint, scene):
    address = desk.case(complaint).tree.xpath("//@hx-get")[0]
    assert not desk.http.get(address).content.strip()
    scene.import_quotes(SPIKE.replace("1.09200,1.09210", "1.10005,1.10015"), feed="Neutral")
    assert "Neutral" in desk.open(address).text("reference")


def test_what_users_typed_stays_text(desk, scene, about_a_bonus):
    markup = "<b id=typed>x</b>"
    scene.account.client.name = markup
    scene.account.client.save()
    complaint = about_a_bonus(name=markup, description=markup, uploads=[Upload("<b id=typed>.txt", b"x")])
    desk.case(complaint).press("Add the note", text=markup)
    for address in (complaint.get_admin_url(), complaint.get_admin_url() + "step/ask/", "/admin/"):
        assert markup in desk.open(address).text() and not desk.tree.xpath("//*[@id='typed']")


def test_missing_quotes_lead_to_the_import_page(desk, scene):
    scene.import_log(STOPPED_BY_SPIKE.format(ticket="101", lots=1))
    assert desk.case(scene.lodge()).follow("Import the quotes").url == "/admin/brokerage/import/add/"


def test_missing_evidence_stands_in_the_way_only_of_an_unsettled_recommendation(desk, scene):
    scene.import_log(STOPPED_BY_SPIKE.format(ticket="101", lots=1))
    complaint = scene.lodge()
    assert "What stands in the way" in desk.case(complaint).text("recommendation")
    scene.import_quotes("time,bid,ask\n10:04:00,1.09510,1.09520\n10:05:00,1.09500,1.09510\n10:10:00,1.09490,1.09500")
    shown = desk.case(complaint).text("recommendation")
    assert "Not upheld" in shown and "What could not be checked Finding 1, not the disputed event:" in shown
    assert "stands in the way" not in shown


def test_a_refusal_shows_its_merits_and_can_be_waived(desk, scene):
    scene.spike()
    desk.case(scene.lodge(name="", accept_incomplete=True))
    assert "Refused No remedy" in desk.text("recommendation") and "620.00 USD" in desk.text("recommendation")
    desk.follow("Waive").press("Waive", reason="We know who it is.")
    assert "Refused" not in desk.text("recommendation") and "We know who it is." in desk.text("history")


def test_a_ruling_is_prefilled_with_the_spike_and_changes_the_recommendation(desk, complaint, scene):
    scene.server.time_zone = "Asia/Tokyo"
    scene.server.save()
    desk.case(complaint).follow("Rule on this quote")
    assert desk.typed("start") == f"{scene.day} 19:05:00.000+09:00"
    assert "No instrument has this symbol" in desk.press("Rule", symbol="EURUDS", ruling="valid", reason="Real.").text()
    desk.press("Rule", symbol="eurusd")
    assert (Incident.objects.get().start, Incident.objects.get().symbol) == (scene.at("10:05:00"), "EURUSD")
    assert "Not upheld" in desk.text("recommendation")


def test_a_question_sent_twice_is_asked_once_and_a_recorded_answer_resumes_the_review(desk, complaint):
    form = desk.case(complaint).follow("Ask the client").tree, desk.url
    for text in ("Which terminal?", "Which terminal?", "Something else"):
        desk.tree, desk.url = form
        desk.press("Ask the client", text=text)
    assert "Another message was already sent" in desk.text() and complaint.messages.count() == 1
    assert "Waiting for the client" in desk.press("Ask the client").text()
    assert "In review" in desk.follow("Record a message").press("Record", text="MT4").text()
    assert complaint.messages.count() == 3


def test_time_is_extended_only_where_the_terms_allow(desk, scene, about_a_bonus):
    complaint = about_a_bonus()
    assert "Extend" not in desk.case(complaint).text("steps")
    desk.open(complaint.get_admin_url() + "step/extend/").press("Extend", reason="Busy.")
    assert "allow no further time" in desk.text() and desk.typed("reason") == "Busy."
    scene.server.rulebook = "grand-capital-2010"
    scene.server.save()
    desk.case(about_a_bonus()).follow("Extend").press("Extend", reason="Busy.")
    assert "Holding letter" in desk.text("mail") and "Extend" not in desk.text("steps")


def test_both_clocks_and_the_clients_other_complaints_are_shown(desk, about_a_bonus, send_mail):
    Desk.objects.create(pk=1, **PRESETS["asic"])
    old = about_a_bonus(received_at=timezone.now() - timedelta(days=40), occurred_at=None, description="You crooks")
    send_mail()
    new = about_a_bonus()
    desk.case(old)
    assert "ASIC" in desk.text("clocks") and desk.text("clocks").count("Overdue") == 3 and "Late" in desk.text("clocks")
    assert new.reference in desk.text("earlier") and "flagged as abusive" in desk.text("complaint")
    assert "Withdrawn" in desk.follow("Record a withdrawal").press("Record", reason="By phone.").text()
    assert "Overdue" not in desk.text()


def test_a_decision_gives_its_letter_and_its_evidence_file(desk, settled, send_mail):
    send_mail()
    assert b"".join(desk.case(settled).follow("Letter (PDF)").response.streaming_content).startswith(b"%PDF")
    content = b"".join(desk.case(settled).follow("Evidence file").response.streaming_content)
    assert any("verdict" in name for name in zipfile.ZipFile(io.BytesIO(content)).namelist())
    blobs.path_of(settled.letters.last().sha256).unlink()
    assert "is missing" in desk.case(settled).follow("Letter (PDF)").text()


def test_an_attachment_is_downloaded_and_never_shown(desk, about_a_bonus):
    response = desk.case(about_a_bonus(uploads=[Upload("page.html", b"<p>")])).follow("page.html").response
    assert (response["Content-Type"], response["Content-Disposition"][:10]) == (
        "application/octet-stream",
        "attachment",
    )


def test_a_clients_journal_goes_to_a_preview(desk, about_a_bonus):
    desk.case(about_a_bonus(uploads=[Upload("20240305.log", MT4_TERMINAL.encode())]))
    desk.follow("Import as a terminal journal").press("Import", time_zone="Europe/Madrid")
    assert (Import.objects.get().status, Import.objects.get().kind) == ("previewed", "terminal_log")


def test_a_clients_file_cannot_become_the_servers_log(desk, about_a_bonus):
    log = f"{LOG_HEADER}\n2024-03-05 10:00:30,open,7,EURUSD,buy,1,1.10010,,,,,,\n"
    desk.case(about_a_bonus(uploads=[Upload("journal.csv", log.encode())]))
    desk.follow("Import as a terminal journal").press("Import", time_zone="UTC")
    assert "This is not a terminal journal" in desk.text() and not Import.objects.exists()


def test_a_failed_investigation_says_why(desk, complaint):
    Complaint.objects.update(investigation_error="a file is damaged", investigate_after=timezone.now())
    assert "a file is damaged" in desk.case(complaint).text()
    assert "damaged" not in desk.follow("Investigate again").press("Investigate again").text()


@pytest.mark.parametrize("ending", ["0/", "1/step/nothing/", "1/letters/999/", "99999999999999999999/"])
def test_what_does_not_exist_is_not_found(as_officer, ending):
    assert as_officer.get(f"/admin/disputes/complaint/{ending}").status_code == 404


def test_more_messages_and_complaints_cost_no_more_queries(desk, complaint, about_a_bonus):
    counts = []
    for _ in range(2):
        about_a_bonus()
        desk.case(complaint).press("Add the note", text="Seen.").follow("Write to").press("Write to", text="Hello.")
        with CaptureQueriesContext(connection) as queries:
            desk.case(complaint)
        counts.append(len(queries))
    assert counts[0] == counts[1]
