"""Turns a finding that rests on a doubtful setting into a question, whose price is the replay's own remedy."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from brokerage.market.accounts import Unproven
from brokerage.market.events import Reason
from brokerage.market.instruments import MARGIN_SETTINGS, MARKUPS, SIZE_SETTINGS
from brokerage.market.money import round_half_up
from brokerage.market.zones import to_micros
from disputes.engine.inquiry import Inquiry
from disputes.engine.platform_check import comparisons, suspects
from disputes.engine.platform_check.comparisons import Comparison
from disputes.engine.protections.asking import is_protection
from disputes.engine.reckoning.requirements import Owed, Repriced
from disputes.engine.replay.trades import Fill
from disputes.engine.rules import results
from disputes.engine.verdict import Asked, Finding, Obstacle, RemedyKind, Standing, Topic, Unsettled

# The findings that say that the margin did not call for what the server did.
_AGAINST_THE_MARGIN = (
    "stopped_out_above_level",
    "stopped_out_by_error_quote",
    "stopped_out_of_order",
    "declined_without_reason",
    "cancelled_by_mistake",
)
# The figures by which a finding shows that it measured each, and what each printed figure vouches for.
_MEASURED = {"margin": ("margin_amount",), "equity": ("equity_amount", "balance_amount")}
_SHOWS = {"margin": ("margin",), "equity": ("equity",), "balance": ("equity",), "level": ("margin", "equity")}
_RESULTS_TRIED = 5
# A result that is nearer than this to its prices is likelier misbooked than of another size of lot.
_FAR_SHARE = Decimal("0.5")
_BY_CODE = {"spread_over_greatest": "max_spread", "inside_stop_level": "stop_level"}
_FROM_QUOTES = (Topic.OPENING, Topic.CLOSING, Topic.STOP_OUT, Topic.PLACING, Topic.WAITING)


def if_known_later(
    inquiry: Inquiry, finding: Finding, symbols: Iterable[str], settings: Collection[str], moment_us: int
) -> Finding:
    """For a finding that what was booked differs from those settings."""
    for symbol in symbols:
        instrument = inquiry.market.instruments.get(symbol)
        if known_at := instrument and instrument.unknown_at(moment_us, settings):
            obstacle = Obstacle("settings_known_later", {"symbol": symbol, "known_at": known_at})
            if finding.standing is Standing.PROPER:
                # The client gained by it, as far as can be told. That is open only if it is the sum disputed.
                return replace(finding, standing=Standing.MISSING_EVIDENCE, code="unsettled", obstacle=obstacle)
            return _in_doubt(finding, obstacle)
    return finding


def about_margin(inquiry: Inquiry, finding: Finding, close: Fill | None = None) -> Finding:
    """A finding that measured the margin or the equity stands only if the platform's own figures bear it out."""
    rests_on = {figure for figure, names in _MEASURED.items() if not finding.figures.keys().isdisjoint(names)}
    if not rests_on or finding.standing in (Standing.MISSING_EVIDENCE, Standing.BARRED):
        return finding
    at_us = to_micros(finding.at)
    held = {each.symbol for each in inquiry.history.all_trades if each.volume_at(at_us - 1)}
    held.add(str(finding.figures.get("symbol")))
    for source, compared in _printed(inquiry, finding, close):
        compared = [each for each in compared if _bears(each, rests_on, held)]
        if any(each.differs for each in compared):
            return _differing(finding, compared, source)
        rests_on -= {figure for each in compared if each.agrees for figure in _SHOWS[each.figure]}
        if not rests_on:
            return finding
    if "equity" in rests_on and Unproven.BALANCE in inquiry.case.account.unproven:
        return _in_doubt(finding, Obstacle("balance_unknown"))
    if obstacle := _wrong_size(inquiry, held):
        return _in_doubt(finding, obstacle)
    if finding.code in _AGAINST_THE_MARGIN and "margin" in rests_on:
        return if_known_later(inquiry, finding, sorted(held), MARGIN_SETTINGS, at_us)
    return finding


def if_printed_as_due(finding: Finding, close: Fill) -> Finding:
    """Figures may be too near ours to differ, and still lie on the other side of the level."""
    printed, level = comparisons.printed_by_stop_out(close.event), finding.figures.get("stop_out_percent")
    if finding.code != "stopped_out_above_level" or finding.question or not isinstance(level, Decimal):
        return finding
    theirs = 100 * printed["equity"] / printed["margin"] if printed.get("margin") else printed.get("level", level)
    if theirs >= level:
        return finding
    figures = {
        "printed_level_percent": round_half_up(theirs, 2),
        "replayed_level_percent": finding.figures["level_percent"],
    }
    return _in_doubt(finding, Obstacle("stop_out_differs", {**figures, "printed_at": finding.at}))


