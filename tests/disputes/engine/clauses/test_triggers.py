"""Which price triggers each kind of order, and for how long an order is live."""

import pytest

from tests.disputes.engine.clauses.cases import (
    A2020,
    BUY_STOP,
    COMPANY,
    LONG,
    SHORT,
    UK,
    expect,
    judge,
    of,
    remedy,
    under,
)

# Order, its level, the bid at which it is just reached, the bid one point short, and its clause in each of the terms.
EXITS = [
    (LONG, "take_profit", "1.10050", "1.10050", "1.10049", "-40", ("5.23(a)", "6.10", "5.22(a)", "16.1.1")),
    (LONG, "stop_loss", "1.09950", "1.09950", "1.09951", "60", ("5.23(b)", "6.16", "5.22(b)", "16.1.2")),
    (SHORT, "take_profit", "1.09950", "1.09940", "1.09941", "-50", ("5.23(c)", "6.8", "5.22(c)", "16.1.3")),
    (SHORT, "stop_loss", "1.10050", "1.10040", "1.10039", "50", ("5.23(d)", "6.15", "5.22(d)", "16.1.4")),
]
ENTRIES = [
    ("buy", "limit", "1.09950", "1.09940", "1.09941", ("5.23(e)", "6.8", "5.22(e)", "16.1.5")),
    ("sell", "limit", "1.10050", "1.10050", "1.10049", ("5.23(f)", "6.10", "5.22(f)", "16.1.6")),
    ("buy", "stop", "1.10050", "1.10040", "1.10039", ("5.23(g)", "6.15", "5.22(g)", "16.1.7")),
    ("sell", "stop", "1.09950", "1.09950", "1.09951", ("5.23(h)", "6.16", "5.22(h)", "16.1.8")),
]
each_exit = pytest.mark.parametrize(("position", "order", "level", "reached", "short", "undone", "triggers"), EXITS)
each_entry = pytest.mark.parametrize(("side", "order", "level", "reached", "short", "triggers"), ENTRIES)
DAILY_SESSION = {"sessions": "Mon-Fri 09:00-18:00"}


def trigger_clause(terms, triggers):
    return of(terms, **dict(zip(("uk", "direct", "a2020", "grand"), triggers, strict=True)))


@each_exit
@under(uk="5.26", direct="", a2020="5.30", grand="")
def test_a_stop_loss_or_take_profit_is_triggered_by_the_closing_price(
    terms, clauses, position, order, level, reached, short, undone, triggers
):
    rows = f"{position} {order}={level}", f"10:05 close #101 @{level} {order}"
    verdict = judge(terms, "executed_wrongly", *rows, quotes=f"10:05 {reached}")
    expect(verdict, "rejected", f"{trigger_clause(terms, triggers)} {clauses}")


@each_exit
@under(uk="9.24", direct="8.20", a2020="", grand="18.10.2")
def test_a_close_one_point_short_of_its_level_is_undone(
    terms, clauses, position, order, level, reached, short, undone, triggers
):
    rows = f"{position} {order}={level}", f"10:05 close #101 @{level} {order}"
    verdict = judge(terms, "executed_wrongly", *rows, quotes=f"10:05 {short}", decided="10:15", complaint=COMPANY)
    restored = remedy("void" if "direct" in terms else "reopen", undone, volume="1", **{order: level})
    expect(verdict, "upheld", f"{trigger_clause(terms, triggers)} {clauses}", restored)


@each_entry
@under(uk="5.26", direct="", a2020="5.30", grand="4.6")
def test_a_pending_order_is_triggered_by_the_opening_price(
    terms, clauses, side, order, level, reached, short, triggers
):
    rows = f"10:00:30 place #101 {side} {order} 1 @{level}", f"10:05 open #101 {side} 1 @{level}"
    verdict = judge(terms, "executed_wrongly", *rows, quotes=f"10:05 {reached}")
    expect(verdict, "rejected", f"{trigger_clause(terms, triggers)} {clauses}")


