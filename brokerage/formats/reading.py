"""What every reader takes and gives."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, tzinfo
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

from brokerage.market.accounts import Account
from brokerage.market.events import Event, LogKind, UnreadLine
from brokerage.market.quotes import Bars, Depth, Integers, Ticks


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file may not say about itself."""

    symbol: str = ""
    digits: int | None = None
    # Stated for this file: it overrides the zone that a format is documented to use.
    zone: tzinfo | None = None
    # The platform's clock: for files whose format has no zone of its own.
    platform_zone: tzinfo | None = None
    day: date | None = None
    login: str = ""
    date_order: Literal["dmy", "mdy"] | None = None
    encoding: str = ""
    # TOML files of journal patterns, tried before the built-in ones.
    pattern_files: tuple[Path, ...] = ()
    # Units in one lot, by instrument, for formats that count in units.
    contract_sizes: Mapping[str, Decimal] = field(default_factory=dict, hash=False)
    # Officers' layouts of tables of trades, as plain data. They are tried before any format.
    mappings: tuple[Mapping[str, Any], ...] = field(default=(), hash=False)


@dataclass(frozen=True)
class QuoteBatch:
    """In time order within itself. Unless `digits` was stated, each batch has as many as its prices need."""

    symbol: str
    quotes: Ticks | Bars | Depth
    # The line of each row, in formats that have lines.
    lines: Integers | None = None


@dataclass(frozen=True)
class Record:
    """A row of a table of clients, accounts, instruments, holidays or incidents, under canonical column names."""

    line: int
    cells: dict[str, str]


Item = Event | UnreadLine | QuoteBatch | Record


@dataclass(kw_only=True)
class Reading:
    """One file, read lazily. `items` can be walked once; the fields after it are complete only then."""

    name: str
    format: str
    # A `LogKind`, or ticks, bars, depth, clients, accounts, instruments, holidays or incidents.
    kind: LogKind | str
    items: Iterator[Item]
    zone: tzinfo | None = None
    shows_money: bool = True
    # Things an officer should check before confirming, in whole sentences.
    doubts: list[str] = field(default_factory=list)
    # Preview figures that only this reader can count, such as `closed_trades`.
    figures: dict[str, int | str] = field(default_factory=dict)
    # Dated states of the account that a statement proves, each with `snapshot_at` set.
    snapshots: list[Account] = field(default_factory=list)
    # The first and last times in the file, counting lines that gave no event.
    first_time: datetime | None = None
    last_time: datetime | None = None
    # How far through the file the walk of `items` is, from 0 to 1.
    fraction_read: Callable[[], float] = lambda: 0.0
