"""A position's nights, with the rows that booked each, and what each may rightly come to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from itertools import product

from brokerage.market.calendars import WEEKDAYS
from brokerage.market.events import Event, EventKind, QuoteSide
from brokerage.market.formulas import SwapMode
from brokerage.market.instruments import Instrument, Roll
from brokerage.market.money import total
from brokerage.market.zones import HOUR_US, MINUTE_US, SECOND_US, to_micros
from disputes.engine import comments
from disputes.engine.inquiry import Inquiry
from disputes.engine.replay.rollovers import rollovers
from disputes.engine.replay.trades import Trade
from disputes.engine.verdict import Figures, Unsettled

_NEAR_US = 12 * HOUR_US
_Range = tuple[Decimal, Decimal]


@dataclass(frozen=True)
class Night:
    """A rollover, a roll to the next contract, or a swap booked with neither near it; and the rows that booked it."""

    at: datetime
    is_rollover: bool
    rows: tuple[Event, ...] = ()
    rolls: tuple[Roll, ...] = ()
    # A roll's only row, which may hold a swap whose rate is not known.
    may_hold_swap: bool = False

    @property
    def logged_at(self) -> datetime:
        return self.rows[0].time if self.rows else self.at


@dataclass(frozen=True)
class Sum:
    """Each is a least and a most."""

    # What is paid if a booked sum is wrong: at the mid, or within what the bars allow.
    fair: _Range = (Decimal(0), Decimal(0))
    # At any rate and price from the bid to the ask.
    allowed: _Range = (Decimal(0), Decimal(0))
    # The same on a platform that rounds a point's value first.
    rounded_first: _Range = (Decimal(0), Decimal(0))

    def __add__(self, other: "Sum") -> "Sum":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Sum(*((one[0] + two[0], one[1] + two[1]) for one, two in pairs))

    def fits(self, amount: Decimal) -> bool:
        return any(low <= amount <= high for low, high in (self.allowed, self.rounded_first))

    def nearest(self, amount: Decimal) -> Decimal:
        return amount if self.fits(amount) else min(max(amount, self.fair[0]), self.fair[1])


def nights_of(inquiry: Inquiry, trade: Trade) -> list[Night]:
    start_us = trade.opened_us - inquiry.rulebook.rollover.window_seconds * SECOND_US
    end_us = inquiry.decided_us if trade.volume else trade.volumes[-1][0].latest_us
    nights = [
        Night(at, is_rollover=True)
        for at in rollovers(inquiry.case, start_us, end_us, [trade.symbol])
        if any(_volumes(inquiry, trade, at))
    ]
    for row in trade.events(EventKind.SWAP):
        if (place := _place(nights, row.earliest_us)) is None:
            nights.append(Night(row.time, is_rollover=False, rows=(row,)))
        else:
            nights[place] = replace(nights[place], rows=(*nights[place].rows, row))
    for roll in rolls_of(inquiry, trade):
        nights = _with_roll(inquiry, trade, nights, roll)
    return sorted(nights, key=lambda each: each.at)


def rolls_of(inquiry: Inquiry, trade: Trade) -> list[Roll]:
    instrument = inquiry.market.instruments.get(trade.symbol)
    past = (each for each in (instrument.rolls if instrument else ()) if each.at <= inquiry.case.decided_at)
    return [each for each in past if any(_volumes(inquiry, trade, each.at))]


def _place(nights: Sequence[Night], moment_us: int) -> int | None:
    return next((at for at, each in enumerate(nights) if abs(to_micros(each.at) - moment_us) <= _NEAR_US), None)


def _with_roll(inquiry: Inquiry, trade: Trade, nights: list[Night], roll: Roll) -> list[Night]:
    """A roll is booked as a swap, or as an entry that names the ticket and says so."""
    words, at_us = inquiry.rulebook.charges.roll_words, to_micros(roll.at)
    entries = tuple(
        row
        for row in (each.event for each in inquiry.history.moves)
        if row.kind in (EventKind.BALANCE, EventKind.CORRECTION) and abs(row.earliest_us - at_us) <= _NEAR_US
        if comments.mentions(row, words) and comments.trades_named(inquiry.history, row) == [trade]
    )
    own = Night(roll.at, is_rollover=False, rows=entries, rolls=(roll,))
    if (place := _place(nights, at_us)) is None:
        return [*nights, own]
    night, others = nights[place], [*nights[:place], *nights[place + 1 :]]
    if not lacks_rate(inquiry, trade, night):
        return [*others, replace(night, rows=(*night.rows, *entries), rolls=(*night.rolls, roll))]
    if entries or not night.rows:
        return [*nights, own]
    # The night's swap cannot be checked, so the roll's row is taken out of it: the one that says so, or the largest.
    row = max(night.rows, key=lambda each: (comments.mentions(each, words), abs(each.amount or 0)))
    rest = tuple(each for each in night.rows if each is not row)
    is_alone = not rest and not comments.mentions(row, words)
    return [*others, *([replace(night, rows=rest)] if rest else []), replace(own, rows=(row,), may_hold_swap=is_alone)]


def _volumes(inquiry: Inquiry, trade: Trade, at: datetime) -> set[Decimal]:
    """A position opened or closed during the rollover's few seconds may or may not be rolled over."""
    start_us = to_micros(at)
    end_us = start_us + inquiry.rulebook.rollover.window_seconds * SECOND_US
    during = {volume for event, volume in trade.volumes if start_us <= event.earliest_us <= end_us}
    return {trade.volume_at(start_us - 1), *during}


