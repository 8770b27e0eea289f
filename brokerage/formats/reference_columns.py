"""The columns of the tables of clients, accounts, instruments, holidays and incidents, and their other names."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from brokerage.formats.tables import Aliases


@dataclass(frozen=True)
class ReferenceTable:
    kind: str
    columns: Aliases
    # Whether a header with these columns is this table's.
    accepts: Callable[[Collection[str]], bool]


_SYMBOL = ("instrument", "ticker", "pair")
_GROUP = ("account group", "group name", "trading group")
_CLIENT: Aliases = {
    "external_id": ("client id", "customer id", "client number", "client no", "crm id"),
    "name": ("client name", "full name", "customer name", "account holder", "holder", "client", "customer"),
    "first_name": ("given name", "forename"),
    "last_name": ("surname", "family name"),
    "email": ("email address", "client email", "mail"),
    "language": ("lang", "locale"),
    "postal_address": ("address",),
}
_CLIENTS: Aliases = {**_CLIENT, "external_id": (*_CLIENT["external_id"], "id")}
_ACCOUNTS: Aliases = {
    **_CLIENT,
    "login": ("account", "account number", "account no", "account id", "account login", "trading account"),
    "server": ("server name",),
    "group": _GROUP,
    "protection": ("retail protection", "protections", "retail protections"),
    "conversion_fee": ("currency conversion fee", "conversion fee percent", "fx fee"),
    "currency": ("account currency", "deposit currency", "ccy"),
    "leverage": (),
    "platform": (),
    "netting": (),
    "stop_out_level": ("stop out", "stop out percent"),
    "tier_basis": (),
    "max_volume": ("maximum volume", "max lots"),
    "max_orders": ("maximum orders",),
    "rulebook": ("terms", "terms of business"),
    "in_force_from": ("terms from", "rulebook from"),
    "mistake": ("was a mistake",),
    "balance": (),
    "credit": (),
    "snapshot_at": ("balance at", "balance time", "balance date", "as of", "as at"),
}
_INSTRUMENTS: Aliases = {
    "symbol": (*_SYMBOL, "name"),
    "aliases": ("alias", "other names"),
    "base": ("base currency", "currency base"),
    "quote": ("quote currency", "profit currency", "currency profit", "currency"),
    "digits": ("decimals", "decimal places", "precision"),
    "contract_size": ("lot size", "trade contract size", "contract"),
    "asset_class": ("class",),
    "stop_level": ("stops level", "trade stops level"),
    "hedged_margin": (),
    "swap_long": ("long swap", "swap buy"),
    "swap_short": ("short swap", "swap sell"),
    "triple_swap_day": ("triple swap", "3 day swap"),
    "commission": (),
    "leverage": ("max leverage", "maximum leverage"),
    "sessions": ("hours", "trading hours", "session"),
    "sessions_zone": ("hours zone", "session zone", "time zone", "zone"),
    "close_only_from": ("close only",),
    "expires_at": ("expiry", "expiration", "expires"),
    "margin_mode": ("calc mode", "trade calc mode", "calculation", "calculation mode", "margin calculation"),
    "margin_per_lot": ("margin a lot", "lot margin"),
    "margin_rate": ("margin multiplier", "margin factor"),
    "tick_value": ("trade tick value", "tick price"),
    "tick_size": ("trade tick size",),
    "swap_mode": ("swap type",),
    "swap_currency": ("swap ccy",),
    "swap_days": ("swap multipliers",),
    "bid_markup": ("markup bid",),
    "ask_markup": ("markup ask",),
    "max_spread": ("maximum spread", "greatest spread"),
    "retail_class": (),
    "rolls": ("contract rolls",),
    "splits": ("stock splits", "share splits"),
    "known_from": ("known since",),
    "in_force_from": ("valid from", "changed at", "effective from", "at"),
    "mistake": ("was a mistake",),
    "server": ("server name",),
    "group": _GROUP,
}
# Beside a symbol, any one of these makes a table of instruments, whatever its other columns.
INSTRUMENT_MARKS = frozenset(("digits", "contract_size", "swap_long", "sessions"))
# These do not: a list of anything may have them.
_COMMONPLACE = {"symbol", "aliases", "base", "quote", "asset_class", "sessions_zone", "expires_at"}
_SCOPE = {"server", "group", "in_force_from", "mistake"}
_INSTRUMENT_SETTINGS = _INSTRUMENTS.keys() - _COMMONPLACE - _SCOPE
_ACCOUNT_MARKS = {"currency", "leverage", "email", "external_id", "name", "group", "protection", "conversion_fee"}
_HOLIDAYS: Aliases = {
    "date": ("holiday date", "day"),
    "name": ("holiday", "holiday name", "description", "title", "note", "comment"),
}
_INCIDENTS: Aliases = {
    "kind": ("incident", "type", "incident type", "category"),
    "start": ("from", "start time", "starts at", "started at", "begin", "start date"),
    "end": ("until", "to", "end time", "ends at", "ended at", "finish", "end date"),
    "symbol": _SYMBOL,
    "note": ("notes", "comment", "description", "details"),
}

TABLES = (
    ReferenceTable("incidents", _INCIDENTS, lambda names: {"kind", "start"} <= {*names}),
    ReferenceTable(
        "instruments",
        _INSTRUMENTS,
        lambda names: "symbol" in names and bool(_INSTRUMENT_SETTINGS & {*names}),
    ),
    ReferenceTable(
        "accounts",
        _ACCOUNTS,
        lambda names: "login" in names and bool(_ACCOUNT_MARKS & {*names}),
    ),
    ReferenceTable(
        "clients",
        _CLIENTS,
        lambda names: bool({"name", "last_name"} & {*names}) and bool({"email", "external_id"} & {*names}),
    ),
    ReferenceTable("holidays", _HOLIDAYS, lambda names: "date" in names),
)

DECIMALS = frozenset(
    (
        "balance",
        "credit",
        "stop_out_level",
        "max_volume",
        "contract_size",
        "hedged_margin",
        "swap_long",
        "swap_short",
        "commission",
        "margin_per_lot",
        "margin_rate",
        "tick_value",
        "tick_size",
        "conversion_fee",
    )
)
INTEGERS = frozenset(("digits", "stop_level", "max_orders", "leverage", "bid_markup", "ask_markup", "max_spread"))
TIMES = frozenset(("start", "end", "snapshot_at", "in_force_from", "known_from", "close_only_from", "expires_at"))
DATED_NUMBERS = frozenset(("rolls", "splits"))
CHOICES = frozenset(("kind", "platform", "tier_basis", "asset_class", "retail_class"))
CURRENCIES = frozenset(("currency", "base", "quote", "swap_currency"))
# Each value of a column with a closed list, and its other spellings. The margin modes' numbers are MT5's CalcMode.
LISTED: Mapping[str, Aliases] = {
    "margin_mode": {
        "forex": ("0",),
        "futures": ("1", "future"),
        "cfd": ("2",),
        "cfd_index": ("3",),
        "cfd_leverage": ("4",),
        "forex_no_leverage": ("5",),
    },
    # Numbers are refused: MT4 and MT5 give them different meanings.
    "swap_mode": {
        "points": ("point", "in points"),
        "money": ("in money",),
        "percent": ("percentage", "in percent", "%"),
    },
    "protection": {"esma": ("cysec",), "fca": (), "asic": (), "none": ()},
}
