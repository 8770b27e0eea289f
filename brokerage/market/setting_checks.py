"""Refuses settings that make no sense, by name. Case files, tables and forms all come here."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import pairwise

from brokerage.market.accounts import Account
from brokerage.market.errors import InputError
from brokerage.market.formulas import MarginMode, SwapMode
from brokerage.market.instruments import Instrument
from brokerage.market.zones import utc_text

_ABOVE_ZERO = ("contract_size", "margin_per_lot", "tick_value", "tick_size", "leverage", "max_spread")
_NOT_BELOW_ZERO = ("margin_rate", "stop_level")
_NEEDS = {MarginMode.FUTURES: ("margin_per_lot",), MarginMode.CFD_INDEX: ("tick_value", "tick_size")}
# More than this is a slip of the keyboard, and would overflow the quotes' arithmetic.
_MOST_POINTS = 10**9
_Faults = Iterator[tuple[str, str]]


def check_instrument(instrument: Instrument) -> None:
    """Raises InputError, whose `place` is the setting's name."""
    for name in ("changes", "rolls", "splits"):
        _require_order(name, [each.at for each in getattr(instrument, name)])
    for split in instrument.splits:
        if split.ratio <= 0 or split.ratio == 1:
            raise InputError(f"a ratio of {split.ratio} is no split: give the new shares for each old", place="splits")
    for since, version in zip([None, *(each.at for each in instrument.changes)], instrument.versions, strict=True):
        for name, cause in _faults(version):
            raise InputError(f"{cause} (as it stands from {utc_text(since)})" if since else cause, place=name)


def check_account(account: Account) -> None:
    _require_order("changes", [each.at for each in account.changes])
    for fee in (each.conversion_fee for each in account.versions):
        if fee is not None and not 0 <= fee < 100:
            raise InputError(f"it is a percentage from 0 to under 100, not {fee}", place="conversion_fee")


def _require_order(name: str, times: Sequence[datetime]) -> None:
    for earlier, later in pairwise(times):
        if later <= earlier:
            cause = f"they are out of order: {utc_text(later)} is listed after {utc_text(earlier)}"
            raise InputError(f"two are at {utc_text(later)}" if later == earlier else cause, place=name)


def _faults(instrument: Instrument) -> _Faults:
    for name in (*_ABOVE_ZERO, *_NOT_BELOW_ZERO):
        value = getattr(instrument, name)
        if value is not None and (value < 0 or (value == 0 and name in _ABOVE_ZERO)):
            yield name, f"{name} must be {'above zero' if name in _ABOVE_ZERO else 'zero or more'}, not {value}"
    for name in ("bid_markup", "ask_markup", "max_spread"):
        if abs(getattr(instrument, name) or 0) > _MOST_POINTS:
            yield name, f"{name} is in points, and cannot be so large"
    if isinstance(instrument.hedged_margin, Decimal) and not 0 <= instrument.hedged_margin <= 1:
        yield "hedged_margin", f"hedged_margin is a share from 0 to 1, or larger_leg, not {instrument.hedged_margin}"
    if instrument.margin_mode and not instrument.margin_per_lot:
        for name in _NEEDS.get(instrument.margin_mode, ()):
            if getattr(instrument, name) is None:
                yield name, f"the margin_mode {instrument.margin_mode} needs {name}"
    if (instrument.tick_value is None) != (instrument.tick_size is None):
        given, lacking = ("tick_size", "tick_value") if instrument.tick_size else ("tick_value", "tick_size")
        yield lacking, f"{given} means nothing without {lacking}"
    if instrument.swap_currency and instrument.swap_mode is not SwapMode.MONEY:
        yield "swap_currency", "swap_currency is only for the swap_mode money"
    if instrument.swap_days is not None and (len(instrument.swap_days) != 7 or min(instrument.swap_days) < 0):
        yield "swap_days", "swap_days takes seven multipliers from Monday, none below zero, like 1 1 3 1 1 0 0"