def settings_of(inquiry: Inquiry, trade: Trade, night: Night) -> list[Instrument]:
    """Two, where they changed during the rollover."""
    instrument, start_us = inquiry.market.instrument(trade.symbol), to_micros(night.at)
    end_us = start_us + inquiry.rulebook.rollover.window_seconds * SECOND_US
    return list(
        {id(instrument.at(at)): instrument.for_position(trade.opened_us, at) for at in (start_us, end_us)}.values()
    )


def lacks_rate(inquiry: Inquiry, trade: Trade, night: Night) -> bool:
    is_swap = night.is_rollover or not night.rolls
    return is_swap and any(each.swap_rate(trade.side) is None for each in settings_of(inquiry, trade, night))


def multiplier(inquiry: Inquiry, settings: Instrument, night: Night, tripled: int | None = None) -> Decimal | None:
    """None where nothing says which night is the triple one, and `tripled` does not."""
    day, stated = night.at.weekday(), inquiry.rulebook.rollover.triple_night
    if not night.is_rollover or settings.swap_days:
        return settings.swap_days[day] if night.is_rollover and settings.swap_days else Decimal(0)
    choices = (settings.triple_swap_day, WEEKDAYS.index(stated) if stated else None, tripled)
    triple = next((each for each in choices if each is not None), None)
    return None if triple is None else Decimal(3 if day == triple else day < 5)


def sum_due(inquiry: Inquiry, trade: Trade, night: Night, tripled: int | None) -> Sum:
    """With no triple night known or given, each night counts once."""
    whole = _swap(inquiry, trade, night, tripled) if night.is_rollover else Sum()
    return sum((roll_due(inquiry, trade, each) for each in night.rolls), whole)


def night_figures(inquiry: Inquiry, trade: Trade, nights: Sequence[Night]) -> Figures:
    """The working of the night nearest to the time complained of. None, where it has more than one reading."""
    dated = [each for each in nights if each.is_rollover or all(row.kind is not EventKind.CLOSE for row in each.rows)]
    night = min(dated, key=lambda each: abs(to_micros(each.logged_at) - inquiry.claimed_us), default=None)
    if night is None or night.rolls or not night.is_rollover:
        return {}
    (settings, *changed), (lots, *resized) = settings_of(inquiry, trade, night), _volumes(inquiry, trade, night.at)
    if changed or resized:
        return {}
    count, due = multiplier(inquiry, settings, night), sum_due(inquiry, trade, night, None)
    booked = inquiry.money(total(each.amount for each in night.rows)) if trade.events(EventKind.SWAP) else None
    point = settings.value(1, Decimal(1))
    return {
        "night_at": night.at,
        "night_booked_amount": booked,
        "night_due_amount": inquiry.money(due.nearest(due.fair[0] if booked is None else booked)),
        "night_lots": lots,
        "night_times": Decimal(1) if count is None else count,
        "night_rate": settings.swap_rate(trade.side),
        "night_mode": settings.swap_mode or SwapMode.POINTS,
        "night_currency": settings.swap_paid_in,
        "night_point_sum": Decimal(point.numerator) / point.denominator,
        "rollovers": sum(each.is_rollover for each in nights),
    }


