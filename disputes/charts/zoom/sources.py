"""Where a chart's quotes come from: a decision's frozen case, or else the quote base as it is today."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property

from brokerage.evidence import facts
from brokerage.evidence.quote_arrays import join, take
from brokerage.evidence.quote_base import days_held, load_quotes
from brokerage.evidence.quote_catalogue import active_files, spellings
from brokerage.formats.quotes import parquet
from brokerage.formats.reading import QuoteBatch, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.errors import InputError
from brokerage.market.incidents import Incident
from brokerage.market.quotes import Bars, Quotes, Ticks
from brokerage.market.zones import DAY_US, HOUR_US, from_micros, parse_zone, to_micros
from brokerage.models import Account
from disputes import blobs
from disputes.charts.zoom import shelf
from disputes.charts.zoom.tape import Tape
from disputes.engine.files import settings
from disputes.engine.files.case_shape import CaseShape
from disputes.engine.files.case_writer import CASE_FILE
from disputes.engine.files.rulebooks import parse_rulebook
from disputes.engine.quotes.flow import Flow
from disputes.engine.toml_input import parse_toml, validate
from disputes.terms import rulebook_named

Span = tuple[int, int]
_BEFORE_US, _AFTER_US = 31 * DAY_US, 7 * DAY_US
_NEAR_US = 6 * HOUR_US
_LONGEST_BAR = timedelta(days=31)


@dataclass(frozen=True, kw_only=True)
class QuoteSource:
    symbol: str
    # The stored chart's stretch, at which the zooming starts.
    home: Span

    @property
    def reach(self) -> Span:
        return self.home[0] - _BEFORE_US, self.home[1] + _AFTER_US

    def tape(self, stretch: Span) -> Tape:
        raise NotImplementedError

    def extent(self) -> Span:
        """How far it is worth zooming out."""
        first, last = self._held() or self.home
        return max(min(first, self.home[0]), self.reach[0]), min(max(last, self.home[1]), self.reach[1])

    def _held(self) -> Span | None:
        return self.tape(self.home).extent()


@dataclass(frozen=True, kw_only=True)
class FrozenQuotes(QuoteSource):
    """The quotes, mark-ups, rulings and thresholds that a decision was made on."""

    files: Mapping[str, str]

    def tape(self, stretch: Span) -> Tape:
        return shelf.kept((self.symbol, self.home, *sorted(self.files.items())), self._read)

    def _read(self) -> Tape:
        case = validate(CaseShape, parse_toml(self._bytes(CASE_FILE).decode(), file=CASE_FILE), file=CASE_FILE)
        zone = parse_zone(case.time_zone or "UTC")
        instrument = settings.read_instrument(self.symbol, case.instruments[self.symbol], zone)
        incidents = [Incident(**settings.values_in(each, zone)) for each in case.incidents]
        limits = parse_rulebook(self._bytes(case.rulebook).decode(), file=case.rulebook).quotes
        names = [each.file for each in case.quotes if each.symbol == self.symbol and each.file]
        batches = [each for name in names for each in self._batches(name, instrument.digits)]
        ticks = [Ticks.empty(instrument.digits), *(each for each in batches if isinstance(each, Ticks))]
        bars = [each for each in batches if isinstance(each, Bars)]
        return Tape.of(Flow(instrument, Quotes(join(ticks), join(bars) if bars else None), incidents, limits))

    def _batches(self, name: str, digits: int) -> Iterator[Ticks | Bars]:
        reading = parquet.read(Source.of_bytes(self._bytes(name), name), ReadOptions(digits=digits))
        # A position may have been held for years. A day more is kept, which the spike test looks at.
        wanted = [self.reach[0] - DAY_US, self.reach[1] + DAY_US]
        # The ticks already hold the depth's best prices.
        for item in reading.items if reading.kind != "depth" else ():
            quotes = item.quotes if isinstance(item, QuoteBatch) else None
            if isinstance(quotes, Bars):
                yield quotes
            elif isinstance(quotes, Ticks) and (near := take(quotes, slice(*quotes.times.searchsorted(wanted)))):
                yield near

    def _bytes(self, name: str) -> bytes:
        if name not in self.files:
            raise blobs.BlobDamaged(f"the decision's {name} was not kept")
        return blobs.read(self.files[name])


@dataclass(frozen=True, kw_only=True)
class TodaysQuotes(QuoteSource):
    """Only the days near the event are read, until somebody zooms out."""

    account: Account
    rulebook: str

    def tape(self, stretch: Span) -> Tape:
        days = self._near_days if self._near[0] <= stretch[0] and stretch[1] <= self._near[1] else self._all_days
        instrument = facts.instrument_values(self.account, dealt=[self.symbol]).get(self.symbol)
        if instrument is None:
            raise InputError(f"there is no longer an instrument {self.symbol}")
        incidents = facts.incident_values(_midnight(days[0]), _midnight(days[-1] + timedelta(days=1)))
        limits = rulebook_named(self.rulebook).quotes
        files = active_files().filter(
            symbol__in=spellings([self.symbol]), day__range=(days[0] - _LONGEST_BAR, days[-1])
        )
        listed = tuple(files.order_by("pk").values_list("pk", "path", "rows", "source__activated_at"))

        def read() -> Tape:
            quotes = load_quotes(self.symbol, days, digits=instrument.digits)
            return Tape.of(Flow(instrument, quotes, incidents, limits))

        return shelf.kept((instrument, incidents, limits.model_dump_json(), listed, *days), read)

    def _held(self) -> Span | None:
        near = super()._held() or self.home
        far = [to_micros(_midnight(day)) for day in self._days_held if day not in self._near_days]
        return min([near[0], *far]), max([near[1], *(each + DAY_US for each in far)])

    @property
    def _near(self) -> Span:
        return self.home[0] - _NEAR_US, self.home[1] + _NEAR_US

    @cached_property
    def _near_days(self) -> list[date]:
        return _days_of(self._near)

    @cached_property
    def _all_days(self) -> list[date]:
        return _days_of(self.reach)

    @cached_property
    def _days_held(self) -> list[date]:
        return [day for day in days_held(self.symbol) if self._all_days[0] <= day <= self._all_days[-1]]


def _days_of(span: Span) -> list[date]:
    """With an hour more on either side, which the spike test looks at."""
    first, last = from_micros(span[0] - HOUR_US).date(), from_micros(span[1] + HOUR_US).date()
    return [first + timedelta(days=count) for count in range((last - first).days + 1)]


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time.min, UTC)
