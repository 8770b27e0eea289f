import json
import re
from datetime import UTC, date, datetime
from functools import cache
from pathlib import Path

import pytest
from django.core.management import call_command
from django.utils import translation

from disputes import wording
from disputes.engine import adjudicate
from disputes.engine.files.case_reader import load_case
from disputes.engine.files.rulebooks import built_in
from disputes.wording import Wording, formats, scenes

CASES = Path(__file__).parents[2] / "cases"
BARE = {"currency": "USD", "time_zone": "Europe/Berlin"}


@cache
def verdict_of(name):
    return adjudicate(load_case(CASES / f"{name}.toml")).as_json()


def disputed(name):
    verdict = verdict_of(name)
    return Wording(verdict).finding(next(each for each in verdict["findings"] if each["disputed"]))


@pytest.mark.parametrize("language", ["en", "es", "fr"])
def test_every_worked_case_reads_without_a_code_or_a_fallback(language):
    with translation.override(language):
        fallbacks = [str(text) for standing, text in scenes.BY_STANDING.items() if standing != "note"]
        for path in CASES.glob("*.toml"):
            verdict = verdict_of(path.stem)
            words, remedies = Wording(verdict), [r for each in verdict["findings"] for r in each["remedies"]]
            said = [*map(words.finding, verdict["findings"]), *map(words.remedy, remedies)]
            assert all(text.endswith(".") and text[0] == text[0].upper() for text in said), path.stem
            said += [*map(words.event, verdict["timeline"]), *(x for r in remedies for x in words.arithmetic(r))]
            for text in said:
                assert not re.search(r"[{}_]|None|\dT\d", text), (path.stem, text)
                assert not any(each in text for each in fallbacks), (path.stem, text)


def test_a_finding_gives_its_figures_in_platform_time():
    assert disputed("uk-stop-loss-at-spike-is-paid-the-best-quote") == (
        "On 5 March 2024 at 10:05:00 (UTC+1), the stop loss at 1.09500 closed ticket 101 (1 lot of EURUSD) at 1.09500. "
        "The EURUSD quote of 1.09200 / 1.09210 at 10:05:00 was an error quote. "
        "No valid quote reached the order’s level, so it should not have been executed."
    )


def test_an_unsettled_finding_names_what_is_missing_and_what_would_settle_it():
    assert disputed("uk-quote-base-has-a-hole-at-the-disputed-moment").endswith(
        "No EURUSD quotes are held from 5 March 2024 at 10:04:00 (UTC+1) to 5 March 2024 at 10:34:00 (UTC+1). "
        "Ticks for that time, from another source if need be, would settle it."
    )


def test_a_margin_level_equal_to_the_stop_out_level_is_explained():
    assert "not yet low enough" in disputed("uk-stop-out-at-exactly-20-per-cent")
    assert "was low enough" in disputed("direct-2009-stop-out-at-exactly-20-per-cent")
    assert "low enough" not in disputed("uk-stop-out-below-20-per-cent")


def test_a_level_beyond_the_price_is_not_given_a_negative_distance():
    figures = {"level_price": "1.10500", "distance_points": -490, "stop_level_points": 30}
    text = Wording(BARE).finding({"code": "levels_too_close", "standing": "proper", "figures": figures})
    assert text.endswith("The level was 490 points on the wrong side of the price.")


def test_unknown_codes_fall_back_to_sane_sentences():
    finding = {"code": "new", "standing": "breach", "obstacle": {"code": "newer"}, "set_aside": "newest"}
    assert Wording(BARE).finding(finding) == (
        "The records show that the terms were not followed. The records held cannot settle this point. "
        "An officer must examine it. This does not decide the complaint."
    )


def test_braces_in_a_figure_stay_text():
    obstacle = {"code": "line_unread", "figures": {"file": "{at.__class__}.log", "line": 7}}
    text = Wording(BARE).finding({"code": "unsettled", "standing": "missing_evidence", "obstacle": obstacle})
    assert text.startswith("Line 7 of {at.__class__}.log could not be read")


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("uk-stop-loss-at-spike-is-paid-the-best-quote", ["(1.10120 − 1.09500) × 1 lot × 100,000 = 620.00 USD"]),
        (
            "uk-yen-difference-in-a-dollar-account",
            [
                "(150.000 − 149.970) × 2 lots × 100,000 = 6,000 JPY",
                "6,000 JPY ÷ 149.99 (the exchange rate at the time) = 40.00 USD",
            ],
        ),
        (
            "uk-part-was-already-paid",
            ["(1.09950 − 1.09935) × 1 lot × 100,000 = 15.00 USD", "15.00 USD − 10.00 USD already paid = 5.00 USD"],
        ),
        ("grand-swap-tripled-on-a-tuesday", ["−13.00 USD due − (−39.00 USD) booked = 26.00 USD"]),
        ("grand-stop-loss-at-a-spike-is-restored", ["Reversal of what was booked (result −510.00 USD) = 510.00 USD"]),
    ],
)
def test_the_arithmetic_leads_to_the_sum(name, lines):
    verdict = verdict_of(name)
    assert [line for line in Wording(verdict).arithmetic(verdict["remedies"][0]) if " = " in line] == lines


