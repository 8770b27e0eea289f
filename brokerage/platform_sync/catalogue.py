"""The platform's accounts, groups and symbols, as its database has them now."""

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from brokerage.changes.recording import as_text
from brokerage.evidence.bulk_rows import in_parts
from brokerage.market.accounts import Platform
from brokerage.market.errors import InputError
from brokerage.platform_sync.cells import figure, money
from brokerage.platform_sync.database import Database, Table
from brokerage.platform_sync.mt5_settings import SETTING_COLUMNS, Group, Record

_NEEDED = {
    Platform.MT5: {
        "mt5_users": "Login Group Leverage Name Email",
        "mt5_groups": "Group Currency MarginStopOut",
        "mt5_symbols": "Symbol Digits ContractSize CurrencyBase CurrencyProfit CalcMode",
    },
    Platform.MT4: {"mt4_users": "LOGIN CURRENCY"},
}
_HEDGING, _IN_MONEY = "2", "1"


@dataclass(frozen=True, kw_only=True)
class User:
    login: str
    # By the account's or its client's column, as text. None where the platform does not say.
    values: dict[str, str | None]
    balance: Decimal | None
    credit: Decimal | None


def platform_of(database: Database) -> Platform:
    names = database.tables.keys()
    found = [
        each
        for each, table in ((Platform.MT5, "mt5_deals"), (Platform.MT4, "mt4_trades"))
        if any(name.startswith(table) for name in names)
    ]
    if len(found) == 2:
        raise InputError("the database has both mt5_deals and mt4_trades: give this user the tables of one server only")
    if not found:
        raise InputError("the database has neither mt5_deals nor mt4_trades, or this user may not select them")
    for name, columns in _NEEDED[found[0]].items():
        if name not in names:
            raise InputError(f"the database has no table {name}, or this user may not select it")
        database.tables[name].require(columns)
    return found[0]


class Catalogue:
    def __init__(self, database: Database, platform: Platform) -> None:
        self.database, self.platform, self.rows_read = database, platform, 0

    def users(self, logins: Collection[str] | None = None) -> list[User]:
        table = self.database.tables[f"{self.platform}_users"]
        numbers = [] if logins is None else [each for each in logins if each.isdecimal()]
        wheres = [f"{table.column('Login')} IN ({', '.join(some)})" for some in in_parts(numbers)]
        columns = "Login Group Leverage Name FirstName LastName Email Balance Credit Currency"
        found = (
            each for where in ([""] if logins is None else wheres) for each in self._records(table, columns, where)
        )
        return [self._user(each) for each in found if each.get("Login")]

    @cached_property
    def symbols(self) -> list[Record]:
        if self.platform is Platform.MT4:
            return []
        columns = f"Symbol Path Digits CurrencyBase CurrencyProfit {SETTING_COLUMNS}"
        return [each for each in self._records(self.database.tables["mt5_symbols"], columns) if each.get("Symbol")]

    def digits(self) -> dict[str, str]:
        table = self.database.tables.get("mt5_symbols") if self.platform is Platform.MT5 else None
        listed = self.database.records(table, "Symbol Digits") if table else ()
        return {each.get("Symbol", ""): each.get("Digits", "") for each in listed}

    def groups(self, names: Collection[str]) -> list[Group]:
        """Those of the names, which are in small letters."""
        overrides = defaultdict(list)
        if (table := self._overrides) and table.column("Group_ID"):
            order = ", ".join(filter(None, map(table.column, ("Config_Index", "Symbol_ID"))))
            for each in self._records(table, f"Group_ID Path {SETTING_COLUMNS}", order=order):
                overrides[each.pop("Group_ID", None)].append(each)
        return [
            Group(each["Group"], each.get("Currency", "").upper(), overrides.get(each.get("Group_ID", ""), []))
            for name, each in self._groups.items()
            if name in names
        ]

    def groups_stopped_out_in_money(self) -> set[str]:
        return {name for name, each in self._groups.items() if each.get("MarginSOMode") == _IN_MONEY}

    def has_unlinked_overrides(self) -> bool:
        """Whether groups have settings of their own, and nothing says whose they are."""
        table, groups = self._overrides, self.database.tables.get("mt5_groups")
        if table is None or groups is None or (table.column("Group_ID") and groups.column("Group_ID")):
            return False
        return bool(self.database.select(f"SELECT 1 FROM {table.sql} LIMIT 1"))

    @property
    def _overrides(self) -> Table | None:
        return self.database.tables.get("mt5_groups_symbols") if self.platform is Platform.MT5 else None

    @cached_property
    def _groups(self) -> dict[str, Record]:
        if self.platform is Platform.MT4:
            return {}
        columns = "Group Currency MarginStopOut Group_ID MarginMode MarginSOMode"
        found = self._records(self.database.tables["mt5_groups"], columns)
        return {each["Group"].casefold(): each for each in found if each.get("Group")}

    def _records(self, table: Table, columns: str, where: str = "", order: str = "") -> list[dict[str, str]]:
        records = self.database.records(table, columns, where, order)
        self.rows_read += len(records)
        return records

    def _user(self, row: Record) -> User:
        group = self._groups.get(row.get("Group", "").casefold(), {})
        level = None if group.get("MarginSOMode") == _IN_MONEY else _number(group.get("MarginStopOut"))
        leverage = _number(row.get("Leverage"))
        values = {
            "name": row.get("Name") or " ".join(filter(None, map(row.get, ("FirstName", "LastName")))),
            "email": row.get("Email"),
            "currency": (group.get("Currency") or row.get("Currency", "")).upper(),
            "group": row.get("Group"),
            "leverage": str(int(leverage)) if leverage and 1 <= leverage < 2**31 else None,
            "stop_out_level": as_text(level) if level is not None and level >= 0 else None,
            "netting": str(group["MarginMode"] != _HEDGING) if "MarginMode" in group else None,
        }
        sums = {
            name.lower(): money(row[name]) if _number(row.get(name)) is not None else None
            for name in ("Balance", "Credit")
        }
        return User(login=row["Login"], values={name: text or None for name, text in values.items()}, **sums)


def _number(text: str | None) -> Decimal | None:
    with suppress(InputError):
        return figure(text) if text else None
    return None