def roll_due(inquiry: Inquiry, trade: Trade, roll: Roll) -> Sum:
    contract, sign = inquiry.books.contract(trade), trade.side.sign if trade.side else 0
    values = [-sign * contract.value(contract.points(roll.gap), lots) for lots in _volumes(inquiry, trade, roll.at)]
    fair, sides = _rates(inquiry, trade, Night(roll.at, is_rollover=False), contract.quote)
    fairs, allowed = ([inquiry.money(a * b) for a, b in product(values, each)] for each in (fair, (*fair, *sides)))
    return Sum(_ends(fairs), _ends(allowed), _ends(allowed))


def _swap(inquiry: Inquiry, trade: Trade, night: Night, tripled: int | None) -> Sum:
    money = inquiry.money
    fair: list[Decimal] = []
    allowed: list[Decimal] = []
    rounded_first: list[Decimal] = []
    for settings, lots in product(settings_of(inquiry, trade, night), _volumes(inquiry, trade, night.at)):
        count = multiplier(inquiry, settings, night, tripled)
        times, rate = Fraction(1 if count is None else count), Fraction(settings.swap_rate(trade.side) or 0)
        rates = prices = ([Fraction(0)], [Fraction(0)])
        if lots and times and rate:
            rates = _rates(inquiry, trade, night, settings.swap_paid_in)
            prices = _prices(inquiry, trade, night) if settings.swap_mode is SwapMode.PERCENT else prices
        once = [settings.swap_of_lot(trade.side, a) * Fraction(lots) * b for a, b in product(prices[0], rates[0])]
        fair += (money(each * times) for each in once)
        once += (settings.swap_of_lot(trade.side, a) * Fraction(lots) * b for a, b in product(prices[1], rates[1]))
        allowed += (money(each * times) for each in once)
        if settings.swap_mode in (None, SwapMode.POINTS):
            once = [Fraction(money(settings.value(1, lots) * each)) * rate for each in (*rates[0], *rates[1])]
        rounded_first += (money(value * times) for each in once for value in (each, Fraction(money(each))))
    return Sum(_ends(fair), _ends(allowed), _ends(rounded_first))


def _ends(amounts: Sequence[Decimal]) -> _Range:
    return min(amounts), max(amounts)


def _prices(inquiry: Inquiry, trade: Trade, night: Night) -> tuple[list[Fraction], list[Fraction]]:
    """The mid, or the bars' whole range; and the bids and asks."""
    flow, at_us = inquiry.market.flow(trade.symbol), to_micros(night.at)
    scale = 10**flow.instrument.digits
    if flow.hole(at_us, at_us):
        sides = inquiry.market.price_range(trade.symbol, QuoteSide.ASK, *_about(inquiry, night))
        return [each / scale for each in sides], [each / scale for each in sides]
    quotes = [
        [Fraction(flow.price(index, side), scale) for side in QuoteSide]
        for moment in _moments(inquiry, night)
        for index in flow.between(*moment)
    ]
    return [sum(each) / Fraction(2) for each in quotes], [price for each in quotes for price in each]


def _rates(inquiry: Inquiry, trade: Trade, night: Night, source: str) -> tuple[list[Fraction], list[Fraction]]:
    """The mids, or the bars' whole range; and the least and most rates."""
    market, pair = inquiry.market, (source, inquiry.case.account.currency)
    mids: list[Fraction] = []
    sides: list[Fraction] = []
    for moment in _moments(inquiry, night):
        try:
            changes = market.rate_changes(*pair, moment, traded=trade.symbol)
            mids += [market.rate(*pair, (at, at), traded=trade.symbol) for at in changes]
        except Unsettled:
            continue
        sides += market.rate_range(*pair, moment, traded=trade.symbol)
    if not mids:
        try:
            mids = sides = list(market.rate_range(*pair, _about(inquiry, night), traded=trade.symbol))
        except Unsettled:
            raise Unsettled("rate_missing", from_currency=source, to_currency=pair[1], moment_at=night.at) from None
    return mids, sides


def _moments(inquiry: Inquiry, night: Night) -> Iterator[tuple[int, int]]:
    """When the server may have taken its rate: as the rollover began, or in the second in which it booked the swap."""
    start_us = to_micros(night.at)
    yield start_us, start_us
    for row in night.rows[:1]:
        if 0 <= row.earliest_us - start_us <= inquiry.rulebook.rollover.window_seconds * SECOND_US:
            yield row.earliest_us, row.latest_us


def _about(inquiry: Inquiry, night: Night) -> tuple[int, int]:
    """With only bars, the rollover's own minute and the next: a server may book it as the day turns."""
    return to_micros(night.at), to_micros(night.at) + MINUTE_US
