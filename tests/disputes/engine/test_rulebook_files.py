"""A broker's own terms: a short file that extends a built-in rulebook."""

import re
from pathlib import Path

import pytest

from brokerage.market.errors import InputError
from disputes.engine.files.rulebooks import built_in, built_in_names, dump_rulebook, load_rulebook, parse_rulebook
from tests.disputes.engine.clauses.cases import COMPANY, LONG, SPIKE_DOWN, UK, credit, expect, judge, remedy

DOCS = (Path(__file__).parents[3] / "docs" / "rulebooks.md").read_text(encoding="utf-8")
EXTENDS = 'extends = "alpari-uk-2009"\n'
OVERCHARGED = "10:05 open #101 buy 1 @1.10030"
SPIKED = f"{LONG} stop_loss=1.09500", "10:05 close #101 @1.09500 stop_loss"


@pytest.fixture
def own(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "our terms.toml"
        path.write_bytes(text.encode(encoding))
        return str(path)

    return save


def test_the_example_in_the_docs_does_what_they_say(own):
    terms = own(re.search(r"```toml\n(.*?)```", DOCS, re.DOTALL)[1])
    rows = LONG, "10:05 close #101 @1.09910 stop_out"
    facts = {"quotes": "10:05 1.09910, 10:20 1.09990", "account": {"balance": "600"}}
    expect(judge(UK, "stop_out", *rows, **facts), "upheld", "6.1 9.30", credit("80.00"))
    expect(judge(terms, "stop_out", *rows, **facts), "rejected", "12.4")

    late = {"decided": "fri 12:00", "quotes": "10:30 silence"}
    expect(judge(UK, "wrong_price", OVERCHARGED, **late), "refused", "8.1")
    expect(judge(terms, "wrong_price", OVERCHARGED, **late), "upheld", "8.8(a)", credit("20.00"))
    expect(
        judge(terms, "executed_wrongly", *SPIKED, quotes=SPIKE_DOWN), "upheld", "9.24(a)", remedy("reopen", "510.00")
    )
    assert load_rulebook(terms).mapped("12.4").about.startswith("Stop out")


def test_what_a_file_leaves_out_is_inherited_and_its_name_is_the_files(own):
    terms = load_rulebook(own(f"{EXTENDS}[margin]\nstop_out_level = 50"))
    uk = built_in(UK)
    assert (terms.name, terms.margin.stop_out_level, uk.margin.stop_out_level) == ("our_terms", 50, 20)
    assert terms.model_copy(update={"name": uk.name, "title": uk.title, "margin": uk.margin}) == uk


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_windows_saves_it(own, encoding):
    text = 'extends = "Alpari-UK-2009"\r\ntitle = "Conditions générales"\r\n[margin]\r\nfirst_closed = "Any"\r\n'
    terms = load_rulebook(own(text, encoding))
    assert (terms.title, terms.margin.first_closed) == ("Conditions générales", "any")


@pytest.mark.parametrize("name", built_in_names())
def test_a_rulebook_written_out_whole_reads_back_the_same(name):
    assert parse_rulebook(dump_rulebook(built_in(name)), file="copy") == built_in(name)


def test_house_policy_can_be_switched_off(own):
    strict = own(
        f"""{EXTENDS}
        [procedure]
        channels = ["email"]
        refuse_abusive = true
        debit_on_client_complaint = true
        client_complaint_opens_dispute = false
        [remedies]
        best_quote_from_quote_in_force = false
        """
    )
    email = {"channel": "email"}
    expect(judge(strict, "wrong_price", OVERCHARGED), "refused", "8.2")
    expect(judge(strict, "wrong_price", OVERCHARGED, complaint=email | {"abusive": True}), "refused", "8.4")

    rows = f"{LONG} stop_loss=1.09950", "10:05 close #101 @1.09970 stop_loss"
    verdict = judge(strict, "wrong_price", *rows, quotes="10:05 1.09950", complaint=email)
    expect(verdict, "upheld", "9.29", remedy("debit", "-20.00"))

    far = "10:05 open #101 buy 1 @1.10500"
    expect(judge(strict, "wrong_price", far, complaint=email), "needs_review", "9.36(c)")
    expect(judge(strict, "wrong_price", far, complaint=COMPANY), "upheld", "9.36(c)", remedy("void", "0"))

    verdict = judge(strict, "executed_wrongly", *SPIKED, quotes="10:05 1.09200, 10:05:02 1.09950", complaint=email)
    expect(verdict, "upheld", "9.24(a)", credit("450.00"))


def test_the_thresholds_of_a_spike_are_the_brokers_to_set(own):
    rows, quotes = (SPIKED[0], "10:05 close #101 @1.09200 stop_loss"), "10:05 1.09200, 10:06:30 1.10000"
    expect(judge(UK, "executed_wrongly", *rows, quotes=quotes), "rejected", "5.28")
    patient = own(f"{EXTENDS}[quotes]\nspike_return_seconds = 120")
    expect(judge(patient, "executed_wrongly", *rows, quotes=quotes), "upheld", "9.24(a)", credit("800.00"))


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("[margin]\nstopout_level = 50", "margin.stopout_level", "did you mean 'stop_out_level'"),
        ("[margins]\nstop_out_level = 50", "margins", "did you mean 'margin'"),
        ("stop_out_level = 50", "stop_out_level", "expected one of"),
        ('[margin]\nstop_out_level = "half"', "margin.stop_out_level", "half"),
        ("[margin]\nstop_out_level = -5", "margin.stop_out_level", "greater than or equal to 0"),
        ('[margin]\nfirst_closed = "oldest"', "margin.first_closed", "'largest_loss'"),
        (
            "[margin]\nbalance_tiers = [{ leverage = 50 }, { up_to = 9, leverage = 9 }]",
            "margin.balance_tiers",
            "rising",
        ),
        ("margin = 50", "margin", "expected"),
        ("[procedure]\nlodge_within_days = 2.5", "procedure.lodge_within_days", "integer"),
        ("[procedure]\nlodge_within_days = true", "procedure.lodge_within_days", "expected"),
        ('[procedure]\nchannels = ["email", "fax"]', "procedure.channels[2]", "'personal_area'"),
        ("[procedure]\nchannels = []", "procedure.channels", "at least"),
        ("[quotes]\nspike_calm_divisor = 0", "quotes.spike_calm_divisor", "greater than 0"),
        ('[rollover]\ntriple_night = "midweek"', "rollover.triple_night", "day of the week"),
        ('[rollover]\nat = "late"', "rollover.at", "time"),
        ('time_zone = "Middle/Earth"', "time_zone", "Middle/Earth"),
        ('[charges]\ndividend_words = [""]', "charges.dividend_words[1]", "at least"),
        (
            '[remedies]\nneed_company_dispute = ["undo_entri"]',
            "remedies.need_company_dispute",
            "did you mean 'undo_entry'",
        ),
        ("[clauses]\nlodged_late = 8.10", "clauses.lodged_late", "in quotes"),
        ('[clauses]\nlodge_late = "8.1"', "clauses.lodge_late", "did you mean 'lodged_late'"),
        (
            '[clause_map]\n"20.1" = { treatment = "maybe", about = "Bonuses" }',
            "clause_map.20.1.treatment",
            "'judgement'",
        ),
        ("[margin\n", "line 2", "not valid TOML"),
        ("format_version = 2\nnovelty = 1", "format version 2", "upgrade Tickcourt"),
    ],
)
def test_a_wrong_key_or_value_is_refused_with_its_place_and_what_was_expected(text, place, cause):
    with pytest.raises(InputError) as refusal:
        parse_rulebook(EXTENDS + text, file="ours.toml")
    assert str(refusal.value).startswith("ours.toml")
    assert place in str(refusal.value)
    assert cause in str(refusal.value)


@pytest.mark.parametrize("parent", ['"alpari-uk"', '"house"', '"../rulebooks/alpari-2020"', "7"])
def test_only_a_built_in_rulebook_can_be_extended(parent):
    with pytest.raises(InputError, match=r"ours\.toml, extends: expected one of alpari-2020"):
        parse_rulebook(f"extends = {parent}", file="ours.toml")


def test_a_case_names_its_own_place_and_the_rulebooks_when_that_is_wrong(own):
    with pytest.raises(InputError, match=r"case, rulebook: .*our terms\.toml, margin\.level: unknown key"):
        judge(own(f"{EXTENDS}[margin]\nlevel = 50"), "other")
