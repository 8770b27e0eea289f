"""The prices that the terms allow for an execution, as far as the log's times show."""

from tests.simulation.reference import walk
from tests.simulation.terms import SECOND


def allowed_prices(server, execution, until):
    subject, side, family = execution.subject, execution.side, server.terms.family
    feed, earliest = server.market.feeds[subject.symbol], server.journal.earliest
    since = execution.since
    if execution.cause == "market":
        since = earliest(since) if execution.requested else earliest(until) - 15 * SECOND
    flow = feed.flow(since, until)
    if server.terms.has_book:
        walks = [walk(tick, side, execution.lots, limit=execution.limit) for tick in flow]
        whole = [fills for fills in walks if sum(lots for lots, _ in fills) == execution.lots]
        # Where the book has since moved past the limit, the range runs up to the limit.
        capped = [execution.limit] * (len(whole) < len(walks))
        return [sum(lots * price for lots, price in fills) / execution.lots for fills in whole] + capped
    prices = [tick.price(side) for tick in flow]
    if execution.level is None:
        return prices
    if family == "uk":
        return prices if server.is_abnormal(execution, flow[0]) else [execution.level]
    if family == "2020":
        return [execution.level, *prices]
    if execution.cause == "take_profit":
        return [execution.level, prices[0]] if feed.is_gap(flow[0]) else [execution.level]
    return [prices[0], feed.after(flow[0]).price(side)]


def worst(prices, side):
    return max(prices, key=lambda price: side * price)


def reaches(order, tick):
    beyond = order.side * (tick.price(order.watches or order.side) - order.level)
    return beyond <= 0 if order.type == "limit" else beyond >= 0