@each_entry
@under(uk="9.11", direct="8.20", a2020="", grand="4.9 18.10.3")
def test_a_fill_one_point_short_of_its_level_is_voided(terms, clauses, side, order, level, reached, short, triggers):
    rows = f"10:00:30 place #101 {side} {order} 1 @{level}", f"10:05 open #101 {side} 1 @{level} commission=-7"
    verdict = judge(terms, "executed_wrongly", *rows, quotes=f"10:05 {short}")
    expect(verdict, "upheld", f"{trigger_clause(terms, triggers)} {clauses}", remedy("void", "7.00"))


@under(uk="5.23(c)", direct="6.8", a2020="5.22(c)", grand="16.1.3", retail="T5")
def test_a_short_take_profit_that_only_the_bid_reached_rightly_waits(terms, clauses):
    verdict = judge(terms, "not_executed", f"{SHORT} take_profit=1.09950", quotes="10:05 1.09941")
    expect(verdict, "rejected", clauses)


@under(uk="5.4 9.11", direct="6.1 8.20", a2020="5.4 5.6", grand="14.2 18.10.3", retail="T9 T8")
def test_an_order_filled_after_its_expiry_is_voided(terms, clauses):
    rows = f"{BUY_STOP} gtd expires_at=10:03", "10:05 open #101 buy 1 @1.10050"
    expect(judge(terms, "executed_wrongly", *rows, quotes="10:05 1.10040"), "upheld", clauses, remedy("void", "0"))


@under(uk="5.4", direct="6.1", a2020="5.4", grand="14.2")
def test_an_order_that_expired_before_its_level_came_was_not_missed(terms, clauses):
    rows = f"{BUY_STOP} gtd expires_at=10:03", "10:03 cancel #101 expired"
    expect(judge(terms, "not_executed", *rows, quotes="10:05 1.10040"), "rejected", clauses)


def test_a_day_order_lapses_with_its_session():
    rows = "10:00:30 place #101 buy limit 1 @49.98", "18:00 cancel #101 expired"
    facts = {"symbol": "ACME", "instrument": DAILY_SESSION, "at": "wed 09:05", "decided": "wed 09:40"}
    verdict = judge(UK, "not_executed", *rows, quotes="18:00 silence, wed 09:00 50.00, wed 09:05 49.96", **facts)
    expect(verdict, "rejected", "5.5")


def test_a_day_order_filled_in_the_next_session_is_voided():
    rows = "10:00:30 place #101 buy limit 1 @49.98", "wed 09:05 open #101 buy 1 @49.98"
    facts = {"symbol": "ACME", "instrument": DAILY_SESSION, "at": "wed 09:05", "decided": "wed 09:40"}
    verdict = judge(UK, "executed_wrongly", *rows, quotes="18:00 silence, wed 09:00 50.00, wed 09:05 49.96", **facts)
    expect(verdict, "upheld", "5.5 9.11", remedy("void", "0"))


@under(uk="5.23(b) 9.25", a2020="5.22(b)", grand="16.1.2 18.10.1")
def test_a_stop_loss_outlives_the_session(terms, clauses):
    facts = {"symbol": "ACME", "instrument": DAILY_SESSION, "at": "wed 09:05", "decided": "wed 09:40"}
    quotes = "18:00 silence, wed 09:00 50.00, wed 09:05 49.98"
    verdict = judge(terms, "not_executed", "10:00:30 open #101 buy 1 @50.02 stop_loss=49.98", quotes=quotes, **facts)
    expect(verdict, "upheld", clauses, remedy("close", "-4.00", price="49.98"))


@under(uk="5.7 9.11", direct="6.2 8.20", a2020="5.28", grand="18.10.3")
def test_what_is_filled_beyond_the_orders_size_is_voided(terms, clauses):
    verdict = judge(terms, "executed_wrongly", BUY_STOP, "10:05 open #101 buy 3 @1.10050", quotes="10:05 1.10040")
    expect(verdict, "upheld", clauses, remedy("void", "0", volume="2"))


@under(uk="9.11", direct="8.20", a2020="5.22(g)", grand="18.10.3")
def test_an_order_filled_after_the_client_cancelled_it_is_voided(terms, clauses):
    rows = BUY_STOP, "10:02 cancel #101 client", "10:05 open #101 buy 1 @1.10050"
    expect(judge(terms, "executed_wrongly", *rows, quotes="10:05 1.10040"), "upheld", clauses, remedy("void", "0"))


