"""Makes the instruments that samples of their results prove."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from functools import cache

from django.core.exceptions import ValidationError
from django.utils import timezone

from brokerage import models
from brokerage.changes import recording
from brokerage.evidence.quote_base import load_quotes, symbols_held
from brokerage.evidence.quote_catalogue import active_files, spellings
from brokerage.inference.contracts import Contract, Unprovable, contract_of, digits_of
from brokerage.inference.gaps import unknown_symbol_test
from brokerage.inference.rates import Quoted, Rates, pair_of
from brokerage.inference.samples import Samples
from brokerage.market.instruments import match_symbol
from brokerage.market.quotes import Quotes
from brokerage.market.zones import HOUR_US, to_micros

_MOST_DAYS_READ = 40


def infer_instruments(
    samples: Samples,
    currencies: Mapping[str, str],
    source: models.Import,
    author: recording.Author,
    *,
    digits: Mapping[str, int] | None = None,
    booked_rates: Mapping[str, Decimal] | None = None,
) -> dict[str, str]:
    """Gives, for each symbol that it could not make, what the results leave open."""
    is_unknown, rates, left_open = unknown_symbol_test(), Rates(samples.by_symbol, _quote_base()), {}
    made: dict[str, Contract] = {}
    # `EURUSD` comes before `EURUSD.r`, which is then another spelling of it unless its lot is another size.
    for symbol in sorted(filter(is_unknown, samples.by_symbol), key=lambda each: (len(each), each)):
        sample, stem = samples.by_symbol[symbol], match_symbol(symbol, made)
        try:
            contract = contract_of(symbol, sample.results, currencies, rates, booked_rates)
            if stem is None or made[stem].size != contract.size:
                stated = (digits or {}).get(symbol)
                places = (stated, "the platform says so") if stated is not None else None
                places = places or digits_of(sample.prices, _quoted_digits(symbol))
                made[_make(symbol, contract, places, source, author)] = contract
        except Unprovable as cause:
            left_open[symbol] = str(cause)
    still_unknown = unknown_symbol_test()
    return {symbol: cause for symbol, cause in left_open.items() if still_unknown(symbol)}


def _make(
    symbol: str, contract: Contract, digits: tuple[int, str], source: models.Import, author: recording.Author
) -> str:
    # Quotes usually come under the bare name.
    bare = "".join(pair_of(symbol) or ())
    is_free = bare and bare != symbol and unknown_symbol_test()(bare)
    instrument = models.Instrument(
        symbol=bare if is_free and match_symbol(symbol, [bare]) else symbol,
        base=contract.base,
        quote=contract.quote,
        digits=digits[0],
        contract_size=contract.size,
        # Nothing in a statement shows how margin was counted.
        known_from=timezone.now(),
    )
    if is_free and instrument.symbol != bare:
        instrument.aliases = bare
    try:
        instrument.full_clean()
    except ValidationError as error:
        raise Unprovable(error.messages[0].rstrip(".")) from None
    instrument.save()
    recording.saved(instrument, None, author)
    values = [
        ("quote", contract.quote, "its name" if pair_of(symbol) else "no other currency gives its results"),
        ("digits", str(digits[0]), digits[1]),
        ("contract_size", f"{contract.size:f}", contract.grounds),
    ]
    models.Inference.objects.create(instrument=instrument, source=source, values=values)
    return instrument.symbol


def _quoted_digits(symbol: str) -> int | None:
    names = {*spellings([symbol]), "".join(pair_of(symbol) or ())}
    return max(active_files().filter(symbol__in=names).values_list("digits", flat=True).distinct(), default=None)


def _quote_base() -> Quoted:
    held = {"".join(pair): symbol for symbol in symbols_held() if (pair := pair_of(symbol))}
    days: dict[tuple[str, object], list[tuple[int, Decimal]]] = {}

    @cache
    def digits(symbol: str) -> int:
        return _quoted_digits(symbol) or 0

    def quoted(pair: str, at: datetime) -> Decimal | None:
        if pair not in held or ((pair, at.date()) not in days and len(days) >= _MOST_DAYS_READ):
            return None
        if (pair, at.date()) not in days:
            days[pair, at.date()] = _sampled(load_quotes(held[pair], [at.date()], digits=digits(held[pair])))
        near = min(days[pair, at.date()], key=lambda each: abs(each[0] - to_micros(at)), default=None)
        return near[1] if near and abs(near[0] - to_micros(at)) <= HOUR_US and near[1] > 0 else None

    return quoted


def _sampled(quotes: Quotes) -> list[tuple[int, Decimal]]:
    """A few hundred bids of the day, so that the day itself can be let go."""
    ticks, bars = quotes.ticks, quotes.bars
    times, bids = (bars.times, bars.opens) if bars and not ticks else (ticks.times, ticks.bids)
    step = len(times) // 300 + 1
    return [
        (int(at), Decimal(int(bid)).scaleb(-ticks.digits)) for at, bid in zip(times[::step], bids[::step], strict=True)
    ]
