"""Letters about made-up clients, read back from their PDFs."""

import re
import shutil
import subprocess
import unicodedata
from dataclasses import replace
from datetime import UTC, date, datetime
from io import BytesIO
from pathlib import Path

import pytest
from pypdf import PdfReader

from brokerage import models
from disputes.charts.data import chart_data
from disputes.engine import adjudicate
from disputes.engine.case import Claim
from disputes.engine.files.case_reader import load_case
from disputes.letters.rendering import cover_note, render_pdf, subject
from disputes.models import Complaint, Decision, Desk
from disputes.regulators import PRESETS

CASES = Path(__file__).parents[2] / "cases"
SPIKE = "uk-stop-loss-at-spike-is-paid-the-best-quote"
NOW = datetime(2024, 3, 5, 12, tzinfo=UTC)


@pytest.fixture(autouse=True)
def desk(db):
    return Desk.objects.create(
        pk=1,
        broker_name="Madeup Markets Ltd",
        address="1 Example Street\nLondon",
        email="complaints@example.com",
        small_print="A made-up firm, registered nowhere.",
        **PRESETS["fca"],
    )


def complaint_of(*, client="Ann Example", **fields):
    account = models.Account(
        server=models.Server(time_zone="Europe/Berlin"),
        client=models.Client(name=client, postal_address="2 Sample Road\nLeeds"),
        login="5001",
    )
    usual = {
        "reference": "TC-TEST42",
        "kind": "executed_wrongly",
        "tickets": ["101"],
        "occurred_at": datetime(2024, 3, 5, 9, 5, tzinfo=UTC),
        "lodged_at": datetime(2024, 3, 5, 9, 36, tzinfo=UTC),
        "description": "The market never went there.",
        "relies_on": "5.23",
        "lodge_by": date(2024, 3, 7),
        "decide_by": date(2024, 3, 7),
        "final_answer_by": date(2024, 4, 30),
    }
    return Complaint(account=account, **usual | fields)


def decision_of(name, *, claims=(), **fields):
    case = load_case(CASES / f"{name}.toml")
    case = replace(case, complaint=replace(case.complaint, claims=claims))
    verdict = adjudicate(case).as_json()
    usual = {"pk": 1, "occasion": "first", "departs": False, "act_by": date(2024, 3, 6), "verdict": verdict}
    usual |= {"outcome": verdict["outcome"], "remedies": verdict["remedies"], "chart": chart_data(case, verdict)}
    return Decision(**usual | fields)


def pdf_of(kind, complaint=None, decision=None):
    return PdfReader(BytesIO(render_pdf(kind, complaint or complaint_of(), decision=decision, issued_at=NOW)))


def read(kind, complaint=None, decision=None):
    return " ".join(word for page in pdf_of(kind, complaint, decision).pages for word in page.extract_text().split())


def assert_says(text, *parts, never=()):
    assert [each for each in parts if each not in text] == [], text
    assert [each for each in never if each in text] == [], text


def test_a_decision_holds_the_complaint_the_facts_the_chart_the_sum_and_the_right_of_appeal():
    assert_says(
        read("decision", decision=decision_of(SPIKE, claims=(Claim.LOST_PROFIT,))),
        "Madeup Markets Ltd",
        "Dear Ann Example,",
        "We uphold your complaint. We are crediting 620.00 USD",
        "The market never went there.",
        "at 10:05:00 was an error quote",
        "Error quote 1.09200",
        "(1.10120 − 1.09500) × 1 lot × 100,000 = 620.00 USD",
        "9.24",
        "do not compensate for profit",
        "show this by 6 March 2024",
        "You can appeal once",
        "Financial Ombudsman Service, and must do so by 5 September 2024",
        "1 / 2",
        never=["Draft", "was opened at", "_"],
    )


@pytest.mark.parametrize(
    ("language", "parts"),
    [
        ("es", ["Estimamos su reclamación", "× 1 lote × 100.000 = 620,00 USD", "5 de septiembre de 2024"]),
        ("fr", ["Nous faisons droit", "× 1 lot × 100 000 = 620,00 USD", "5 septembre 2024"]),
    ],
)
def test_a_letter_is_in_the_complaints_language(language, parts):
    text = read("decision", complaint_of(language=language, description="…"), decision_of(SPIKE))
    assert_says(text, *parts, never=[" the ", " your "])


def test_an_unsaved_decision_is_marked_as_a_draft_on_every_page():
    pages = pdf_of("decision", decision=decision_of(SPIKE, pk=None)).pages
    assert ["Draft: not yet issued" in page.extract_text() for page in pages] == [True, True]


def test_a_rejection_against_the_recommendation_leads_with_the_reason_and_admits_nothing():
    decision = decision_of(SPIKE, outcome="rejected", remedies=[], departs=True, reason="Our providers quoted it.")
    text = read("decision", decision=decision)
    assert_says(text, "cannot uphold", "closed ticket 101", never=["rror quote", "No valid", "Best quote", "9.24"])
    assert text.index("never went there.") < text.index("Our providers quoted it.") < text.index("closed ticket 101")


def test_a_payment_against_the_recommendation_does_not_say_that_all_was_right():
    remedies = [{"kind": "credit", "ticket": "101", "amount": "75.00"}]
    decision = decision_of(
        "uk-stop-out-below-20-per-cent", outcome="upheld", remedies=remedies, departs=True, reason="We warned late."
    )
    assert_says(read("decision", decision=decision), "75.00 USD is credited", never=["therefore due", "Margin level"])


