"""Whether an account could afford a new position, and with what leverage it may be judged."""

from collections.abc import Callable, Collection, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from brokerage.market.accounts import Platform
from brokerage.market.calendars import FOREX_HOURS
from brokerage.market.events import EventKind, Side
from brokerage.market.quotes import Integers
from brokerage.market.zones import DAY_US, SECOND_US, to_micros
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.protections.regimes import margin_due, regime_of
from disputes.engine.replay.balances import Balances, Guess, Position
from disputes.engine.replay.trades import Role, Trade
from disputes.engine.verdict import Unsettled

_Answer = TypeVar("_Answer")
# By obstacle: the guess, its values for the most margin and the least, and the figure that says that it was made.
_GUESSES: dict[str, tuple[str, Any, Any, str]] = {
    "rate_missing": ("highest_rate", True, False, "margin_is_estimated"),
    "hedged_margin_unknown": ("hedged_share", Decimal(1), Decimal(0), "hedge_is_assumed"),
    "retail_class_unknown": ("strictest_cap", True, False, "class_is_assumed"),
}


@dataclass(frozen=True)
class Wish:
    """A position that the client wanted."""

    symbol: str
    side: Side
    volume: Decimal


def weekend_cap(inquiry: Inquiry, step: int, moment_us: int, *, undone: Collection[int] = ()) -> int | None:
    """The leverage to which the terms may cut an account that dealt in the week's last hour, until the next opening.

    The steps `undone` are deals that should not have happened, and allow nothing.
    """
    terms = inquiry.rulebook.margin
    if terms.weekend_leverage is None or inquiry.case.account.platform is Platform.MT5:
        return None
    closes_us = FOREX_HOURS.between(moment_us - 3 * DAY_US, moment_us)[-1][1]
    start_us = closes_us - terms.weekend_cut_seconds * SECOND_US
    deals = (EventKind.OPEN, EventKind.CLOSE, EventKind.MODIFY, EventKind.REQUEST)
    dealt = any(
        each.kind in deals and start_us <= each.earliest_us <= moment_us and at not in undone
        for at, each in enumerate(inquiry.history.events[:step])
    )
    return terms.weekend_leverage if dealt else None


def setting_changes(inquiry: Inquiry, start_us: int, end_us: int) -> list[int]:
    """The moments after the start, and up to the end, at which the margin may have changed with nothing dealt."""
    times = {to_micros(each.at) for each in inquiry.case.account.leverage_changes}
    traded = {each.symbol for each in inquiry.history.all_trades} & inquiry.market.instruments.keys()
    times.update(at for symbol in traded for at in inquiry.market.instruments[symbol].change_times)
    return sorted(at for at in times if start_us < at <= end_us)


def quote_times(balances: Balances, start_us: int, end_us: int) -> Integers:
    """Each moment within that time at which a position's value changed, by its price or by its rate."""
    market, symbols = balances.market, {each.symbol for each in balances.positions}
    moving = {market.flow(symbol) for symbol in symbols}
    for symbol in symbols:
        with suppress(Unsettled):
            pair = (market.instrument(symbol).quote, balances.case.account.currency)
            moving.update(market.converting(*pair, (end_us, end_us), traded=symbol))
    flows = (flow.valid.times for flow in moving)
    within = [times[slice(*times.searchsorted([start_us, end_us + 1]))] for times in flows]
    return np.unique(np.concatenate([np.empty(0, np.int64), *within]))


def quoted_equities(balances: Balances, start_us: int, end_us: int) -> list[Fraction]:
    """The equity at the start, and at each quote from then to the end."""
    moments = np.union1d(quote_times(balances, start_us, end_us), [start_us]).astype(np.int64)
    return [Fraction(top, bottom) for top, bottom in zip(*balances.equities(moments), strict=True)]


def on_every_guess(
    question: Question,
    test: Callable[[Question, Guess], _Answer],
    gist: Callable[[_Answer], Hashable],
    guess: Guess | None = None,
) -> _Answer:
    """A fact that only the margin lacks blocks nothing, if its two extremes come to the same."""
    untouched, guess = question.fork(), guess or Guess()
    try:
        return test(question, guess)
    except Unsettled as unsettled:
        name, most, least, figure = _GUESSES.get(unsettled.obstacle.code, ("", None, None, ""))
        if not name or getattr(guess, name) is not None:
            raise
        question.record(**{figure: True})
        answer = on_every_guess(question, test, gist, replace(guess, **{name: most}))
        if gist(on_every_guess(untouched, test, gist, replace(guess, **{name: least}))) != gist(answer):
            raise
        return answer


