"""The large moves in a symbol's quotes, each with its four conditions."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from brokerage.evidence import facts
from brokerage.evidence.quote_base import days_held, load_quotes
from brokerage.market.instruments import Instrument
from brokerage.models import AccountTerms, Server
from disputes.engine.quotes.flow import Flow
from disputes.engine.rulebook import Rulebook
from disputes.engine.verdict import SpikeTest, to_json
from disputes.models import SuspectQuote, Sweep
from disputes.oversight.periods import Period
from disputes.terms import rulebook_named, rulebook_names

_DAY = timedelta(days=1)


def rulebooks_in_use() -> list[Rulebook]:
    names = {name for model in (Server, AccountTerms) for name in model.objects.values_list("rulebook", flat=True)}
    return [rulebook_named(name) for name in sorted(names.intersection(rulebook_names()))]


def scan(sweep: Sweep, symbols: list[str]) -> tuple[list[SuspectQuote], list[str]]:
    """The suspect quotes, and what could not be tested."""
    period, instruments = Period(sweep.start, sweep.end), facts.instrument_values()
    suspects: list[SuspectQuote] = []
    gaps = []
    for symbol in symbols:
        held = set(days_held(symbol)).intersection(period.days())
        if symbol not in instruments:
            gaps += [f"{symbol} has quotes but no instrument, so they were not tested."] if held else []
            continue
        if not held:
            gaps += [f"No quotes of {symbol} are held for the period."] if sweep.symbols else []
            continue
        tests: dict[datetime, SpikeTest] = {}
        for week in period.weeks():
            if not held.isdisjoint(week.days()):
                # Where terms differ, a quote that any of them calls an error is listed as one.
                tests |= {
                    each.start: each for each in sorted(_tests(instruments[symbol], week), key=lambda t: t.is_error)
                }
        suspects += (
            SuspectQuote(
                sweep=sweep, symbol=symbol, start=each.start, end=each.end, is_error=each.is_error, test=to_json(each)
            )
            for each in tests.values()
        )
    return suspects, gaps


def _tests(instrument: Instrument, period: Period) -> Iterator[SpikeTest]:
    held = load_quotes(instrument.symbol, period.quote_days(), digits=instrument.digits)
    incidents = facts.incident_values(period.start - _DAY, period.end + _DAY)
    for limits in dict.fromkeys(rulebook.quotes for rulebook in rulebooks_in_use()):
        for test in Flow(instrument, held, incidents, limits).spike_tests:
            if test.start <= period.end and test.end >= period.start:
                yield test
