"""The setting that, if it were another, would give the platform's own figure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from typing import Any

from brokerage.market.events import Side
from brokerage.market.formulas import MARGIN, MarginMode
from brokerage.market.instruments import LARGER_LEG, Instrument
from brokerage.market.money import minor_digits, round_half_up
from disputes.engine.inquiry import Inquiry
from disputes.engine.platform_check.comparisons import Comparison
from disputes.engine.replay.balances import Balances, Guess
from disputes.engine.replay.trades import Trade
from disputes.engine.verdict import Figure, Unsettled

_LEVERAGES = (1, 2, 5, 10, 20, 25, 30, 33, 40, 50, 100, 200, 300, 400, 500, 888, 1000, 2000, 3000)
_HEDGED = (Decimal(0), Decimal("0.5"), Decimal(1), LARGER_LEG)
_POWERS_OF_TEN = [Decimal(10) ** power for power in range(-6, 7) if power]
_DEAREST_FEE = Fraction(3, 100)


@dataclass(frozen=True)
class Suspect:
    # A setting's name, or `rows` where none fits and the log may lack one.
    setting: str
    # Empty for the account's own.
    symbol: str = ""
    value: Decimal | int | str | None = None

    @property
    def figures(self) -> dict[str, Figure]:
        value = format(self.value.normalize(), "f") if isinstance(self.value, Decimal) else self.value
        return {"setting": self.setting, "setting_symbol": self.symbol, "setting_value": value}


def of_result(inquiry: Inquiry, trade: Trade, booked: Decimal, worked: Fraction) -> Suspect | None:
    """`worked` is not rounded."""
    if Fraction(booked) * worked <= 0:
        return None
    instrument, ratio = inquiry.books.contract(trade), Fraction(booked) / worked
    is_converted = instrument.quote != inquiry.case.account.currency
    # What the rounding, and the spread of a rate, leave open.
    slack = Fraction(1, 10 ** minor_digits(inquiry.case.account.currency)) / abs(worked)
    slack += ratio * Fraction(inquiry.rulebook.quotes.large_move_percent) / 100 * is_converted
    if is_converted and booked < worked and abs(ratio - 1) <= _DEAREST_FEE:
        fee = Fraction(inquiry.case.account.at(trade.opened_us).conversion_fee or 0) + 100 * abs(ratio - 1)
        return Suspect("conversion_fee", value=round_half_up(fee, 1))
    name, size = _size_of(instrument)
    sizes = [*(size * each for each in _POWERS_OF_TEN), *(_rounded(ratio * Fraction(size), each) for each in (1, 2))]
    fitting = (each for each in sizes if each != size and abs(Fraction(each) / Fraction(size) - ratio) <= slack)
    return next((Suspect(name, trade.symbol, each) for each in fitting), None)


def of_swap(trade: Trade, rate: Decimal, booked: Decimal, due: Decimal) -> Suspect | None:
    """The one rate that would give the sum."""
    value = _rounded(Fraction(rate * booked) / Fraction(due), 4) if due else None
    return (
        None if value is None else Suspect(f"swap_{'long' if trade.side is Side.BUY else 'short'}", trade.symbol, value)
    )


def of_comparisons(compared: Sequence[Comparison]) -> Suspect:
    """Those of one stop out or one statement, of which at least one differs."""
    wrong = {each.figure: each for each in compared if each.differs}
    margin = wrong.get("margin") or wrong.get("level")
    try:
        if margin and margin.account and margin.ours and margin.printed:
            wanted = Fraction(margin.printed) / Fraction(margin.ours)
            factor = wanted if margin.figure == "margin" else 1 / wanted
            money_agrees = any(each.agrees for each in compared if each.figure == "equity")
            return _of_margin(margin, margin.account, factor, size_is_right=money_agrees)
    except Unsettled:
        pass
    return Suspect("rows")


def _of_margin(margin: Comparison, account: Balances, factor: Fraction, *, size_is_right: bool) -> Suspect:
    def worked(trial: Suspect | None) -> Fraction:
        guess = Guess(highest_rate=True, hedged_share=Decimal(1))
        if trial and not trial.symbol:
            owner = replace(account.case.account, leverage=int(trial.value or 1), leverage_changes=())
            return replace(account, guess=guess, case=replace(account.case, account=owner)).margin()
        settings: dict[str, Any] = {trial.setting: trial.value} if trial else {}
        if trial and trial.setting == "margin_per_lot":
            settings |= {"margin_mode": MarginMode.FUTURES, "margin_rate": None}
        return replace(account, guess=replace(guess, trial=(trial.symbol, settings) if trial else None)).margin()

    ours = worked(None)
    wanted = Fraction(margin.printed) if margin.figure == "margin" else ours * factor
    low, high = margin.allowed or (Fraction(0), Fraction(0))
    slack = min((high - low) / 2 / abs(Fraction(margin.ours or 1)), Fraction(1, 50)) * wanted
    instruments = {each.symbol: account.contract(each) for each in account.positions}
    shares = {symbol: ours - worked(Suspect("margin_rate", symbol, Decimal(0))) for symbol in instruments}
    trials = (
        ranked
        for symbol in sorted(shares, key=lambda each: -shares[each])
        if (needed := wanted - ours + shares[symbol]) > 0 and shares[symbol]
        for ranked in _trials(account, instruments[symbol], needed, shares[symbol], size_is_right=size_is_right)
    )
    ranked = [*trials, *((3, Suspect("account_leverage", value=each)) for each in _LEVERAGES)]
    fitting = (trial for _, trial in sorted(ranked, key=lambda each: each[0]) if abs(worked(trial) - wanted) <= slack)
    return next(
        fitting, Suspect("margin_mode", max(shares, key=lambda each: shares[each])) if shares else Suspect("rows")
    )


def _trials(
    account: Balances, instrument: Instrument, needed: Fraction, share: Fraction, *, size_is_right: bool
) -> Iterator[tuple[int, Suspect]]:
    """Each with its rank: a choice among a few is likelier to be the cause than a number that merely fits."""
    symbol, own = instrument.symbol, [each for each in account.positions if each.symbol == instrument.symbol]
    if len({each.side for each in own}) > 1:
        yield from ((0, Suspect("hedged_margin", symbol, each)) for each in _HEDGED)
    if not size_is_right:
        yield from ((1, Suspect("contract_size", symbol, instrument.contract_size * each)) for each in _POWERS_OF_TEN)
    yield from ((2, Suspect("margin_mode", symbol, mode)) for mode, formula in MARGIN.items() if formula.per_lot)
    rate = Fraction(1 if instrument.margin_rate is None else instrument.margin_rate)
    for digits in (1, 2):
        yield 3 + digits, Suspect("margin_per_lot", symbol, _rounded(needed / sum(each.lots for each in own), digits))
        yield 3 + digits, Suspect("margin_rate", symbol, _rounded(rate * needed / share, digits))


def _size_of(instrument: Instrument) -> tuple[str, Decimal]:
    by_ticks = instrument.result_size != instrument.contract_size and instrument.tick_value
    return ("tick_value", by_ticks) if by_ticks else ("contract_size", instrument.contract_size)


def _rounded(value: Fraction, digits: int) -> Decimal:
    """To so many significant digits."""
    return Context(prec=digits, rounding=ROUND_HALF_UP).divide(value.numerator, value.denominator)
