"""Reads a case file, with the logs and quotes that it holds or names."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import tzinfo
from functools import cache
from pathlib import Path
from typing import Any

from brokerage.formats.collect import collect_log, collect_quotes
from brokerage.formats.detect import read_path, read_text
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.market.accounts import Account, Deficit, Freeze, Holding, LeverageChange, PrintedState, Unproven
from brokerage.market.errors import InputError, require_known_version
from brokerage.market.events import Log, UnreadLine
from brokerage.market.incidents import Incident
from brokerage.market.instruments import Instrument, match_symbol
from brokerage.market.quotes import Quotes
from brokerage.market.setting_checks import check_account
from brokerage.market.zones import parse_zone
from disputes.engine.case import Case, Complaint
from disputes.engine.files import case_shape as shapes
from disputes.engine.files import settings
from disputes.engine.files.rulebooks import load_rulebook
from disputes.engine.rulebook import tier_values
from disputes.engine.toml_input import Table, parse_toml, read_toml_text, validate
from disputes.engine.verdict import Remedy, RemedyKind


def load_case(path: Path | str) -> Case:
    path = Path(path)
    return parse_case(read_toml_text(path), file=str(path), folder=path.parent)


def parse_case(text: str, *, file: str = "case", folder: Path = Path()) -> Case:
    tables = parse_toml(text, file=file)
    if isinstance(version := tables.get("format_version"), int):
        require_known_version(version, shapes.FORMAT_VERSION, what="case file", file=file)
    return _CaseReader(validate(shapes.CaseShape, tables, file=file), file, folder).case()


class _CaseReader:
    def __init__(self, shape: shapes.CaseShape, file: str, folder: Path) -> None:
        self.shape, self.file, self.folder = shape, file, folder
        with self._at("rulebook"):
            self.rulebook = load_rulebook(shape.rulebook, folder=folder)
        if not (zone := shape.time_zone or self.rulebook.time_zone):
            raise InputError(
                f"{self.rulebook.name} names no platform time, so the case must", file=file, place="time_zone"
            )
        self.zone: tzinfo = parse_zone(zone)
        self.printed: list[PrintedState] = []
        self.instruments = {symbol: self._instrument(symbol, each) for symbol, each in shape.instruments.items()}
        self.symbol = cache(lambda written: (match_symbol(written, self.instruments) or written) if written else "")

    @contextmanager
    def _at(self, place: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(str(error), file=self.file, place=place) from error

    @contextmanager
    def _within(self, table: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(error.cause, file=self.file, place=f"{table}.{error.place}") from error

    def _values(self, table: Table) -> dict[str, Any]:
        return settings.values_in(table, self.zone)

    def case(self) -> Case:
        shape = self.shape
        logs = tuple(log for number, each in enumerate(shape.log, 1) for log in self._logs(f"log[{number}]", each))
        case = Case(
            rulebook=self.rulebook,
            zone=self.zone,
            decided_at=shapes.in_utc(shape.decided_at, self.zone),
            holidays=frozenset(shape.holidays),
            account=self._account(shape.account),
            complaint=Complaint(**self._values(shape.complaint)),
            instruments=self.instruments,
            incidents=tuple(self._incident(number, each) for number, each in enumerate(shape.incidents, 1)),
            logs=logs,
            quotes=self._quotes(),
            prior_remedies=tuple(self._prior(each) for each in shape.prior_remedies),
        )
        if case.decided_at < case.complaint.lodged_at:
            raise InputError(
                "the decision cannot come before the complaint was lodged", file=self.file, place="decided_at"
            )
        return case

    def _account(self, shape: shapes.AccountShape) -> Account:
        lists: dict[str, Any] = {
            "holdings": tuple(
                Holding(**{**self._values(each), "symbol": self.symbol(each.symbol)}) for each in shape.holdings
            ),
            "leverage_changes": tuple(LeverageChange(**self._values(each)) for each in shape.leverage_changes),
            "leverage_tiers": tier_values(shape.leverage_tiers),
            "freezes": tuple(Freeze(**self._values(each)) for each in shape.freezes),
            "deficits": tuple(Deficit(**self._values(each)) for each in shape.deficits),
            "printed": (*(PrintedState(**self._values(each)) for each in shape.printed), *self.printed),
        }
        with self._within("account"):
            if shape.leverage is None and Unproven.LEVERAGE not in shape.unproven:
                raise InputError("this key is required, unless `unproven` lists it", place="leverage")
            lists["leverage"] = shape.leverage or 0
            lists["changes"] = settings.read_changes(shape.changes, self.zone)
            account = Account(**self._values(shape) | lists)
            check_account(account)
        return account

    def _instrument(self, symbol: str, shape: shapes.InstrumentShape) -> Instrument:
        with self._within(f"instruments.{symbol}"):
            return settings.read_instrument(symbol, shape, self.zone)

    def _incident(self, number: int, shape: shapes.IncidentShape) -> Incident:
        incident = Incident(**{**self._values(shape), "symbol": self.symbol(shape.symbol)})
        if incident.end < incident.start:
            raise InputError("it ends before it starts", file=self.file, place=f"incidents[{number}]")
        return incident

    def _prior(self, shape: shapes.PriorRemedyShape) -> Remedy:
        remedy = Remedy(**self._values(shape))
        return (
            replace(remedy, amount=-abs(remedy.amount)) if remedy.kind is RemedyKind.DEBIT and remedy.amount else remedy
        )

    def _readings(self, place: str, shape: shapes.EvidenceShape, options: ReadOptions) -> Iterator[Reading]:
        options = replace(
            options,
            zone=parse_zone(shape.time_zone) if shape.time_zone else None,
            platform_zone=self.zone,
            day=shape.date,
            date_order=shape.date_order,
            encoding=shape.encoding,
        )
        if shape.text is not None:
            yield read_text(shape.text, options, name=place)
        else:
            yield from read_path(self.folder / str(shape.file).strip().replace("\\", "/"), options)

    def _logs(self, place: str, shape: shapes.LogShape) -> list[Log]:
        sizes = {symbol: each.contract_size for symbol, each in self.instruments.items()}
        options = ReadOptions(pattern_files=tuple(self.folder / each for each in shape.patterns), contract_sizes=sizes)
        with self._at(place):
            logs = []
            for reading in self._readings(place, shape, options):
                logs.append(collect_log(reading))
                own = (each for each in reading.snapshots if each.login in ("", self.shape.account.login))
                self.printed += (state for each in own for state in each.printed)
            logins = {event.login for log in logs for event in log.events}
            if (
                logins
                and logins.isdisjoint(("", self.shape.account.login))
                and not any(log.kind.holds_instructions for log in logs)
            ):
                raise InputError(f"it is of login {', '.join(sorted(logins))}, not of {self.shape.account.login}")
        start, end = (each and shapes.in_utc(each, self.zone) for each in (shape.covers_from, shape.covers_until))
        if start and end and end < start:
            raise InputError("`covers_until` is before `covers_from`", file=self.file, place=place)
        return [
            replace(
                log,
                kind=shape.kind or log.kind,
                shows_money=log.shows_money if shape.shows_money is None else shape.shows_money,
                events=tuple(
                    each if each.symbol == self.symbol(each.symbol) else replace(each, symbol=self.symbol(each.symbol))
                    for each in log.events
                ),
                amendments=tuple(replace(each, symbol=self.symbol(each.symbol)) for each in log.amendments),
                covers_from=start or log.covers_from,
                covers_until=end or log.covers_until,
                unread=(*log.unread, *(UnreadLine(**self._values(each)) for each in shape.unread)),
            )
            for log in logs
        ]

    def _quotes(self) -> dict[str, Quotes]:
        sources: dict[str, list[tuple[str, shapes.QuotesShape]]] = defaultdict(list)
        for number, shape in enumerate(self.shape.quotes, 1):
            if (symbol := self.symbol(shape.symbol)) not in self.instruments:
                raise InputError(
                    f"there is no [instruments.{symbol}] table", file=self.file, place=f"quotes[{number}].symbol"
                )
            sources[symbol].append((f"quotes[{number}]", shape))
        quotes = {}
        for symbol, listed in sources.items():
            digits = self.instruments[symbol].digits
            options = ReadOptions(symbol=symbol, digits=digits)
            with self._at(f"quotes of {symbol}"):
                readings = (reading for place, shape in listed for reading in self._readings(place, shape, options))
                quotes[symbol] = collect_quotes(readings, digits=digits, symbol=symbol)
        return quotes
