"""The columns of the tables of clients, accounts, instruments, holidays and incidents, and their other names."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from brokerage.formats.tables import Aliases


@dataclass(frozen=True)
class ReferenceTable:
    kind: str
    columns: Aliases
    # Whether a header with these columns is this table's.
    accepts: Callable[[Collection[str]], bool]


_SYMBOL = ("instrument", "ticker", "pair")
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
}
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
        lambda names: "symbol" in names and bool({"digits", "contract_size", "swap_long", "sessions"} & {*names}),
    ),
    ReferenceTable(
        "accounts",
        _ACCOUNTS,
        lambda names: "login" in names and bool({"currency", "leverage", "email", "external_id", "name"} & {*names}),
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
    )
)
INTEGERS = frozenset(("digits", "stop_level", "max_orders", "leverage"))
TIMES = frozenset(("start", "end", "snapshot_at", "in_force_from", "close_only_from", "expires_at"))
CHOICES = frozenset(("kind", "platform", "tier_basis", "asset_class"))
CURRENCIES = frozenset(("currency", "base", "quote"))