def about_settings(inquiry: Inquiry, finding: Finding) -> Finding:
    """For any finding. A stop out's margin has been doubted in its turn."""
    is_spared = finding.standing is Standing.PROPER if is_protection(finding) else finding.topic is Topic.STOP_OUT
    if not is_spared:
        finding = about_margin(inquiry, finding)
    if finding.standing is not Standing.BREACH or finding.topic not in _FROM_QUOTES or "error_at" in finding.figures:
        return finding
    settings = [*MARKUPS, *filter(None, [_BY_CODE.get(finding.code)])]
    return if_known_later(inquiry, finding, [str(finding.figures.get("symbol"))], settings, to_micros(finding.at))


def _printed(inquiry: Inquiry, finding: Finding, close: Fill | None) -> Iterator[tuple[str, list[Comparison]]]:
    """The nearest evidence first: the stop out's own comment, the nearest other one's, and the next statement."""
    if close:
        yield "stop_out", comparisons.compare_stop_out(inquiry, close)
    stop_outs = (each.fill for each in inquiry.history.moves if each.event.reason is Reason.STOP_OUT)
    others = [each for each in stop_outs if each and each is not close and comparisons.printed_by_stop_out(each.event)]
    if others:
        nearest = min(others, key=lambda each: (each.event.time < finding.at, abs(each.event.time - finding.at)))
        yield "stop_out", comparisons.compare_stop_out(inquiry, nearest)
    if later := [each for each in inquiry.case.account.printed if finding.at <= each.at <= inquiry.case.decided_at]:
        yield "statement", comparisons.compare_statement(inquiry, min(later, key=lambda each: each.at))


def _bears(comparison: Comparison, rests_on: set[str], held: Collection[str]) -> bool:
    if comparison.figure != "margin":
        return not rests_on.isdisjoint(_SHOWS[comparison.figure])
    positions = comparison.account.positions if comparison.account else ()
    return "margin" in rests_on and any(each.symbol in held for each in positions)


def _wrong_size(inquiry: Inquiry, symbols: Collection[str]) -> Obstacle | None:
    """Where all of a symbol's booked results point to one other size of lot, its margin and equity are wrong too."""
    by_symbol: dict[str, list[Obstacle | None]] = defaultdict(list)
    for trade in inquiry.history.all_trades:
        closes = (each for each in trade.closes if each.event.amount and each.reason is not Reason.CLOSE_BY)
        for close in closes if trade.symbol in symbols and len(by_symbol[trade.symbol]) < _RESULTS_TRIED else ():
            with suppress(Unsettled):
                by_symbol[trade.symbol].append(results.mismatch(inquiry, trade, close))
    for first, *others in filter(None, by_symbol.values()):
        if first and first.figures.get("setting") in SIZE_SETTINGS:
            booked, due = (Decimal(str(first.figures[name])) for name in ("booked_amount", "due_amount"))
            is_far = min(abs(booked), abs(due)) <= max(abs(booked), abs(due)) * _FAR_SHARE
            if is_far and all(
                each and each.figures.get("setting_value") == first.figures["setting_value"] for each in others
            ):
                return first
    return None


def _differing(finding: Finding, compared: Sequence[Comparison], source: str) -> Finding:
    figures = {
        f"{whose}_{each.figure}_{'percent' if each.figure == 'level' else 'amount'}": value
        for each in compared
        if each.differs
        for whose, value in (("printed", each.printed), ("replayed", each.ours))
    }
    about = {"printed_at": compared[0].at, **suspects.of_comparisons(compared).figures}
    return _in_doubt(
        finding, Obstacle("stop_out_differs" if source == "stop_out" else "statement_differs", {**figures, **about})
    )


def _in_doubt(finding: Finding, obstacle: Obstacle) -> Finding:
    """Yes to a question is always for the client, so a debit is never its price."""
    takes_back = any(
        (isinstance(each, Owed) and each.remedy.kind is RemedyKind.DEBIT)
        or (isinstance(each, Repriced) and each.may_debit)
        for each in finding.required
    )
    return replace(
        finding,
        standing=Standing.JUDGEMENT,
        figures={**finding.figures, "rests_on_settings": True},
        obstacle=obstacle,
        question=finding.question or Asked.SETTINGS_RIGHT,
        required=() if takes_back else finding.required,
        remedies=(),
    )
