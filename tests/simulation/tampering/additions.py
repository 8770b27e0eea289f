"""One row is added against the client."""

from dataclasses import replace

from brokerage.market.events import Action, Reason, UnreadLine
from tests.simulation.journal import decimal, price_of
from tests.simulation.market import micros
from tests.simulation.tampering.record import Alteration


def _added(record, row, kind, **cells):
    return Alteration(row.ticket, None, record.new_row(record.time_after(row), kind, **cells))


def void(record):
    for row, _ in record.fills("close"):
        booked = record.server.booked[record.server.first_ticket(row.ticket)]
        if booked > 0 and not record.after(row):
            yield _added(record, row, "void", ticket=row.ticket, amount=-decimal(booked), comment="off market")


def _taken(record, kind):
    for row in record.of_kind("open", "close"):
        comment = record.random.choice(("fee #{}", "Adjustment, order {}", "#{} cancelled bonus")).format(row.ticket)
        naming = record.random.choice(
            ({"ticket": row.ticket}, {"comment": comment}, {"ticket": "9", "comment": comment})
        )
        yield _added(record, row, kind, amount=-record.some_money(), **naming)


def debit(record):
    return _taken(record, "balance")


def correction(record):
    return _taken(record, "correction")


def credit_removed(record):
    return _taken(record, "credit")


def debit_that_names_nothing(record):
    for row in record.of_kind("open", "close"):
        kind, comment = record.random.choice((("balance", ""), ("balance", "Fee"), ("credit", "Credit out")))
        taken = record.new_row(record.time_after(row), kind, amount=-record.some_money(), comment=comment)
        yield Alteration(row.ticket, None, taken, bears_by_time=True)


def unread_line(record):
    for row in record.of_kind("open", "close", "place"):
        text = record.random.choice(("order #{} adjusted by manager 3", "'7001': position {} price changed"))
        yield Alteration(row.ticket, None, UnreadLine(time=record.time_after(row), text=text.format(row.ticket)))


def swap_twice(record):
    for row in record.of_kind("swap"):
        if row.amount < 0:
            yield Alteration(row.ticket, None, replace(row, line=len(record.journal.events) + 2))


def swap_with_no_rollover(record):
    for row in record.of_kind("open") if not record.server.market.rollovers else ():
        yield _added(record, row, "swap", ticket=row.ticket, amount=-record.some_money())


def _on_open_positions(record, kind, cells):
    """At a moment when the position is quoted, has no level in reach, and has the request limit still to run."""
    market = record.server.market
    for position, row in record.left_open():
        time = record.time_after(row)
        quoted = market.is_quoting(position.symbol, micros(time)) and not market.in_news(micros(time))
        if quoted and not position.queued and row.time < time < record.end - record.limit:
            price = market.feeds[position.symbol].at(micros(time)).price(-position.side)
            new = record.new_row(time, kind, ticket=row.ticket, **cells(price_of(price, position.symbol)))
            yield Alteration(row.ticket, None, new)


def close_by_the_dealer(record):
    return _on_open_positions(record, "close", lambda price: {"price": price, "reason": Reason.DEALER})


def stop_out_of_a_rich_account(record):
    if not record.server.settings.thin:
        yield from _on_open_positions(record, "close", lambda price: {"price": price, "reason": Reason.STOP_OUT})


def request_never_answered(record):
    return _on_open_positions(record, "request", lambda _: {"action": Action.CLOSE})


def close_refused_for_want_of_money(record):
    return _on_open_positions(record, "reject", lambda _: {"action": Action.CLOSE, "reason": Reason.NO_MONEY})


def refusal_before_the_fill(record):
    for row, request in record.answers("open"):
        if request.time < row.time:
            refusal = record.new_row(request.time, "reject", action=Action.OPEN, reason=Reason.REQUOTE)
            yield Alteration(row.ticket, None, refusal)


ADDITIONS = (
    *(void, debit, correction, credit_removed, debit_that_names_nothing, unread_line),
    *(swap_twice, swap_with_no_rollover, close_by_the_dealer, stop_out_of_a_rich_account),
    *(request_never_answered, close_refused_for_want_of_money, refusal_before_the_fill),
)