@under(uk="5.22 9.3", a2020="5.21", grand="15.7")
def test_a_queued_pending_order_fills_in_spite_of_a_later_change(terms, clauses):
    rows = BUY_STOP, "10:05:02 modify #101 @1.10200", "10:05:04 open #101 buy 1 @1.10050"
    expect(judge(terms, "executed_wrongly", *rows, quotes="10:05 1.10040", at="10:05:04"), "rejected", clauses)


@under(uk="5.22 9.19", a2020="5.21", grand="15.7")
def test_a_queued_stop_loss_fills_in_spite_of_a_later_change(terms, clauses):
    rows = (
        f"{LONG} stop_loss=1.09950",
        "10:05:02 modify #101 stop_loss=1.09800",
        "10:05:04 close #101 @1.09950 stop_loss",
    )
    expect(judge(terms, "executed_wrongly", *rows, quotes="10:05 1.09950", at="10:05:04"), "rejected", clauses)


@under(uk="5.23(b) 9.24", a2020="5.22(b)", grand="16.1.2 18.10.2")
def test_a_stop_loss_moved_in_time_must_not_fill_at_its_old_level(terms, clauses):
    rows = f"{LONG} stop_loss=1.09950", "10:03 modify #101 stop_loss=1.09800", "10:05 close #101 @1.09950 stop_loss"
    verdict = judge(terms, "executed_wrongly", *rows, quotes="10:05 1.09950", decided="10:15")
    expect(verdict, "upheld", clauses, remedy("reopen", "60.00", price="1.10010", stop_loss="1.09800"))


STOP_LIMITS = pytest.mark.parametrize(
    ("side", "stop", "limit", "at_stop", "at_limit", "cited"),
    [
        ("buy", "1.10050", "1.09980", "1.10040", "1.09970", "5.35(a) 5.40(a)"),
        ("sell", "1.09950", "1.10020", "1.09950", "1.10020", "5.35(b) 5.40(b)"),
    ],
)


@STOP_LIMITS
def test_a_stop_limit_order_fills_at_its_limit_once_its_stop_was_reached(side, stop, limit, at_stop, at_limit, cited):
    rows = f"10:00:30 place #101 {side} stop_limit 1 @{stop} limit_price={limit}", f"10:05 open #101 {side} 1 @{limit}"
    expect(judge(A2020, "executed_wrongly", *rows, quotes=f"10:03 {at_stop}, 10:05 {at_limit}"), "rejected", cited)


@STOP_LIMITS
def test_a_stop_limit_order_filled_before_its_stop_is_voided(side, stop, limit, at_stop, at_limit, cited):
    rows = f"10:00:30 place #101 {side} stop_limit 1 @{stop} limit_price={limit}", f"10:05 open #101 {side} 1 @{limit}"
    expect(judge(A2020, "executed_wrongly", *rows, quotes=f"10:05 {at_limit}"), "upheld", cited, remedy("void", "0"))


def test_a_gap_past_an_order_and_its_take_profit_opens_and_closes_it_at_once():
    rows = f"{BUY_STOP} take_profit=1.10100", "10:05 open #101 buy 1 @1.10310", "10:05 close #101 @1.10300 take_profit"
    expect(judge(A2020, "executed_wrongly", *rows, quotes="10:05 1.10300"), "rejected", "5.22(g) 5.22(a) 5.31")


def test_a_pending_order_may_fill_in_part():
    rows = (
        "10:00:30 place #101 buy limit 2 @1.09950",
        "10:05 open #101 buy 1 @1.09950",
        "10:05 place #102 buy limit 1 @1.09950",
    )
    expect(judge(A2020, "wrong_price", *rows, quotes="10:05 1.09940, 10:05:01 1.09960"), "rejected", "5.22(e)")


def test_the_order_issued_for_the_unfilled_rest_is_not_held_to_the_stop_level():
    rows = (
        "10:00:30 place #101 buy limit 2 @1.09950",
        "10:05 open #101 buy 1 @1.09950",
        "10:05 place #102 buy limit 1 @1.09950",
        "10:05:02 open #102 buy 1 @1.09950",
    )
    verdict = judge(
        A2020, "executed_wrongly", *rows, quotes="10:05 1.09940", tickets="102", instrument={"stop_level": 30}
    )
    expect(verdict, "rejected", "5.22(e)")
