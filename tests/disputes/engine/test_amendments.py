"""Bookings that were corrected, busted, sent again, rewritten or removed, and statements that overlap."""

import tomllib

import pytest
import tomli_w

from disputes.engine import adjudicate
from disputes.engine.files.case_reader import load_case, parse_case
from disputes.engine.files.case_writer import case_files
from disputes.wording import Wording
from tests.disputes.engine.clauses.cases import UK, _log, case_text, credit, expect, expect_finding, judge, when

LONG = "10:00:30 open #101 buy 1 @1.10010 row_id=A"
FAIR = "10:05 close #101 1 @1.10000 row_id=B"
UNFAIR = "10:05 close #101 1 @1.09800 row_id=B"
SEEN = "superseded_at=2024-02-06T10:30:00"


def case_of(*logs, kind="server_log", about="wrong_price", **facts):
    tables = tomllib.loads(case_text(UK, about, **facts))
    span = {"covers_from": when("00:00"), "covers_until": when("10:40"), "kind": kind}
    tables["log"] = [{**span, "text": _log(rows, "EURUSD")} for rows in logs]
    return parse_case(tomli_w.dumps(tables))


def codes(verdict):
    return {each.obstacle.code if each.obstacle else each.code for each in verdict.findings}


def test_without_its_correction_the_fill_earns_a_credit():
    expect(judge(UK, "wrong_price", LONG, UNFAIR), "upheld", "", credit("200"))


@pytest.mark.parametrize("order", [1, -1])
def test_a_fill_is_judged_at_its_corrected_price_whichever_file_has_the_correction(order):
    verdict = adjudicate(case_of(*[[LONG, UNFAIR], ["10:35 open #101 @1.10000 amends=B row_id=C"]][::order]))
    expect(verdict, "rejected", "")
    expect_finding(verdict, "fill_corrected", "8.6")


def test_corrections_follow_their_chain_and_not_the_clock():
    rows = ["10:30 open #101 @1.09900 amends=C row_id=D", "10:35 open #101 @1.10000 amends=B row_id=C"]
    expect(adjudicate(case_of([LONG, UNFAIR], rows)), "upheld", "", credit("100"))


def test_a_correction_after_the_decision_was_not_known_to_it():
    late = "10:45 open #101 @1.10000 amends=B row_id=C"
    expect(adjudicate(case_of([LONG, UNFAIR, late])), "upheld", "", credit("200"))


@pytest.mark.parametrize(
    ("notice", "code"),
    [
        ("10:35 open #101 amends=B struck=yes", "fill_busted"),
        ("10:35 open #101 0.5 amends=B", "fill_resized"),
        ("10:35 open #900 buy @1.1 amends=Z", "corrected_fill_missing"),
    ],
)
def test_what_cannot_simply_be_applied_goes_to_an_officer(notice, code):
    verdict = adjudicate(case_of([LONG, UNFAIR], [notice]))
    expect(verdict, "needs_review", "")
    assert code in codes(verdict)


def test_a_bust_bears_on_later_fills_of_its_symbol_and_not_on_earlier_ones():
    def outcome(moment):
        other = f"{moment} open #77 buy 1 @1.10010 row_id=X"
        return adjudicate(case_of([LONG, UNFAIR], [other, "10:35 open #77 amends=X struck=yes"])).outcome

    assert (outcome("09:55"), outcome("10:20")) == ("needs_review", "upheld")


def test_a_fill_that_is_sent_again_later_counts_once_at_its_first_time():
    again = "10:20 open #101 buy 1 @1.10010 row_id=A resent=yes"
    expect(adjudicate(case_of([again], [LONG, UNFAIR])), "upheld", "", credit("200"))


def test_a_second_sending_that_differs_is_a_doubt():
    again = "10:20 close #101 1 @1.10000 row_id=B resent=yes"
    assert "fill_resent_otherwise" in codes(adjudicate(case_of([LONG, UNFAIR], [again])))


def test_two_fills_alike_in_all_but_name_are_two():
    halves = [f"10:05 close #101 0.5 @1.09800 row_id={name}" for name in "BC"]
    verdict = adjudicate(case_of([LONG, halves[0]], [halves[1]]))
    assert sum(each.amount for each in verdict.remedies) == 200


def test_a_file_that_names_no_fills_does_not_bring_back_the_old_price():
    nameless = [row.rpartition(" ")[0] for row in (LONG, UNFAIR)]
    named = [LONG, UNFAIR, "10:35 open #101 @1.10000 amends=B row_id=C"]
    expect(adjudicate(case_of(nameless, named)), "rejected", "")


def test_a_rewritten_row_is_shown_in_both_versions_and_survives_the_case_file(tmp_path):
    case = case_of([LONG, f"{UNFAIR} {SEEN}", FAIR], kind="statement")
    verdict = adjudicate(case)
    expect(verdict, "needs_review", "8.6")
    doubt = next(each for each in verdict.findings if each.obstacle and each.obstacle.code == "row_rewritten")
    assert [str(each.price) for each in doubt.lines] == ["1.09800", "1.10000"]
    assert "from 1.09800 to 1.10000" in " ".join(map(Wording(told := verdict.as_json()).finding, told["findings"]))
    for name, content in case_files(case).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    assert "row_rewritten" in codes(adjudicate(load_case(tmp_path / "case.toml")))


def test_a_vanished_ticket_is_no_ground_to_reject():
    verdict = adjudicate(case_of(["09:00 balance amount=5", f"{LONG} {SEEN}", f"{FAIR} {SEEN}"], kind="statement"))
    expect(verdict, "needs_review", "")
    assert "row_vanished" in codes(verdict)


def test_a_row_that_came_back_the_same_has_not_changed():
    assert "row_rewritten" not in codes(adjudicate(case_of([LONG, f"{FAIR} {SEEN}", FAIR], kind="statement")))


def test_a_changed_deposit_bears_only_where_the_margin_was_measured():
    deposit = [f"09:00 balance amount=900 row_id=D {SEEN}", "09:00 balance amount=500 row_id=D"]
    assert "row_rewritten" not in codes(adjudicate(case_of([*deposit, LONG, FAIR], kind="statement")))
    stopped = case_of([*deposit, LONG, f"{FAIR} stop_out"], kind="statement", about="stop_out")
    assert "row_rewritten" in codes(adjudicate(stopped))


PRECISE = ["10:00:30.250 open #101 buy 1 @1.10010", "10:05:00.750 close #101 1 @1.09800 client amount=-210"]
ROUNDED = ["10:00:30 open #101 buy 1 @1.10010", "10:05:00 close #101 1 @1.09800 client amount=-210"]


def test_one_trade_in_two_layouts_counts_once():
    alone, both = (adjudicate(case_of(*logs, kind="statement")) for logs in ([PRECISE], [PRECISE, ROUNDED]))
    assert alone.remedies and (both.outcome, both.remedies) == (alone.outcome, alone.remedies)


def test_statements_that_differ_about_the_trade_are_a_doubt():
    other = [ROUNDED[0], ROUNDED[1].replace("1.09800", "1.09900")]
    assert "statements_disagree" in codes(adjudicate(case_of(PRECISE, other, kind="statement")))


def test_a_row_that_the_platforms_database_lacks_is_a_doubt_and_is_not_replayed():
    verdict = adjudicate(case_of([*ROUNDED], [LONG], kind="statement"))
    assert "statements_disagree" in codes(verdict) and not verdict.remedies