def test_an_officer_who_pays_more_is_not_contradicted_by_an_earlier_payment():
    remedies = [{"kind": "credit", "ticket": "101", "amount": "75.00"}]
    decision = decision_of(SPIKE, remedies=remedies, departs=True, reason="We paid too little.")
    for finding in decision.verdict["findings"]:
        finding["figures"]["settled_before"] = True
    assert_says(read("decision", decision=decision), "was an error quote", never=["nothing more", "Best quote"])


def test_the_engines_doubts_stay_out_of_an_officers_decision():
    decision = decision_of(
        "uk-quote-base-has-a-hole-at-the-disputed-moment", outcome="rejected", departs=True, reason="Our feed agrees."
    )
    assert_says(read("decision", decision=decision), "Our feed agrees.", never=["would settle", "are held"])


def test_a_breach_on_another_ticket_is_left_out():
    decision = decision_of(SPIKE, chart=None)
    breach = next(each for each in decision.verdict["findings"] if each["standing"] == "breach")
    decision.verdict["findings"].append(breach | {"ticket": "999", "set_aside": "other_ticket", "disputed": False})
    assert "999" not in read("decision", decision=decision)


def test_a_refusal_gives_only_its_ground():
    text = read("refusal", decision=decision_of("uk-friday-event-lodged-on-wednesday-is-late"))
    assert_says(text, "last day to complain was 12 March 2024", "8.1", never=["worse", "credit", "lodge your"])


def test_a_refusal_that_can_be_mended_says_until_when_and_names_the_terms_own_appeal():
    text = read("refusal", decision=decision_of("direct-complaint-by-phone-is-refused"))
    assert_says(text, "made by telephone", "again in your personal area until 7 March 2024", "KROUFR")


def test_a_waived_ground_is_not_held_against_the_client():
    text = read("decision", decision=decision_of("uk-late-complaint-is-waived", chart=None))
    assert_says(text, "considered it in full", never=["last day to complain"])


def test_a_reopening_says_what_happens_if_it_lapses():
    text = read("decision", decision=decision_of("uk-stop-loss-at-spike-is-reopened-within-15-minutes", chart=None))
    assert_says(
        text, "Ticket 101 is reopened", "has not reopened the position by 5 March 2024 at 10:20:00", never=["crediting"]
    )


def test_goodwill_finds_no_fault_and_offers_no_appeal():
    remedies = [{"kind": "credit", "amount": "50.00"}]
    decision = decision_of(SPIKE, outcome="goodwill", remedies=remedies, departs=True, reason="For the trouble.")
    assert_says(read("decision", decision=decision), "goodwill", "50.00 USD", never=["rror quote", "can appeal"])


def test_a_top_up_deducts_what_was_paid_and_an_appeal_is_final():
    decision = decision_of(SPIKE, occasion="reconsidered", chart=None)
    decision.remedies[0] |= {"amount": "120.00", "already_paid": "500.00"}
    assert_says(read("decision", decision=decision), "adding the rest", "500.00 USD already paid = 120.00 USD")
    decision.occasion = "appeal"
    assert_says(read("decision", decision=decision), "on your appeal", "final answer", never=["can appeal"])


def test_the_companys_own_dispute_speaks_of_no_complaint():
    complaint = complaint_of(initiated_by="company", description="For the desk only.")
    for kind, decision in [("acknowledgement", None), ("holding", None), ("decision", decision_of(SPIKE, chart=None))]:
        assert_says(read(kind, complaint, decision), "Our review", never=["our complaint", "For the desk only."])


def test_an_acknowledgement_gives_the_date_and_warns_of_lateness():
    assert_says(read("acknowledgement"), "TC-TEST42", "our decision by 7 March 2024", never=["late"])
    assert "may have to refuse it as late" in read("acknowledgement", complaint_of(lodge_by=date(2024, 3, 4)))


def test_a_complaint_that_is_not_about_trading_mentions_no_quotes():
    text = read("acknowledgement", complaint_of(kind="other", category="withdrawal", tickets=[], lodge_by=None))
    assert_says(text, "A withdrawal", never=["quotes", "Ticket", "Time of the event"])


def test_a_holding_letter_promises_no_day_that_has_passed():
    text = read("holding", complaint_of(decide_by=date(2024, 3, 1), final_answer_by=date(2024, 3, 4)))
    assert_says(text, "as soon as we can", "right to refer the matter to the Financial Ombudsman Service")


def test_a_clients_words_stay_text():
    words = '<img src="x.png"><b>bold</b> & {{ desk }} {name} %s 5 USD'
    assert_says(
        read("acknowledgement", complaint_of(client="<i>Ann</i>\u202e", description=words)), words, "<i>Ann</i>,"
    )


def has_font_for(letter):
    """Asks Fontconfig, as the typesetter does. DejaVu has Cyrillic and Arabic, and no Chinese."""
    lister = shutil.which("fc-list")
    return bool(lister and subprocess.run([lister, f":charset={ord(letter):x}"], capture_output=True).stdout)


NEEDS_CHINESE = pytest.mark.skipif(not has_font_for("王"), reason="no Chinese font: install fonts-noto-cjk")


@pytest.mark.parametrize("name", ["Иван Примеров", pytest.param("王小明", marks=NEEDS_CHINESE), "مثال"])
def test_a_name_prints_in_its_own_script(name):
    text = unicodedata.normalize("NFKC", read("acknowledgement", complaint_of(client=name)))
    assert set(name) <= set(text)


def test_the_mail_gives_the_outcome_and_the_link(settings):
    settings.SITE_URL = "https://desk.example.com"
    complaint = complaint_of(language="fr")
    note = cover_note("decision", complaint, decision_of(SPIKE))
    assert subject("decision", complaint) == "Notre décision sur votre réclamation TC-TEST42"
    assert "620,00 USD" in note
    assert re.search(r"^https://desk\.example\.com/\S*TC-TEST42/$", note, re.MULTILINE)
