"""Which protections hold for a position, and the margin that they ask. The figures are in `regimes.toml`."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path

from brokerage.market.accounts import Account, Protection
from brokerage.market.instruments import AssetClass, Instrument, RetailClass
from brokerage.market.margin import after_hedging, by_symbol
from brokerage.market.zones import from_micros
from disputes.engine.replay.balances import Balances
from disputes.engine.toml_input import Positive, Table, parse_toml, validate
from disputes.engine.verdict import Unsettled

_FILE = Path(__file__).with_name("regimes.toml")


class Citations(Table):
    leverage_cap: tuple[str, ...]
    close_out: tuple[str, ...]
    negative_balance: tuple[str, ...]


class Ban(Table):
    retail_class: RetailClass
    since: date
    cites: tuple[str, ...]


class Regime(Table):
    name: Protection
    since: date
    until: date = date.max
    close_out_percent: Positive
    hedge_relief: bool
    major_currencies: frozenset[str]
    caps: dict[RetailClass, int]
    cites: Citations
    bans: tuple[Ban, ...] = ()

    @property
    def close_out_share(self) -> Fraction:
        return Fraction(self.close_out_percent) / 100

    def class_of(self, instrument: Instrument) -> RetailClass | None:
        """As it is given, or else as a pair's or a metal's currencies tell."""
        if instrument.retail_class or instrument.asset_class is AssetClass.CFD:
            return instrument.retail_class
        if AssetClass.of_base(instrument.base) is AssetClass.METAL:
            return RetailClass.GOLD if instrument.base == "XAU" else RetailClass.COMMODITY
        if AssetClass.of_base(instrument.base) is not AssetClass.FOREX:
            return None
        is_major = {instrument.base, instrument.quote} <= self.major_currencies
        return RetailClass.MAJOR_PAIR if is_major else RetailClass.MINOR_PAIR

    def ban_on(self, instrument: Instrument, opened_us: int) -> Ban | None:
        day, own = from_micros(opened_us).date(), self.class_of(instrument)
        return next((each for each in self.bans if each.retail_class is own and each.since <= day), None)


@cache
def regimes() -> dict[Protection, Regime]:
    tables = parse_toml(_FILE.read_text(encoding="utf-8"), file=_FILE.name)
    return {
        name: validate(Regime, {**tables["common"], **tables[name], "name": name}, file=name) for name in Protection
    }


@cache
def citations() -> frozenset[str]:
    """What a verdict may cite that is no clause of the terms."""
    lists = (
        each
        for regime in regimes().values()
        for each in (*dict(regime.cites).values(), *(ban.cites for ban in regime.bans))
    )
    return frozenset(citation for each in lists for citation in each)


def is_ever_protected(account: Account) -> bool:
    return any(each.protection for each in account.versions)


def regime_of(account: Account, opened_us: int) -> Regime | None:
    """The protections of a position opened at that moment."""
    if (name := account.at(opened_us).protection) is None:
        return None
    regime = regimes()[name]
    return regime if regime.since <= from_micros(opened_us).date() <= regime.until else None


def margin_due(balances: Balances, regime: Regime) -> Fraction:
    """Of the positions that are protected."""
    account, due = balances.case.account, Fraction(0)
    protected = tuple(each for each in balances.positions if regime_of(account, each.opened[0]))
    balances = balances if len(protected) == len(balances.positions) else replace(balances, positions=protected)
    for group in by_symbol(balances.exposures):
        hedged = balances.hedged_margin(group) if regime.hedge_relief or account.netting else Decimal(1)
        due += after_hedging(group, hedged, lambda each: each.value) / _cap(balances, regime, group[0].instrument)
    return due


def _cap(balances: Balances, regime: Regime, instrument: Instrument) -> int:
    if retail_class := regime.class_of(instrument):
        return regime.caps[retail_class]
    if balances.guess.strictest_cap is None:
        raise Unsettled("retail_class_unknown", symbol=instrument.symbol)
    others = [cap for name, cap in regime.caps.items() if name is not RetailClass.MAJOR_PAIR]
    return min(others) if balances.guess.strictest_cap else max(others)
