"""A contract's size, its currency and its digits, and an account's currency, from booked results.

A result is the price's move, times the lots, times the size, times a rate. Each result so confines the size to a span.
A size is inferred only where one round number lies in nearly all of them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial

from babel.numbers import is_currency

from brokerage.inference.rates import Rates, Span, pair_of
from brokerage.inference.samples import Result, SymbolSample
from brokerage.market.money import CENT_CURRENCIES, minor_digits

_CUSTOMARY = [Decimal(each).scaleb(power) for power in range(-4, 9) for each in ("1", "2", "2.5", "5")]
_STANDARD_LOT = 100_000
# A wider span could as well hold a size that is not customary.
_WIDEST = Fraction(5, 4)
# Where the currency is open too, a round number must be no accident of some rate.
_WIDEST_IF_UNNAMED = Fraction(21, 20)
# One result in this many may be misbooked, which is what disputes are about.
_ONE_IN = 10
_ENOUGH_PRICES, _MOST_DIGITS, _MOST_PRINTED_DIGITS = 6, 10, 6
_MAJORS = {"USD", "EUR", "GBP", "JPY", "CHF", "AUD", "CAD", "HKD"}


@dataclass(frozen=True)
class Contract:
    base: str
    quote: str
    size: Decimal
    grounds: str


class Unprovable(Exception):
    """Says what the results leave open."""


def contract_of(
    symbol: str,
    results: Sequence[Result],
    currencies: Mapping[str, str],
    rates: Rates,
    booked_rates: Mapping[str, Decimal] | None = None,
) -> Contract:
    """`currencies` are the accounts', by login. `booked_rates` are the platform's own rates at a close, by ticket."""
    if not results:
        raise Unprovable("no closed trade shows what a lot is worth")
    if not (results := [each for each in results if each.login in currencies]):
        raise Unprovable("its results are in a currency that is not known")
    if pair := pair_of(symbol):

        def rate(each: Result) -> Span | None:
            return _rate_of_pair(pair, each, currencies[each.login], rates, (booked_rates or {}).get(each.ticket))

        if not (spans := _spans(results, currencies, rate)):
            raise Unprovable(f"no rate from {pair[1]} to {currencies[results[0].login]} is at hand for its results")
        return Contract(*pair, *_size(spans))
    found = []
    own = {CENT_CURRENCIES.get(code, code) for code in (currencies[each.login] for each in results)}
    for quote in sorted(own | rates.currencies | _MAJORS):
        spans = _spans(results, currencies, partial(_rate_from, quote, currencies, rates))
        try:
            found.append(Contract(symbol, quote, *_size(spans, _WIDEST_IF_UNNAMED, only_customary=True)))
        except Unprovable:
            continue
    # Results that fit to the cent with no conversion are better evidence than a fit within some rate's slack.
    if len(fitting := [each for each in found if each.quote in own] or found) != 1:
        raise Unprovable("its results do not show in which currency it is priced, and at what size")
    return fitting[0]


def currency_of(login: str, samples: Mapping[str, SymbolSample]) -> tuple[str, str] | None:
    """With its grounds. Only where a standard lot of every pair that names it gives just the results booked."""
    fits: dict[str, list[bool]] = {}
    for symbol, sample in samples.items():
        pair = pair_of(symbol)
        if pair is None or not is_currency(pair[0]) or pair[0].startswith("X"):
            continue
        for result in (each for each in sample.results if each.login == login):
            for code in pair:
                rate = partial(_rate_of_pair, pair, currency=code, rates=Rates({}), booked=None)
                for span in _spans([result], {login: code}, rate):
                    if not span.holds(_STANDARD_LOT) or span.high <= span.low * _WIDEST_IF_UNNAMED:
                        fits.setdefault(code, []).append(span.holds(_STANDARD_LOT))
    fitting = [code for code, each in fits.items() if each.count(False) <= len(each) // _ONE_IN]
    if len(fitting) != 1:
        return None
    return fitting[0], f"standard lots give {_counted(sum(fits[fitting[0]]))} in it"


def digits_of(prices: Sequence[Decimal], quoted_digits: int | None = None) -> tuple[int, str]:
    """A statement prints every digit, a spreadsheet drops the zeros, and some exports pad with more."""
    written = {_places(each) for each in prices}
    needed = min(max((_places(each.normalize()) for each in prices), default=0), _MOST_DIGITS)
    if quoted_digits is not None and quoted_digits >= needed:
        return quoted_digits, "the quotes held have as many"
    is_padded = len(set(prices)) >= _ENOUGH_PRICES and max(written) > needed + 1
    if len(written) == 1 and max(written) <= _MOST_PRINTED_DIGITS and not is_padded:
        return max(written), "every price is printed with as many"
    return needed, "no price needs more"


def _rate_from(quote: str, currencies: Mapping[str, str], rates: Rates, result: Result) -> Span | None:
    return rates.between(quote, currencies[result.login], result.at)


def _rate_of_pair(
    pair: tuple[str, str], result: Result, currency: str, rates: Rates, booked: Decimal | None
) -> Span | None:
    if pair[1] == CENT_CURRENCIES.get(currency, currency):
        return rates.between(pair[1], currency, result.at)
    if result.close_price <= 0:
        return None
    in_base = Span.around(1 / Fraction(result.close_price))
    if pair[0] == CENT_CURRENCIES.get(currency, currency) and (unit := rates.between(pair[0], currency, result.at)):
        return in_base.times(unit)
    if found := rates.between(pair[1], currency, result.at):
        return found
    # MetaTrader 4 keeps the rate from the base currency to the account's.
    return in_base.times(Span.around(Fraction(booked))) if booked and booked > 0 else None


def _spans(
    results: Iterable[Result], currencies: Mapping[str, str], rate_of: Callable[[Result], Span | None]
) -> list[Span]:
    spans = []
    for each in results:
        if rate := rate_of(each):
            cent = Fraction(1, 10 ** minor_digits(currencies[each.login]))
            low, high = sorted((Fraction(each.amount) + slack) / each.gain for slack in (-cent, cent))
            spans.append(Span(low / rate.high, high / rate.low))
    return spans


def _size(spans: Sequence[Span], widest: Fraction = _WIDEST, *, only_customary: bool = False) -> tuple[Decimal, str]:
    if not spans:
        raise Unprovable("no rate is at hand for its results")
    narrowest = sorted((each for each in spans if each.low > 0), key=lambda each: each.high / each.low)[:3]
    odd = [] if only_customary else [size for each in narrowest if (size := _only_short_number(each))]
    for sizes in (_CUSTOMARY, odd):
        fits = {size: [each for each in spans if each.holds(size)] for size in sizes}
        fitting = [size for size, held in fits.items() if len(spans) - len(held) <= len(spans) // _ONE_IN]
        if len(fitting) == 1:
            held = fits[fitting[0]]
            if min(each.high for each in held) <= max(each.low for each in held) * widest:
                rest = f", and {len(spans) - len(held)} did not fit" if len(held) < len(spans) else ""
                return Decimal(f"{fitting[0].normalize():f}"), f"it gives {_counted(len(held))}{rest}"
        if fitting:
            raise Unprovable("its results are too small to tell one contract size from another")
    raise Unprovable("no one round contract size gives its results")


def _only_short_number(span: Span) -> Decimal | None:
    """A size such as 42,000, if the span is far too narrow to hold one like it by chance."""
    middle = (span.low + span.high) / 2
    number = Decimal(f"{Decimal(middle.numerator) / middle.denominator:.2e}")
    return number if span.holds(number) and span.high <= span.low * Fraction(2001, 2000) else None


def _places(number: Decimal) -> int:
    return max(-int(number.as_tuple().exponent), 0)


def _counted(results: int) -> str:
    return f"{results} booked result{'s' * (results > 1)}"