def test_an_officers_own_remedy_shows_only_what_was_deducted():
    words, remedy = Wording(BARE), {"kind": "credit", "amount": "30.00"}
    assert (words.remedy(remedy), words.arithmetic(remedy)) == ("30.00 USD is credited to the account.", [])
    assert words.arithmetic(remedy | {"already_paid": "20.00"}) == ["50.00 USD − 20.00 USD already paid = 30.00 USD"]


@pytest.mark.parametrize(
    ("remedy", "text"),
    [
        ({"kind": "modify", "ticket": "7", "stop_loss": "0"}, "Ticket 7 is changed. Its stop loss is removed."),
        ({"kind": "debit", "ticket": "7", "amount": "-5.00"}, "5.00 USD is debited from the account for ticket 7."),
        (
            {"kind": "reversal", "ticket": "7", "amount": "-5.00"},
            "Our earlier correction on ticket 7 is reversed. The balance falls by 5.00 USD.",
        ),
        (
            {"kind": "place", "side": "buy", "type": "limit", "volume": "0.5", "symbol": "EURUSD", "price": "1.10"},
            "A buy limit order is placed for 0.5 lots of EURUSD at 1.10.",
        ),
    ],
)
def test_a_remedy_says_what_it_does(remedy, text):
    assert Wording(BARE).remedy(remedy) == text


def test_the_spike_test_shows_the_condition_that_failed():
    verdict = verdict_of("uk-same-jump-on-news-is-no-spike")
    test = next(each["spike"] for each in verdict["findings"] if "spike" in each)
    assert [holds for _, holds, _ in Wording(verdict).spike(test)] == [True, True, True, False]


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", ("−12,345.60 EUR", "1 March 2024", "1 March 2024 at 01:00:00.250 (UTC+1)", "1.5 lots")),
        ("es", ("−12.345,60 EUR", "1 de marzo de 2024", "1 de marzo de 2024 a las 01:00:00,250 (UTC+1)", "1,5 lotes")),
        ("fr", ("−12\u202f345,60 EUR", "1er mars 2024", "1er mars 2024 à 01:00:00,250 (UTC+1)", "1,5 lot")),
    ],
)
def test_sums_and_dates_are_written_the_local_way(language, expected):
    with translation.override(language):
        assert expected == (
            wording.money("-12345.6", "EUR"),
            wording.day(date(2024, 3, 1)),
            wording.moment(datetime(2024, 3, 1, 0, 0, 0, 250_000, tzinfo=UTC), "Europe/Berlin"),
            formats.lots("1.50"),
        )


def test_a_sum_keeps_its_currencys_digits_and_is_never_rounded():
    assert [wording.money(*each) for each in [("1500", "JPY"), ("0.125", "USD"), ("1E+3", "USD")]] == [
        "1,500 JPY",
        "0.125 USD",
        "1,000.00 USD",
    ]


def test_what_a_clause_is_about_is_given_only_in_english():
    words = Wording(BARE, built_in("alpari-uk-2009"))
    assert words.clause("2.10(a)").startswith("Clause 2.10(a): Buying")
    with translation.override("es"):
        assert words.clause("2.10(a)") == "Cláusula 2.10(a)"


def test_the_command_prints_a_refusal_with_its_merits_and_evidence(capsys):
    path = CASES / "uk-friday-event-lodged-on-wednesday-is-late.toml"
    call_command("adjudicate", path)
    text = capsys.readouterr().out
    for part in ("Outcome: Refused", "were waived: Upheld", "× 100,000 =", "Lodge by 12 March 2024", "[log[1]:3]"):
        assert part in text
    call_command("adjudicate", "--json", path)
    assert json.loads(capsys.readouterr().out) == verdict_of(path.stem)
