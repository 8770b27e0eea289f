"""What the log, the quotes and a snapshot of the account must hold before anything is decided on them."""

import tomllib

import pytest
import tomli_w

from disputes.engine import adjudicate
from disputes.engine.files.case_reader import parse_case
from tests.disputes.engine.clauses.cases import (
    LONG,
    SHORT,
    UK,
    case_text,
    credit,
    expect,
    judge,
    remedy,
    under,
    when,
)

STOPPED = f"{LONG} stop_loss=1.09950", "10:05 close #101 @1.09950 stop_loss"
BREAK = "10:01 silence, 10:20 1.10000"


def bars(*lows_and_highs):
    rows = [f"2024-02-06 10:{at:02}:00,1.10000,{high},{low},1.10000" for at, (low, high) in enumerate(lows_and_highs)]
    return "\n".join(["time,open,high,low,close", *rows, ""])


def calm_bars_but(low="1.09990", high="1.10010"):
    calm = ("1.09990", "1.10010")
    return bars(*[calm] * 5, (low, high), *[calm] * 34)


@under(uk="5.23(b)", direct="6.16", a2020="5.22(b)", grand="16.1.2")
def test_nothing_is_settled_inside_a_break_in_the_quotes(terms, clauses):
    expect(judge(terms, "executed_wrongly", *STOPPED, quotes=BREAK), "needs_review", clauses)


@under(uk="5.23(b)", a2020="5.22(b)", grand="16.1.2")
def test_a_second_source_mends_a_break(terms, clauses):
    case = tomllib.loads(case_text(terms, "executed_wrongly", *STOPPED, quotes=BREAK))
    text = "time,bid,ask\n2024-02-06 10:05:00,1.09950,1.09960\n2024-02-06 10:12:00,1.09980,1.09990\n"
    case["quotes"].append({"symbol": "EURUSD", "text": text})
    expect(adjudicate(parse_case(tomli_w.dumps(case))), "rejected", clauses)


def test_a_break_away_from_the_disputed_moment_does_no_harm():
    expect(
        judge(UK, "executed_wrongly", *STOPPED, quotes="10:05 1.09950, 10:06 silence, 10:30 1.10000"),
        "rejected",
        "5.23(b)",
    )


def test_the_first_quote_after_a_break_is_an_abnormal_market():
    rows = STOPPED[0], "10:20 close #101 @1.09930 stop_loss"
    expect(judge(UK, "wrong_price", *rows, quotes="10:01 silence, 10:20 1.09930", at="10:20"), "rejected", "5.28")


def test_a_log_time_stands_for_its_whole_second():
    expect(judge(UK, "executed_wrongly", *STOPPED, quotes="10:05:00.900 1.09950"), "rejected", "5.23(b)")
    verdict = judge(UK, "executed_wrongly", *STOPPED, quotes="10:05:01 1.09950")
    expect(verdict, "upheld", "9.24", credit("50.00"))


@under(uk="8.7", direct="8.8", a2020="2.2(c)", grand="18.8")
def test_a_ticket_is_absent_only_from_a_log_that_covers_the_time(terms, clauses):
    expect(judge(terms, "wrong_price", LONG, tickets="999"), "rejected", clauses)
    expect(judge(terms, "wrong_price", LONG, tickets="999", log_until="10:02"), "needs_review", clauses)


def test_a_request_counts_as_ignored_only_if_the_log_covers_its_three_minutes():
    expect(judge(UK, "instruction", LONG, "10:05 request close #101", log_until="10:07"), "needs_review", "9.34")


def with_second_log(terms, kind, *rows):
    case = tomllib.loads(case_text(terms, "wrong_price", LONG))
    case["log"] += [each | {"kind": kind} for each in tomllib.loads(case_text(terms, "wrong_price", *rows))["log"]]
    return adjudicate(parse_case(tomli_w.dumps(case)))


@under(uk="2.10(a)", direct="5.1", a2020="2.9(a)", grand="4.1")
def test_the_servers_log_outranks_the_terminals(terms, clauses):
    expect(with_second_log(terms, "terminal_log", "10:00:30 open #101 buy 1 @1.10090"), "rejected", clauses)


@under(uk="8.6", direct="8.7", grand="18.7")
def test_a_statement_that_shows_a_deal_which_the_servers_log_lacks_goes_to_an_officer(terms, clauses):
    expect(with_second_log(terms, "statement", LONG, "10:05 close #101 @1.09900"), "needs_review", clauses)


def test_a_stop_out_cannot_be_judged_without_a_balance():
    verdict = judge(
        UK, "stop_out", LONG, "10:05 close #101 @1.09910 stop_out", quotes="10:05 1.09910", account={"balance": None}
    )
    expect(verdict, "needs_review", "6.1")


@pytest.mark.parametrize(("accrued", "outcome", "due"), [("-0.01", "rejected", []), ("0", "upheld", [credit("80.00")])])
def test_a_snapshot_stands_in_for_the_log_before_it(accrued, outcome, due):
    holding = {"ticket": "101", "symbol": "EURUSD", "side": "buy", "volume": 1, "price": "1.10010", "accrued": accrued}
    account = {
        "balance": "320.02",
        "snapshot_at": when("10:00"),
        "holdings": [holding | {"opened_at": when("2024-01-15 12:00")}],
    }
    facts = {"quotes": "10:05 1.09910, 10:20 1.09990", "account": account, "log_from": "10:00"}
    expect(judge(UK, "stop_out", "10:05 close #101 @1.09910 stop_out", **facts), outcome, "6.1", *due)


def test_the_bar_that_holds_a_stop_loss_proves_its_trigger_if_its_range_reaches_the_level():
    expect(judge(UK, "executed_wrongly", *STOPPED, quotes=calm_bars_but(low="1.09950")), "rejected", "5.23(b)")
    verdict = judge(UK, "executed_wrongly", *STOPPED, quotes=calm_bars_but(low="1.09951"), decided="10:15")
    expect(verdict, "upheld", "5.23(b) 9.24", remedy("reopen", "60.00"))


def test_bars_prove_that_a_bid_reached_a_take_profit():
    verdict = judge(UK, "not_executed", f"{LONG} take_profit=1.10050", quotes=calm_bars_but(high="1.10050"))
    expect(verdict, "upheld", "5.23(a) 9.25", remedy("close", "40.00"))


def test_bars_cannot_prove_that_an_ask_came_down_to_a_level():
    verdict = judge(UK, "not_executed", f"{SHORT} take_profit=1.09950", quotes=calm_bars_but(low="1.09930"))
    expect(verdict, "needs_review", "5.23(c)")


def on_a_statement(kind, *rows, **facts):
    case = tomllib.loads(case_text(UK, kind, *rows, **facts))
    case["log"][0]["kind"] = "statement"
    return adjudicate(parse_case(tomli_w.dumps(case)))


def test_a_statement_proves_no_instruction_absent():
    expect(on_a_statement("instruction", LONG), "needs_review", "8.7")


def test_a_statements_levels_are_known_only_at_the_close():
    closed = "10:20 close #101 @1.10000 take_profit=1.10050"
    expect(on_a_statement("not_executed", LONG, closed, quotes="10:05 1.10050, 10:06 1.10000"), "needs_review", "")
    verdict = on_a_statement(
        "wrong_price", LONG, "10:05 close #101 @1.09930 stop_loss stop_loss=1.09950", quotes="10:05 1.09950"
    )
    expect(verdict, "upheld", "9.29", credit("20.00"))