def is_guessable(unsettled: Unsettled) -> bool:
    return unsettled.obstacle.code in _GUESSES


def guess_of(figures: Mapping[str, Any]) -> Guess:
    """The one on which a finding's figures were worked out."""
    return Guess(**{name: most for name, most, _, figure in _GUESSES.values() if figures.get(figure)})


def free_margin(
    question: Question, wish: Wish, step: int, moment: tuple[int, int], *, without: Collection[Trade] = ()
) -> Fraction:
    """The least that would have been free with the position added, at any valid quote of that moment."""

    def test(asking: Question, guess: Guess) -> Fraction:
        return _free_margin(asking, wish, step, moment, without, guess)

    return on_every_guess(question, test, gist=lambda free: free < 0)


def _free_margin(
    question: Question,
    wish: Wish,
    step: int,
    moment: tuple[int, int],
    without: Collection[Trade],
    guess: Guess,
) -> Fraction:
    inquiry, (start_us, end_us) = question.inquiry, moment
    flow = inquiry.market.flow(wish.symbol)
    start_us = max(start_us, flow.time(flow.in_force(start_us, end_us)))
    held = replace(inquiry.books.before(step, start_us, without=without), guess=guess)
    held.require_quotes(start_us, start_us)
    cap = weekend_cap(inquiry, step + 1, start_us)

    def added_at(moment_us: int) -> Balances:
        price = Fraction(flow.price(flow.index_at(moment_us), wish.side.deals_at), 10**flow.instrument.digits)
        lots, opened = Fraction(wish.volume), (moment_us, moment_us)
        return held.with_position(
            Position(trade=None, symbol=wish.symbol, side=wish.side, lots=lots, price=price, opened=opened)
        )

    def free_at(moment_us: int) -> Fraction:
        balances = added_at(moment_us)
        return balances.equity(moment_us) - balances.margin(cap=cap)

    worst_us = min([start_us, *quote_times(added_at(start_us), start_us, end_us).tolist()], key=free_at)
    balances = added_at(worst_us)
    equity, margin = balances.equity(worst_us), balances.margin(cap=cap)
    if cap and balances.margin() <= equity < margin:
        question.cite("weekend_leverage")
    # The law may ask for more than the platform does.
    if equity >= margin and (regime := regime_of(inquiry.case.account, worst_us)):
        margin = max(margin, margin_due(balances, regime))
    question.show(flow, flow.index_at(worst_us), "in_force")
    money = inquiry.money
    question.record(equity_amount=money(equity), margin_amount=money(margin), free_amount=money(equity - margin))
    return equity - margin


def exceeds_account_limit(inquiry: Inquiry, wish: Wish, moment_us: int) -> bool:
    account, trades = inquiry.case.account, inquiry.history.all_trades
    volumes = [volume for trade in trades if (volume := trade.volume_at(moment_us))]
    too_large = account.max_volume is not None and sum(volumes) + wish.volume > account.max_volume
    waiting = sum(
        level.live_from is not None
        and level.live_from.earliest_us < moment_us
        and (level.ended_by is None or level.ended_by.earliest_us > moment_us)
        for trade in trades
        for level in trade.levels
        if level.role is Role.ENTRY
    )
    return too_large or (account.max_orders is not None and len(volumes) + waiting >= account.max_orders)


def held_error_quote(question: Question, moment: tuple[int, int]) -> bool:
    """Shows an error quote, if the server was valuing any open position at one then."""
    inquiry = question.inquiry
    for symbol in dict.fromkeys(each.symbol for each in inquiry.history.all_trades if each.volume_at(moment[0] - 1)):
        if symbol in inquiry.market.instruments:
            flow = inquiry.market.flow(symbol)
            if len(errors := flow.errors_between(*moment)):
                question.show_error(flow, int(errors[-1]))
                return True
    return False
