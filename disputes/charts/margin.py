"""The margin level before a stop out, measured as the engine measured it."""

from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np

from brokerage.market.events import EventKind, Reason
from disputes.charts.series import millis, thinned
from disputes.engine import examination
from disputes.engine.inquiry import Inquiry
from disputes.engine.rules.margin_checks import quote_times, weekend_cap
from disputes.engine.rules.stop_outs import mended
from disputes.engine.verdict import Unsettled
from disputes.wording.sentences import Json

# Each level is worked out exactly, which is slow, so a very dense feed shows only its last stretch.
_MOST_MOMENTS = 100_000


def margin_levels(inquiry: Inquiry, finding: Json, start_us: int) -> dict[str, Any] | None:
    """Points of [milliseconds from the start, per cent] on valid quotes, while the account's positions stood still."""
    try:
        return _levels(inquiry, finding, start_us)
    except Unsettled:
        return None


def _levels(inquiry: Inquiry, finding: Json, start_us: int) -> dict[str, Any] | None:
    at, trade = datetime.fromisoformat(finding["at"]), inquiry.history.trades[finding["ticket"]]
    close = next(each for each in trade.closes if each.reason is Reason.STOP_OUT and each.event.time == at)
    closed_us, figures = close.event.earliest_us, finding["figures"]
    # Examining finds the wrongful executions, which the level leaves out.
    examination.examine(inquiry, *examination.subjects(inquiry))
    without, still_open = mended(inquiry, close.step)
    changes = (
        move.event.earliest_us
        for move in inquiry.history.moves
        if move.step < close.step
        if move.event.kind is not EventKind.CLOSE or move.event.earliest_us < closed_us - inquiry.request_limit_us
    )
    since_us = max(start_us, inquiry.books.start_us, *changes)
    balances = inquiry.books.before(
        close.step, since_us, without=without - {trade}, still_open=still_open, only_closes_after_us=since_us
    )
    for position in balances.positions:
        if hole := inquiry.market.flow(position.symbol).hole(since_us, closed_us):
            since_us = hole[1]
    balances.require_quotes(since_us, closed_us)

    margin = balances.margin(cap=weekend_cap(inquiry, close.step, closed_us))
    if inquiry.money(margin) != Decimal(figures.get("margin_amount", 0)):
        margin = balances.margin()
    percent = inquiry.case.account.stop_out_level
    percent = inquiry.rulebook.margin.stop_out_level if percent is None else percent
    if not margin or percent is None:
        return None
    quoted = quote_times(balances, since_us, close.event.latest_us)
    moments = np.unique(np.append(quoted, [since_us, closed_us]))[-_MOST_MOMENTS:]
    tops, bottoms = balances.equities(moments)
    scale = bottoms * margin.numerator
    hundredths = ((20_000 * tops * margin.denominator + scale) // (2 * scale)).astype(np.int64)
    return {
        "stop_out_percent": format(percent, "f"),
        "points": [
            [millis(moments[place], start_us), format(Decimal(int(hundredths[place])).scaleb(-2), "f")]
            for place in thinned(moments, hundredths)
        ],
    }
