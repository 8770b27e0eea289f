"""Instructions that were carried out, ignored or declined for no reason, and ones that the log does not show."""

import pytest

from tests.disputes.engine.clauses.cases import (
    A2020,
    BUY_LIMIT,
    GRAND,
    LONG,
    SPIKE_DOWN,
    UK,
    credit,
    expect,
    incident,
    judge,
    of,
    remedy,
    under,
)

# The ticket that it concerns, the row that came before, and the request.
INSTRUCTIONS = {
    "open": ("", [], "10:05 request open buy 1"),
    "close": ("101", [LONG], "10:05 request close #101"),
    "place": ("", [], "10:05 request place buy limit 1 @1.09900"),
    "move": ("101", [BUY_LIMIT], "10:05 request modify #101 @1.09900"),
    "cancel": ("101", [BUY_LIMIT], "10:05 request cancel #101"),
    "protect": ("101", [LONG], "10:05 request modify #101 stop_loss=1.09900"),
}
CARRIED_OUT = [
    ("open", "9.33", remedy("open", ticket=None, price="1.10010", side="buy", volume="1")),
    ("close", "9.34", remedy("close", "-10.00", price="1.10000")),
    ("place", "9.6", remedy("place", ticket=None, price="1.09900", type="limit", volume="1")),
    ("move", "9.6", remedy("modify", price="1.09900")),
    ("cancel", "9.8", remedy("cancel")),
    ("protect", "9.22", remedy("modify", stop_loss="1.09900")),
]
each_instruction = pytest.mark.parametrize(("wish", "uk_clause", "due"), CARRIED_OUT, ids=list(INSTRUCTIONS))


def ask(terms, wish, *later, **facts):
    tickets, before, request = INSTRUCTIONS[wish]
    return judge(terms, "instruction", *before, request, *later, tickets=tickets, **facts)


@pytest.mark.parametrize(
    ("wish", "answer", "done"),
    [
        ("open", "open #101 buy 1 @1.10010", ("3.8", "3.9", "10.4")),
        ("close", "close #101 @1.10000", ("4.9", "4.8", "12.3")),
        ("place", "place #101 buy limit 1 @1.09900", ("5.12", "5.11", "15.3")),
        ("move", "modify #101 @1.09900", ("5.19", "5.18", "15.4")),
        ("cancel", "cancel #101 client", ("5.19", "5.18", "15.4")),
    ],
)
@under(uk="2.7", direct="", a2020="2.7", grand="3.7")
def test_an_instruction_that_the_log_shows_carried_out_gives_no_claim(terms, clauses, wish, answer, done):
    logged = of(terms, uk=done[0], direct="9.1", a2020=done[1], grand=done[2])
    expect(ask(terms, wish, f"10:05:03 {answer}"), "rejected", f"{logged} {clauses}")


@each_instruction
@under(uk="2.7", a2020="2.2 2.7", grand="3.7 4.3", retail="T12")
def test_an_ignored_instruction_is_carried_out_at_the_quote_of_its_arrival(terms, clauses, wish, uk_clause, due):
    verdict = ask(terms, wish, quotes="10:06 1.10040")
    expect(verdict, "upheld", f"{clauses} {uk_clause}" if terms == UK else clauses, due)


@each_instruction
@under(uk="", grand="4.3")
def test_an_instruction_declined_for_no_valid_reason_is_carried_out(terms, clauses, wish, uk_clause, due):
    verdict = ask(terms, wish, "10:05:02 reject off_quotes", quotes="10:06 1.10040")
    expect(verdict, "upheld", clauses or uk_clause, due)


@pytest.mark.parametrize("wish", INSTRUCTIONS)
@under(direct="8.10")
def test_an_ignored_instruction_goes_to_an_officer_where_the_terms_give_no_remedy(terms, clauses, wish):
    expect(ask(terms, wish), "needs_review", clauses)


@under(direct="8.10", a2020="2.8(e)")
def test_a_refusal_at_the_companys_discretion_goes_to_an_officer(terms, clauses):
    expect(ask(terms, "close", "10:05:02 reject off_quotes"), "needs_review", clauses)


@under(uk="9.34", a2020="2.7", grand="4.3")
def test_an_ignored_close_of_a_position_closed_since_is_paid_the_difference(terms, clauses):
    verdict = ask(terms, "close", "10:20 close #101 @1.09950", quotes="10:10 1.09950")
    expect(verdict, "upheld", clauses, credit("50.00", price="1.10000"))


@under(uk="9.8", a2020="2.7", grand="4.3")
def test_an_order_that_filled_after_its_deletion_was_ignored_is_voided(terms, clauses):
    verdict = ask(terms, "cancel", "10:20 open #101 buy 1 @1.09950 commission=-7", quotes="10:20 1.09940")
    expect(verdict, "upheld", clauses, remedy("void", "7.00"))


def test_an_order_that_a_spike_had_queued_should_still_have_been_deleted():
    verdict = ask(UK, "cancel", "10:05:01 reject off_quotes", quotes=SPIKE_DOWN)
    expect(verdict, "upheld", "9.8", remedy("cancel"))


def test_an_ignored_stop_loss_that_would_have_closed_the_position_is_paid_the_difference():
    verdict = ask(UK, "protect", "10:30 close #101 @1.09820", quotes="10:15 1.09900, 10:25 1.09820")
    expect(verdict, "upheld", "9.22", credit("80.00", price="1.09900"))


def test_only_the_latest_attempt_is_carried_out():
    verdict = ask(UK, "close", "10:10 request close #101", quotes="10:08 1.09970")
    expect(verdict, "upheld", "9.34", remedy("close", "-40.00", price="1.09970"))


def test_an_attempt_that_a_later_change_replaced_is_not_carried_out():
    later = "10:10 request modify #101 stop_loss=1.09800", "10:10:01 modify #101 stop_loss=1.09800"
    expect(ask(UK, "protect", *later), "rejected", "9.22")


def test_an_answer_after_two_and_a_half_minutes_is_in_time_only_under_a_three_minute_limit():
    answer, quotes = "10:07:30 close #101 @1.09970", "10:06 1.09970"
    expect(ask(UK, "close", answer, quotes=quotes), "rejected", "2.7")
    expect(ask(GRAND, "close", answer, quotes=quotes), "upheld", "3.7 4.3", credit("30.00"))


@pytest.mark.parametrize(
    ("rows", "uk_bars"),
    [([], "9.32 9.4"), ([LONG], "9.32 9.20"), ([BUY_LIMIT], "9.4 9.9(c)")],
    ids=["new", "position", "order"],
)
@under(uk="8.7", direct="8.8 8.18", a2020="2.2(c)", grand="18.8", retail="T2")
def test_an_attempt_that_a_whole_log_does_not_show_gives_no_claim(terms, clauses, rows, uk_bars):
    verdict = judge(terms, "instruction", *rows, tickets="101" if rows else "")
    expect(verdict, "rejected", f"{clauses} {uk_bars}" if terms == UK else clauses)


@under(uk="8.13", direct="8.15", a2020="2.7", grand="18.14")
def test_an_instruction_given_during_announced_maintenance_gives_no_remedy(terms, clauses):
    verdict = ask(terms, "close", incidents=incident("maintenance"))
    expect(verdict, "needs_review" if terms == A2020 else "rejected", clauses)
