"""What a dispute's chart shows, as plain JSON. Within a panel, times are milliseconds from its `start_at`."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from brokerage.market.zones import HOUR_US, MINUTE_US, from_micros, to_micros, utc_text
from disputes.charts.margin import margin_levels
from disputes.charts.series import bar_rows, millis, tick_runs
from disputes.engine.case import Case
from disputes.engine.inquiry import Inquiry
from disputes.engine.quotes import bars
from disputes.engine.quotes.flow import Flow
from disputes.engine.quotes.market import Market
from disputes.engine.verdict import Verdict
from disputes.wording.sentences import Json

_MOST_PANELS = 4
_MOST_FINDINGS_IN_A_PANEL = 3
# Anything further from the disputed event would squeeze it out of sight.
_REACH_US = HOUR_US // 2
_PADDING_US = 2 * MINUTE_US
_BARS_EITHER_SIDE = 15
_PRICED_TOPICS = ("opening", "closing", "stop_out", "placing", "waiting", "instruction")
_MARKED_QUOTES = ("trigger", "error", "best", "nearest")


def chart_data(case: Case, verdict: Verdict | Json, market: Market | None = None) -> dict[str, Any] | None:
    """None where the dispute is not about prices, or none are held near it."""
    verdict = verdict.as_json() if isinstance(verdict, Verdict) else verdict
    inquiry = Inquiry(case, market)
    by_symbol: dict[str, list[Json]] = {}
    for finding in _charted(verdict["findings"]):
        for symbol in dict.fromkeys(filter(None, map(finding["figures"].get, ("symbol", "error_symbol")))):
            by_symbol.setdefault(symbol, []).append(finding)
    known = [symbol for symbol in by_symbol if symbol in case.instruments][:_MOST_PANELS]
    panels = [panel for symbol in known if (panel := _panel(inquiry, inquiry.market.flow(symbol), by_symbol[symbol]))]
    return {"time_zone": verdict["time_zone"], "panels": panels} if panels else None


def _charted(findings: Sequence[Json]) -> list[Json]:
    """The breaches that decide, and then the rest of what is disputed."""

    def decides(finding: Json) -> bool:
        return finding["standing"] == "breach" and "set_aside" not in finding

    priced = (each for each in findings if each["topic"] in _PRICED_TOPICS and each["lines"])
    chosen = (each for each in priced if each["disputed"] or decides(each))
    return sorted(chosen, key=lambda each: (not decides(each), not each["disputed"], "set_aside" in each))


def _micros(text: str) -> int:
    return to_micros(datetime.fromisoformat(text))


def _moment_us(inquiry: Inquiry, finding: Json) -> int:
    """An order that was never triggered has no moment of its own, so the one complained of is shown."""
    if finding["topic"] != "waiting" or "trigger_at" in finding["figures"]:
        return _micros(finding["at"])
    if "error_at" in finding["figures"]:
        return _micros(finding["figures"]["error_at"])
    return min(max(inquiry.claimed_us, _micros(finding["at"])), _micros(finding.get("until", finding["at"])))


def _panel(inquiry: Inquiry, flow: Flow, findings: list[Json]) -> dict[str, Any] | None:
    symbol, moment_us = flow.instrument.symbol, _moment_us(inquiry, findings[0])
    findings = [each for each in findings if abs(_moment_us(inquiry, each) - moment_us) <= _REACH_US]
    findings = findings[:_MOST_FINDINGS_IN_A_PANEL]
    own = [each for each in findings if each["figures"].get("symbol") == symbol]
    marks = list(dict.fromkeys(mark for each in findings for mark in _marks(inquiry, each, symbol)))
    near = [moment_us, *(at_us for _, at_us, _ in marks if abs(at_us - moment_us) <= _REACH_US)]
    padding_us = max(_PADDING_US, (max(near) - min(near)) // 4)

    on_bars = not flow.is_known(moment_us, moment_us) and bars.has_bar(flow, moment_us)
    if on_bars:
        holding = bars.touching(flow, moment_us, moment_us)
        padding_us = max(padding_us, _BARS_EITHER_SIDE * int(holding.bars.lengths[holding.rows.start]))
    elif hole := flow.hole(moment_us, moment_us):
        # Wide enough to show where the quotes stop and start again.
        padding_us += max((abs(edge - moment_us) for edge in hole if abs(edge - moment_us) <= _REACH_US), default=0)
    start_us, end_us = min(near) - padding_us, max(near) + padding_us

    panel: dict[str, Any] = {
        "symbol": symbol,
        "digits": flow.instrument.digits,
        "start_at": utc_text(from_micros(start_us)),
        "length": millis(end_us, start_us),
        "ticks": [] if on_bars else tick_runs(flow, start_us, end_us),
        "bars": bar_rows(flow, start_us, end_us) if on_bars else [],
        "levels": [{"name": name, "price": price} for name, price in dict.fromkeys(_levels(own))],
        "marks": [],
    }
    for role, at_us, price in marks:
        if start_us <= at_us <= end_us:
            panel["marks"].append({"role": role, "time": millis(at_us, start_us), "price": price})
        elif role in ("best", "nearest"):
            panel["levels"].append({"name": role, "price": price})
    stop_out = next((each for each in own if each["topic"] == "stop_out"), None)
    if stop_out and panel["ticks"] and (levels := margin_levels(inquiry, stop_out, start_us)):
        panel["margin"] = levels
    return panel if panel["ticks"] or panel["bars"] else None


def _levels(findings: Sequence[Json]) -> Iterator[tuple[str, str]]:
    for figures in (each["figures"] for each in findings):
        if "level_price" in figures:
            yield figures.get("order", "level"), figures["level_price"]


def _marks(inquiry: Inquiry, finding: Json, symbol: str) -> Iterator[tuple[str, int, str | None]]:
    """Role, time and price. An instruction has a time only."""
    figures = finding["figures"]
    is_own = figures.get("symbol") == symbol
    for quote in finding["quotes"]:
        if quote["symbol"] == symbol and quote["role"] in _MARKED_QUOTES:
            side = figures.get("watched", _dealing_side(inquiry, finding)) if is_own else "bid"
            yield quote["role"], _micros(quote["at"]), quote[side]
    if is_own and "fill_price" in figures:
        yield "fill", _micros(finding["at"]), figures["fill_price"]
    elif is_own and finding["topic"] in ("instruction", "placing"):
        yield "instruction", _micros(finding["at"]), None


def _dealing_side(inquiry: Inquiry, finding: Json) -> str:
    trade = inquiry.history.trades.get(finding.get("ticket", ""))
    if trade is None or trade.side is None:
        return "ask" if any(each.get("side") == "buy" for each in finding["lines"]) else "bid"
    closes = "close" in (finding["figures"].get("deal"), finding["figures"].get("action"))
    return str((trade.side.opposite if closes else trade.side).deals_at)
