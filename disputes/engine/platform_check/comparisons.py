"""The margin, equity and balance that the platform printed, each beside the range that the replay allows."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from itertools import product

from brokerage.market.accounts import PrintedState
from brokerage.market.events import Event, EventKind, Reason
from brokerage.market.money import minor_digits, round_half_up, total
from brokerage.market.zones import to_micros
from disputes.engine.inquiry import Inquiry
from disputes.engine.replay.account import Tally
from disputes.engine.replay.balances import Balances, Guess
from disputes.engine.replay.trades import Fill
from disputes.engine.rules.margin_checks import quoted_equities, weekend_cap
from disputes.engine.verdict import Obstacle, Unsettled

_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
# `so: 59.7%/15.0/25.2`, `[so/a: -135.0% -2430.0/1800.0]`, `[so 18.80%/0.94/5.00]` and `[so 29.5%]`.
_STOP_OUT = re.compile(rf"\bso(?:/\w+)?(?::| at)? *{_NUMBER} *%(?:[/ ]+{_NUMBER} */ *{_NUMBER}(?![\d.,]))?", re.I)
# A platform cuts a comment here, perhaps in the middle of its last figure.
_LONGEST_COMMENT = 31
_Range = tuple[Fraction, Fraction]


@dataclass(frozen=True, kw_only=True)
class Comparison:
    # margin, equity, level or balance.
    figure: str
    at: datetime
    printed: Decimal
    # Ours, where it could be worked out. Otherwise what stood in the way.
    allowed: _Range | None = None
    ours: Decimal | None = None
    obstacle: Obstacle | None = None
    account: Balances | None = None

    @property
    def differs(self) -> bool:
        return self.allowed is not None and not self.allowed[0] <= self.printed <= self.allowed[1]

    @property
    def agrees(self) -> bool:
        return self.allowed is not None and not self.differs


def printed_by_stop_out(row: Event) -> dict[str, Decimal]:
    if not (match := _STOP_OUT.search(row.comment)):
        return {}
    level, equity, margin = (Decimal(each.replace(",", ".")) if each else None for each in match.groups())
    is_cut = len(row.comment) >= _LONGEST_COMMENT and match.end() == len(row.comment)
    if equity is None or margin is None:
        return {"level": level or Decimal(0)}
    return {"equity": equity} if is_cut else {"margin": margin, "equity": equity}


def compare_stop_out(inquiry: Inquiry, close: Fill) -> list[Comparison]:
    """On the account as it was booked, since that is what the server measured."""
    compared = []
    for figure, printed in printed_by_stop_out(close.event).items():
        comparison = Comparison(figure=figure, at=close.event.time, printed=printed)
        try:
            readings = [
                _with_range(inquiry, replace(comparison, account=each), _MEASURES[figure](inquiry, each, close))
                for each in _accounts(inquiry, close, needs_money=figure != "margin")
            ]
        except Unsettled as unsettled:
            compared.append(replace(comparison, obstacle=unsettled.obstacle))
            continue
        ranges = [each.allowed for each in readings if each.allowed]
        if _closed_in_any_order(inquiry, close):
            hull = (min(low for low, _ in ranges), max(high for _, high in ranges))
            readings = [replace(readings[0], allowed=hull)]
        compared.append(next((each for each in readings if each.agrees), readings[0]))
    return compared


def compare_statement(inquiry: Inquiry, state: PrintedState) -> list[Comparison]:
    """Its balance, and its margin if it has any."""
    events, at_us = inquiry.history.events, to_micros(state.at)
    step = sum(each.earliest_us <= at_us for each in events)
    last_us = max(events[step - 1].earliest_us if step else 0, inquiry.books.start_us)
    compared = []
    for figure, printed in (("balance", state.balance), ("margin", state.margin or None)):
        if printed is None:
            continue
        comparison = Comparison(figure=figure, at=state.at, printed=printed)
        try:
            if figure == "balance":
                inquiry.record.money.require(inquiry.books.start_us, last_us)
                account = inquiry.books.before(step, last_us)
                allowed = _balance(inquiry, account, state)
            else:
                account = replace(Tally(inquiry.books).positions_before(step, last_us), moment_us=at_us)
                allowed = _margin_range(inquiry, account, weekend_cap(inquiry, step, at_us))
        except Unsettled as unsettled:
            compared.append(replace(comparison, obstacle=unsettled.obstacle))
        else:
            compared.append(_with_range(inquiry, replace(comparison, account=account), allowed))
    return compared


def _with_range(inquiry: Inquiry, comparison: Comparison, exact: _Range) -> Comparison:
    """The platform may round its last digit either way, or cut it off."""
    exponent = comparison.printed.as_tuple().exponent
    digits = min(-exponent if isinstance(exponent, int) else 0, 2)
    positions = len(comparison.account.positions) if comparison.account else 0
    slack = Fraction(0) if comparison.figure == "balance" else Fraction(1, 10 ** max(digits, 0))
    slack += Fraction(positions, 10 ** minor_digits(inquiry.case.account.currency)) * (comparison.figure != "balance")
    share = Fraction(inquiry.rulebook.quotes.large_move_percent) / 100 * (comparison.figure in ("margin", "level"))
    nearest = min(max(Fraction(comparison.printed), exact[0]), exact[1])
    return replace(
        comparison,
        # A margin may be at the bid, the ask or the deal's own price.
        allowed=(exact[0] - abs(exact[0]) * share - slack, exact[1] + abs(exact[1]) * share + slack),
        ours=round_half_up(nearest, 2) if comparison.figure == "level" else inquiry.money(nearest),
    )


def _run_of(inquiry: Inquiry, close: Fill) -> list[Fill]:
    """The account's other stop outs, from a request's wait before this one to the end of its second."""
    start_us = close.event.earliest_us - inquiry.request_limit_us
    fills = (move.fill for move in inquiry.history.moves if move.event.reason is Reason.STOP_OUT)
    return [
        each
        for each in fills
        if each and each.step != close.step and start_us <= each.event.earliest_us <= close.event.latest_us
    ]


def _closed_in_any_order(inquiry: Inquiry, close: Fill) -> list[Fill]:
    """A statement lists the closes of one second in no particular order."""
    is_listed = inquiry.record.is_statement_row(close.event)
    return [each for each in _run_of(inquiry, close) if is_listed and each.event.time == close.event.time]


def _accounts(inquiry: Inquiry, close: Fill, *, needs_money: bool) -> Iterator[Balances]:
    """Just before this close; and before each earlier one of its run, as a platform may repeat the first figures."""
    moment_us = close.event.earliest_us
    earlier = [each.step for each in _run_of(inquiry, close) if each.step < close.step]
    last = max((each.step + 1 for each in _closed_in_any_order(inquiry, close)), default=0)
    for step in (close.step, *earlier, *([last] if last > close.step else [])):
        tally = Tally(inquiry.books, still_open=[close])
        yield (tally.before if needs_money else tally.positions_before)(step, moment_us)


def _margin_range(inquiry: Inquiry, account: Balances, cap: int | None) -> _Range:
    guesses = product((False, True), (Decimal(0), Decimal(1)), {None, cap})
    margins = [
        replace(account, guess=Guess(highest_rate=highest, hedged_share=share)).margin(cap=leverage)
        for highest, share, leverage in guesses
    ]
    return min(margins), max(margins)


def _margin(inquiry: Inquiry, account: Balances, close: Fill) -> _Range:
    cap, since_us = weekend_cap(inquiry, close.step, account.moment_us), account.moment_us - inquiry.request_limit_us
    ends = [
        end
        for at in (since_us, account.moment_us)
        for end in _margin_range(inquiry, replace(account, moment_us=at), cap)
    ]
    return min(ends), max(ends)


def _equity(inquiry: Inquiry, account: Balances, close: Fill) -> _Range:
    end_us = close.event.latest_us
    start_us = close.event.earliest_us - inquiry.request_limit_us
    start_us = min(max([start_us, *(each.opened[0] for each in account.positions)]), close.event.earliest_us)
    flows = {inquiry.market.flow(each.symbol) for each in account.positions}
    for flow in flows:
        if len(flow.errors_between(start_us, end_us)):
            raise Unsettled("measured_at_error_quote", symbol=flow.instrument.symbol)
        if (
            (hole := flow.hole(start_us, close.event.earliest_us))
            and hole[1] <= end_us
            and flow.is_known(end_us, end_us)
        ):
            start_us = hole[1]
    if any(flow.hole(start_us, close.event.earliest_us) for flow in flows):
        low, high = account.equity_range(start_us, end_us)
    else:
        values = quoted_equities(account, start_us, end_us)
        low, high = min(values), max(values)
    # Of a floating result, the spread of its rate and the conversion fee. And sums booked at about that time.
    share = Fraction(inquiry.rulebook.quotes.large_move_percent + (inquiry.case.account.at(end_us).conversion_fee or 0))
    slack = _converted(account, end_us) * share / 100 + _unplaced(inquiry, account, close, start_us)
    return low - slack, high + slack


def _converted(account: Balances, moment_us: int) -> Fraction:
    whole = Fraction(0)
    for position in account.positions:
        if account.contract(position).quote != account.case.account.currency:
            with suppress(Unsettled):
                whole += abs(account.floating(position, moment_us))
    return whole


def _unplaced(inquiry: Inquiry, account: Balances, close: Fill, start_us: int) -> Fraction:
    """Money that the server may or may not have counted as it measured: a close's commission, and recent entries."""
    closes = (fill for each in account.positions if each.trade for fill in each.trade.closes if fill.step >= close.step)
    recent = [
        each.event for each in inquiry.history.moves if each.step < close.step and each.event.latest_us >= start_us
    ]
    entries = (each.amount for each in recent if each.kind not in (EventKind.OPEN, EventKind.CLOSE))
    sums: Sequence[Decimal | None] = [
        *(each.event.commission for each in closes),
        *entries,
        *(each.commission for each in recent),
    ]
    return Fraction(total(each and abs(each) for each in sums))


