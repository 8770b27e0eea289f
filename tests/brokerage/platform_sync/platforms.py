"""Made-up report databases on real servers. Tickcourt reads them as a user who may only select."""

import re
from contextlib import contextmanager, suppress
from urllib.parse import quote, unquote, urlsplit
from uuid import uuid4

import psycopg
import pymysql

PASSWORD = "a/made-up:pass@word#7"
_DEAL = (
    "Deal:key Order:int PositionID:int Login:int Action:int Entry:int Reason:int Time:time Symbol:text Price Volume:int"
)
_SETTINGS = (
    "TickValue TickSize StopsLevel:int MarginInitial MarginInitialBuy MarginInitialSell MarginHedged MarginFlags:int "
    "SwapMode:int SwapLong SwapShort Swap3Day:int"
)
_ORDER = (
    "Order:key Login:int Symbol:text Type:int State:int TimeSetupMsc:time TimeDoneMsc:time PriceOrder PriceTrigger "
    "PriceSL PriceTP VolumeInitial:int PositionID:int"
)
# The columns that can be counted on.
MT5_BARE = {
    "mt5_deals": f"{_DEAL} Profit Storage Commission Comment:text",
    "mt5_users": "Login:key Group:text Leverage:int Name:text Email:text",
    "mt5_groups": "Group:text Currency:text MarginStopOut",
    "mt5_symbols": "Symbol:text Digits:int ContractSize CurrencyBase:text CurrencyProfit:text CalcMode:int",
}
MT5 = {
    "mt5_deals": f"{MT5_BARE['mt5_deals']} TimeMsc:time VolumeExt:int PriceSL PriceTP Fee",
    "mt5_users": f"{MT5_BARE['mt5_users']} Balance Credit",
    "mt5_groups": f"{MT5_BARE['mt5_groups']} Group_ID:int MarginMode:int MarginSOMode:int",
    "mt5_symbols": f"{MT5_BARE['mt5_symbols']} Path:text {_SETTINGS}",
    "mt5_groups_symbols": f"Symbol_ID:key Group_ID:int Path:text SpreadDiff:int SpreadDiffBalance:int {_SETTINGS}",
    "mt5_orders": _ORDER,
    "mt5_orders_history": _ORDER,
}
MT4 = {
    "MT4_TRADES": "TICKET:key LOGIN:int SYMBOL:text DIGITS:int CMD:int VOLUME:int OPEN_TIME:time OPEN_PRICE SL TP "
    "CLOSE_TIME:time CLOSE_PRICE CONV_RATE2 COMMISSION SWAPS TAXES PROFIT COMMENT:text",
    "MT4_USERS": "LOGIN:key GROUP:text NAME:text EMAIL:text LEVERAGE:int CURRENCY:text BALANCE CREDIT",
}


class ReportDatabase:
    """In SQL given to it, `Name` in backticks is a table or a column."""

    def __init__(self, server_url, name):
        self.parts, self.name = urlsplit(server_url), name
        self.is_mysql = self.parts.scheme == "mysql"
        self.admin = self.connect(self.parts.path.strip("/"))
        self.user = f"'{name}'@'%'" if self.is_mysql else name

    def connect(self, database):
        parts = self.parts
        if not self.is_mysql:
            return psycopg.connect(parts._replace(path=f"/{database}").geturl(), autocommit=True)
        who = {"user": parts.username, "password": unquote(parts.password or "")}
        return pymysql.connect(
            host=parts.hostname, port=parts.port or 3306, database=database or None, autocommit=True, **who
        )

    @property
    def url(self):
        place = self.parts.netloc.rpartition("@")[2]
        return f"{self.parts.scheme}://{self.name}:{quote(PASSWORD, safe='')}@{place}/{self.name}"

    def run(self, sql, values=None, *, connection=None):
        # PostgreSQL's mirrors have their names in small letters.
        sql = sql if self.is_mysql else re.sub(r"`(\w+)`", lambda name: f'"{name[1].lower()}"', sql)
        with (connection or self.connection).cursor() as cursor:
            cursor.execute(sql, values)
            return cursor.fetchall() if cursor.description else None

    def create(self, table, columns):
        time = "DATETIME(6)" if self.is_mysql else "TIMESTAMP"
        types = {
            "key": "BIGINT PRIMARY KEY",
            "int": "BIGINT",
            "time": time,
            "text": "VARCHAR(128)",
            "": "DOUBLE PRECISION",
        }
        listed = (f"`{name}` {types[kind]}" for name, _, kind in (each.partition(":") for each in columns.split()))
        self.run(f"CREATE TABLE `{table}` ({', '.join(listed)})")
        self.run(f"GRANT SELECT ON `{table}` TO {self.user}")

    def insert(self, table, **cells):
        names, places = ", ".join(f"`{each}`" for each in cells), ", ".join(["%s"] * len(cells))
        self.run(f"INSERT INTO `{table}` ({names}) VALUES ({places})", list(cells.values()))

    def cut_off_reader(self):
        if self.is_mysql:
            for (number,) in self.run("SELECT id FROM information_schema.processlist WHERE user = %s", [self.name]):
                self.run(f"KILL {number}")
        else:
            self.run("SELECT pg_terminate_backend(pid, 2000) FROM pg_stat_activity WHERE usename = %s", [self.name])


@contextmanager
def report_database(server_url, tables):
    made = ReportDatabase(server_url, f"tickcourt_report_{uuid4().hex[:12]}")
    admin = {"connection": made.admin}
    made.run(f"CREATE DATABASE {made.name} {'CHARACTER SET utf8mb4' * made.is_mysql}", **admin)
    try:
        made.run(f"CREATE USER {made.user} {'IDENTIFIED BY' if made.is_mysql else 'PASSWORD'} '{PASSWORD}'", **admin)
        made.connection = made.connect(made.name)
        for table, columns in tables.items():
            made.create(table, columns)
        yield made
    finally:
        with suppress(AttributeError):
            made.connection.close()
        made.run(f"DROP DATABASE {made.name} {'WITH (FORCE)' * (not made.is_mysql)}", **admin)
        made.run(f"DROP USER IF EXISTS {made.user}", **admin)
        made.admin.close()
