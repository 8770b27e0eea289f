"""A cell of one row is changed against the client. Each function yields every place where the evidence shows it."""

from dataclasses import replace
from decimal import Decimal
from math import ceil

from brokerage.market.events import Reason
from tests.simulation.account import cents
from tests.simulation.allowed import worst
from tests.simulation.journal import decimal, price_of
from tests.simulation.reference import walk
from tests.simulation.tampering.record import Alteration, changed
from tests.simulation.terms import SECOND


def _beyond_any_allowed(record, fill):
    """A price for this row that puts the whole deal beyond every quote, level and book that it could have had."""
    deal, market = fill.execution, record.server.market
    feed, start = market.feeds[deal.subject.symbol], market.stretches[0][0]
    # The flow of a stop out runs from a breach of the level, which may be long before.
    since = start if deal.cause == "stop_out" else max(min(deal.since, deal.at - 15 * SECOND) - 2 * SECOND, start)
    flow = feed.flow(since, deal.at + SECOND)
    quoted = [price for tick in (*flow, feed.after(flow[-1])) for _, price in walk(tick, deal.side, 100)]
    bound = worst([*quoted, deal.level or quoted[0]], deal.side)
    room = deal.side * (bound - deal.price) * deal.lots / fill.lots
    return fill.price + deal.side * (ceil(room) + record.random.randint(1, 30))


def opening_price(record):
    for row, fill in record.fills("open"):
        yield changed(row, price=price_of(_beyond_any_allowed(record, fill), row.symbol))


def _repriced(record, row, fill, price):
    """The result is made to fit, so that only the price gives it away."""
    deal = fill.execution
    lost = record.server.market.dollars(deal.subject.symbol, deal.side * (price - fill.price), fill.lots, deal.at)
    amount = None if row.amount is None else decimal(fill.result - cents(lost))
    return changed(row, price=price_of(price, deal.subject.symbol), amount=amount)


def closing_price(record):
    for row, fill in record.fills("close"):
        if row.reason != "close_by":
            yield _repriced(record, row, fill, _beyond_any_allowed(record, fill))


def one_leg_of_a_close_by(record):
    for row, fill in record.fills("close"):
        if row.reason == "close_by":
            yield _repriced(record, row, fill, fill.price + fill.execution.side * record.random.randint(1, 30))


def price_of_the_renumbered_rest(record):
    for row in record.of_kind("open"):
        if row.continues:
            yield changed(row, price=row.price + row.side.sign * record.some_points(row.symbol))


def result(record):
    for row, fill in record.fills("close"):
        yield changed(row, amount=decimal(fill.result - cents(abs(fill.result) / 50)) - record.some_money())


def swap(record):
    for row in record.of_kind("swap"):
        yield changed(row, amount=row.amount - record.some_money())


def commission(record):
    settings = record.server.settings
    carried = {held.ticket for held, _ in record.server.carried}
    for row in record.of_kind("open", "close") if settings.commission else ():
        if record.server.first_ticket(row.ticket) not in carried:
            # Over what any position here could still owe for its close.
            yield changed(row, commission=(row.commission or 0) - 100 - record.some_money())


def volume_opened(record):
    for row, request in record.answers("open"):
        yield changed(row, volume=row.volume + request.volume)


def volume_asked(record):
    for row, request in record.answers("open", "place"):
        half = (request.volume / 2).quantize(Decimal("0.01"))
        yield Alteration(row.ticket, request, replace(request, volume=half))


def volume_closed(record):
    """Less is closed than was asked, and the log has nothing more on it."""
    for row, request in record.answers("close"):
        fill = record.journal.fills[row.line]
        if not record.after(row) and row.time < record.end - record.limit and request.volume > Decimal("0.01"):
            lots = cents(fill.lots / 2)
            amount = None if row.amount is None else decimal(cents(fill.result * lots / fill.lots))
            yield changed(row, volume=decimal(lots), amount=amount)


def level_booked(record):
    """Of the last change to an order, so that no later one makes it harmless."""
    for row, request in record.answers("open", "place", "modify"):
        if any(each.kind == "modify" or each.continues for each in record.after(row)):
            continue
        if row.kind == "open" and len(record.journal.fills[row.line].execution.fills) > 1:
            continue
        for name in ("stop_loss", "take_profit", "price"):
            if asked := getattr(request, name):
                point = Decimal(1).scaleb(asked.as_tuple().exponent)
                yield changed(row, **{name: asked + record.random.choice((-40, -7, 7, 40)) * point})


def closed_by_the_dealer(record):
    for row, fill in record.fills("close"):
        if fill.execution.cause == "market" and not fill.execution.requested:
            yield changed(row, reason=Reason.DEALER)


def closed_as_a_stop_out(record):
    for row, fill in record.fills("close") if not record.server.settings.thin else ():
        if fill.execution.cause == "market" and not fill.execution.requested:
            yield changed(row, reason=Reason.STOP_OUT)


def closed_by_a_stop_loss_never_set(record):
    stopped = {record.server.first_ticket(row.ticket) for row in record.rows if row.stop_loss}
    stopped |= {held.ticket for held, _ in record.server.carried if held.stop_loss}
    for row, fill in record.fills("close"):
        if row.reason == "client" and fill.execution.subject.first_ticket not in stopped:
            yield changed(row, reason=Reason.STOP_LOSS)


def reason_for_a_cancellation(record):
    # UK 9.10 and Direct 8.19 bar a complaint about an order that was cancelled by mistake.
    if record.server.terms.family in ("uk", "direct"):
        return
    lasting = {row.ticket for row in record.of_kind("place") if row.expiry in (None, "gtc")}
    reasons = [Reason.DEALER, Reason.EXPIRED] + [Reason.NO_MONEY] * (not record.server.settings.thin)
    for row in record.of_kind("cancel"):
        if row.reason == "client" and row.ticket in lasting and row.line not in record.journal.requests:
            yield changed(row, reason=record.random.choice(reasons))


CHANGES = (
    *(opening_price, closing_price, one_leg_of_a_close_by, price_of_the_renumbered_rest, result, swap, commission),
    *(volume_opened, volume_asked, volume_closed, level_booked),
    *(closed_by_the_dealer, closed_as_a_stop_out, closed_by_a_stop_loss_never_set, reason_for_a_cancellation),
)
