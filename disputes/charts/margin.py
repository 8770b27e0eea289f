"""The margin level before a stop out, measured as the engine measured it."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np

from brokerage.market.events import EventKind, Reason
from brokerage.market.zones import to_micros
from disputes.charts.series import millis, thinned
from disputes.engine import examination
from disputes.engine.inquiry import Inquiry
from disputes.engine.protections.regimes import margin_due, regime_of
from disputes.engine.replay.balances import Balances
from disputes.engine.replay.trades import Fill, Trade
from disputes.engine.rules.knock_on import RightfulAccount
from disputes.engine.rules.margin_checks import guess_of, quote_times, setting_changes, weekend_cap
from disputes.engine.rules.stop_out_chain import proven_before
from disputes.engine.rules.stop_outs import stop_out_percent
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
    at, figures = datetime.fromisoformat(finding["at"]), finding["figures"]
    trade = inquiry.history.trades.get(finding.get("ticket", ""))
    closes = (each for each in (trade.closes if trade else ()) if each.reason is Reason.STOP_OUT)
    close = next((each for each in closes if each.event.time == at), None)
    regime = regime_of(inquiry.case.account, to_micros(at)) if figures.get("protection") else None
    percent = regime.close_out_percent if regime else stop_out_percent(inquiry, to_micros(at))
    if trade is None or close is None or percent is None:
        return None
    balances, since_us = _account_before(inquiry, trade, close, start_us)
    balances = replace(balances, guess=guess_of(figures))
    margin = balances.margin(cap=weekend_cap(inquiry, close.step, close.event.earliest_us))
    if inquiry.money(margin) != Decimal(figures.get("margin_amount", 0)):
        margin = margin_due(balances, regime) if regime else balances.margin()
    if not margin:
        return None

    quoted = quote_times(balances, since_us, close.event.latest_us)
    moments = np.unique(np.append(quoted, [since_us, close.event.earliest_us]))[-_MOST_MOMENTS:]
    measured_us = to_micros(datetime.fromisoformat(figures["measured_at"])) if "measured_at" in figures else 0
    if measured_us >= since_us and inquiry.money(balances.equity(measured_us)) != Decimal(figures["equity_amount"]):
        # No line is better than one that contradicts the finding beside it.
        return None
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


def _account_before(inquiry: Inquiry, trade: Trade, close: Fill, start_us: int) -> tuple[Balances, int]:
    """The account as it should have stood, and the moment from which it stood so and has quotes."""
    closed_us = close.event.earliest_us
    # Examining finds the other errors on the account, which the level allows for.
    findings = examination.examine(inquiry, *examination.subjects(inquiry))
    account = RightfulAccount(inquiry, close.step, trade, proven_before(inquiry, findings, close.event))
    changes = (
        move.event.earliest_us
        for move in account.moves
        if move.step < close.step
        if move.event.kind is not EventKind.CLOSE or move.event.earliest_us < closed_us - inquiry.request_limit_us
    )
    since_us = max(start_us, inquiry.books.start_us, *changes, *setting_changes(inquiry, start_us, closed_us))
    balances = account.before(close.step, since_us, only_closes_after_us=since_us)
    for position in balances.positions:
        if hole := inquiry.market.flow(position.symbol).hole(since_us, closed_us):
            since_us = hole[1]
    balances.require_quotes(since_us, closed_us)
    return balances, min(since_us, closed_us)
