"""The docs' recipe for a broker's own terms: the template, with its slots filled."""

import re
from datetime import timedelta
from io import BytesIO
from pathlib import Path

import pytest
import time_machine
from django.utils import timezone
from pypdf import PdfReader

from brokerage.market.errors import InputError
from disputes.engine.case import ComplaintKind
from disputes.engine.files.rulebooks import built_in, dump_rulebook, parse_rulebook
from disputes.letters.rendering import render_pdf
from disputes.models import Terms
from disputes.workflow.verification import first_fault
from tests.disputes.engine.clauses.cases import LONG, RETAIL, UK, credit, expect, incident, judge

DOCS = (Path(__file__).parents[2] / "docs" / "rulebooks.md").read_text(encoding="utf-8")
RECIPE = re.search(rf'```toml\n(extends = "{RETAIL}".*?)```', DOCS, re.DOTALL)[1]
DENIED = f"{LONG} take_profit=1.10050", "10:05 close #101 @1.10050 take_profit"


@pytest.fixture
def terms(tmp_path):
    (path := tmp_path / "example.toml").write_text(RECIPE, encoding="utf-8")
    return str(path)


def extended(text, parent=RETAIL):
    return parse_rulebook(f'extends = "{parent}"\n{text}', file="ours")


@pytest.mark.parametrize(("bid", "ask"), [("1.09994", "1.10004"), ("1.10006", "1.10016")])
def test_a_fill_at_the_flow_is_proper_under_the_brokers_own_number(terms, bid, ask):
    rows = "10:04:59 request open buy 1 @1.10010", f"10:05 open #101 buy 1 @{ask}"
    verdict = judge(terms, "wrong_price", *rows, quotes=f"10:04:58 {bid}")
    assert (verdict.outcome, verdict.clauses) == ("rejected", ("7.1",))


@pytest.mark.parametrize("decided", ["10:40", "2024-07-09 12:00"])
def test_a_favourable_move_withheld_is_paid_however_late_the_complaint(terms, decided):
    verdict = judge(terms, "wrong_price", *DENIED, quotes="10:05 1.10058, 10:30 silence", decided=decided)
    expect(verdict, "upheld", "", credit("8.00"))
    assert verdict.clauses == ("7.2", "15.3", "15.4")


def test_the_recipes_stop_out_level_applies(terms):
    rows, facts = (LONG, "10:05 close #101 @1.09910 stop_out"), {"quotes": "10:05 1.09910"}
    expect(judge(terms, "stop_out", *rows, account={"balance": "600"}, **facts), "rejected", "9.1")


def test_an_emptied_slot_gives_up_its_right(terms):
    rows = LONG, "10:05 request close #101", "10:05:01 reject #101 close off_quotes"
    expect(judge(RETAIL, "instruction", *rows, incidents=incident("news")), "rejected", "T14")
    assert judge(terms, "instruction", *rows, incidents=incident("news")).outcome == "upheld"


def test_a_number_takes_its_slots_places_in_the_map_and_in_a_frozen_copy():
    own, template = parse_rulebook(RECIPE, file="example"), built_in(RETAIL)
    assert own.mapped("7.2").about == f"{template.mapped('T5').about}. {template.mapped('T6').about}"
    assert (own.mapped("T5"), own.mapped("T14"), own.mapped("T8")) == (None, None, template.mapped("T8"))
    assert "slots" not in dump_rulebook(own)
    assert parse_rulebook(dump_rulebook(own), file="copy") == own


def test_a_number_is_left_to_an_officer_if_one_of_its_slots_is():
    assert extended('[slots]\nT15 = "9"\nT21 = "9"').mapped("9").treatment == "judgement"


def test_the_brokers_own_entries_count_before_the_slots():
    entry = '[clause_map]\n"7.1" = { treatment = "checked", about = "Ours" }'
    own = extended(f'[slots]\nT4 = "7.1"\n[clauses]\nprice_market_close = "8.1"\n{entry}')
    assert (own.cite("price_market_open", "price_market_close"), own.mapped("7.1").about) == (("7.1", "8.1"), "Ours")


def test_a_limit_to_lodge_is_cited_once_it_is_set(tmp_path):
    text = RECIPE.replace("[procedure]", "[procedure]\nlodge_within_days = 2") + 'T1 = "20.1"'
    (path := tmp_path / "strict.toml").write_text(text, encoding="utf-8")
    verdict = judge(str(path), "wrong_price", *DENIED, quotes="10:05 1.10058, 10:30 silence", decided="fri 12:00")
    expect(verdict, "refused", "20.1")


@pytest.mark.parametrize(
    ("parent", "line", "message"),
    [
        (RETAIL, 'T40 = "7.1"', "ours: unknown slot 'T40': expected T1 to T22"),
        (RETAIL, "T4 = 7.10", "slots.T4: expected clause numbers in quotes"),
        (RETAIL, 'T4 = ""', "slots.T4"),
        (UK, '"6.1" = "12.4"', "only a template has slots"),
    ],
)
def test_a_wrong_slot_is_refused(parent, line, message):
    with pytest.raises(InputError, match=message):
        extended(f"[slots]\n{line}", parent)


def test_the_recipe_pasted_into_the_admin_decides_a_late_complaint_and_words_its_letter(
    scene, signed_in, senior_officer, officer
):
    client = signed_in(senior_officer)
    client.post("/admin/disputes/terms/add/", {"name": "example", "text": RECIPE})
    assert Terms.objects.get().name == "example"
    assert "slippage passed on both ways" in client.get("/admin/disputes/terms/clauses/example/").text
    assert "no broker&#x27;s real terms" in client.get("/admin/disputes/terms/").text
    scene.server.rulebook = "example"
    scene.server.save()
    scene.import_quotes("time,bid,ask\n10:00:00,1.10000,1.10010\n10:05:00,1.10058,1.10068\n10:06:00,1.10055,1.10065")
    scene.import_log(
        "10:00:30,open,101,EURUSD,buy,1,1.10010,1.10050\n10:05:00,close,101,,,,1.10050,,take_profit",
        header="time,event,ticket,symbol,side,volume,price,take_profit,reason",
    )
    with time_machine.travel(timezone.now() + timedelta(days=150)):
        complaint = scene.decide(scene.lodge(kind=ComplaintKind.WRONG_PRICE), officer)
    decision = complaint.decisions.get()
    assert (complaint.relies_on, complaint.lodge_by, decision.outcome) == ("7.2", None, "upheld")
    assert not first_fault()
    pages = PdfReader(BytesIO(render_pdf("decision", complaint, decision=decision, issued_at=timezone.now()))).pages
    letter = " ".join(word for page in pages for word in page.extract_text().split())
    assert "Clauses 7.2, 15.3 and 15.4 of “Example Markets Client Agreement”" in letter
    assert "8.00 USD" in letter
    assert "Financial Ombudsman Service" in letter
