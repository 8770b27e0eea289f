"""Prices as whole points. Nothing is ever truncated: a price either is a whole number of points or is refused."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from brokerage.formats.limits import PRICE_DIGITS
from brokerage.formats.reading import QuoteBatch
from brokerage.market.errors import InputError
from brokerage.market.quotes import Bars, Depth, Integers, Ticks, points_to_price

Doubles = NDArray[np.float64]
Series = TypeVar("Series", Ticks, Bars, Depth)

PRICE_FIELDS = {Ticks: ("bids", "asks"), Bars: ("opens", "highs", "lows", "closes"), Depth: ("prices",)}
# A double tells apart all numbers of 15 figures. Prices are held to 13, so that one that passes through a double
# comes back exactly, and a difference in the 15th figure or later can only be the noise of whoever wrote the file.
MOST_POINTS = 10**13
_NOISE = 1e-14


def to_points(
    prices: list[Doubles], digits: int | None, *, at_least: int = 0, file: str, lines: Integers | None
) -> tuple[list[Integers], int]:
    """Columns of prices in points of `digits`, or of the fewest digits that hold them all."""
    require_digits(digits, file=file)
    tried = range(at_least, PRICE_DIGITS + 1) if digits is None else [digits]
    for places in tried:
        if places == tried[-1] or all(_scale(column[:100], places)[1].all() for column in prices):
            scaled = [_scale(column, places) for column in prices]
            if all(fits.all() for _, fits in scaled):
                return [points.astype(np.int64) for points, _ in scaled], places
    row, column = min((int(fits.argmin()), index) for index, (_, fits) in enumerate(scaled) if not fits.all())
    price, line = prices[column][row], None if lines is None else int(lines[row])
    written = np.format_float_positional(price, trim="-")[:40]
    if not abs(price) < MOST_POINTS / 10**places:
        raise InputError(f"{written} cannot be a price with {places} decimals", file=file, line=line)
    if digits is None:
        raise InputError(f"the price {written} has more than {places} decimals", file=file, line=line)
    raise _too_many_decimals(written, digits, file, line)


def rescale(batch: QuoteBatch, digits: int, *, file: str) -> QuoteBatch:
    """The same prices in points of an instrument's `digits`."""
    require_digits(digits, file=file)
    quotes = batch.quotes
    if quotes.digits == digits:
        return batch
    names, factor = PRICE_FIELDS[type(quotes)], 10 ** abs(digits - quotes.digits)
    prices = np.stack([getattr(quotes, name) for name in names])
    unfit = np.abs(prices) >= MOST_POINTS // factor if digits > quotes.digits else prices % factor != 0
    if unfit.any():
        row, column = np.argwhere(unfit.T)[0]
        written = f"{points_to_price(prices[column, row], quotes.digits).normalize():f}"
        line = None if batch.lines is None else int(batch.lines[row])
        if digits > quotes.digits:
            raise InputError(f"{written} cannot be a price with {digits} decimals", file=file, line=line)
        raise _too_many_decimals(written, digits, file, line)
    prices = prices * factor if digits > quotes.digits else prices // factor
    return replace(batch, quotes=replace(quotes, digits=digits, **dict(zip(names, prices, strict=True))))


def require_digits(digits: int | None, *, file: str) -> None:
    if digits is not None and not 0 <= digits <= PRICE_DIGITS:
        raise InputError(f"digits must be from 0 to {PRICE_DIGITS}, not {digits}", file=file)


def columns_of(quotes: Ticks | Bars | Depth) -> dict[str, NDArray]:
    return {name: column for name, column in vars(quotes).items() if name != "digits"}


def select(quotes: Series, rows: NDArray | slice) -> Series:
    return type(quotes)(digits=quotes.digits, **{name: column[rows] for name, column in columns_of(quotes).items()})


def join_in_order(parts: list[Series]) -> Series:
    """Parts with the same digits as one series. Rows of one time keep their order."""
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in columns_of(parts[0])}
    joined = type(parts[0])(digits=parts[0].digits, **columns)
    return select(joined, np.argsort(joined.times, kind="stable"))


def _scale(prices: Doubles, digits: int) -> tuple[Doubles, NDArray[np.bool_]]:
    with np.errstate(all="ignore"):
        scaled = prices * 10.0**digits
        points = np.rint(scaled)
        size = np.abs(points)
        return points, (np.abs(scaled - points) <= size * _NOISE) & (size < MOST_POINTS)


def _too_many_decimals(price: str, digits: int, file: str, line: int | None) -> InputError:
    return InputError(
        f"the price {price} has more decimals than the instrument's {digits}: check the symbol and its digits",
        file=file,
        line=line,
    )