def _level(inquiry: Inquiry, account: Balances, close: Fill) -> _Range:
    margins, equities = _margin(inquiry, account, close), _equity(inquiry, account, close)
    if not all(margins):
        raise Unsettled("hedged_margin_unknown", symbol=account.positions[0].symbol if account.positions else "")
    levels = [100 * equity / margin for equity in equities for margin in margins]
    return min(levels), max(levels)


def _balance(inquiry: Inquiry, account: Balances, state: PrintedState) -> _Range:
    """The replay counts an open position's swap and commission as they are booked. A statement does at the close."""
    held = [each.trade for each in account.positions if each.trade]
    carried = (
        each.accrued for each in inquiry.case.account.holdings if any(each.ticket in own.tickets for own in held)
    )
    rows = (row for trade in held for _, row, _ in trade.steps if row.time <= state.at)
    charges = [*carried, *(row.amount if row.kind is EventKind.SWAP else row.commission for row in rows)]
    pending = [Fraction(each) for each in charges if each]
    # A result that the log does not give was worked out at the mid.
    closes = (
        (trade, fill) for trade in inquiry.history.all_trades for fill in trade.closes if fill.event.amount is None
    )
    worked = total(abs(inquiry.books.worked_result(*each)) for each in closes if each[1].event.time <= state.at)
    slack = Fraction(worked * inquiry.rulebook.quotes.large_move_percent) / 100
    gains, costs = (sum(each for each in pending if (each > 0) == sign) for sign in (True, False))
    return account.balance - gains - slack, account.balance - costs + slack


_MEASURES = {"margin": _margin, "equity": _equity, "level": _level}
