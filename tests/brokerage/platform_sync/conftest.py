"""TEST_REPORT_DATABASES lists servers on which to make databases, as URLs of a user who may. Without it these skip."""

import io
import json
import os
from contextlib import ExitStack
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.db import connection
from django.utils import timezone

from brokerage import models
from brokerage.evidence.server_log import logs_for
from tests.brokerage.platform_sync.platforms import MT4, MT5, MT5_BARE, report_database

SERVERS = os.environ.get("TEST_REPORT_DATABASES", "").split()
NEVER = "1970-01-01 00:00:00"


class Broker:
    """A made-up platform on a UTC+2 clock, whose day is the last weekday, with account 5001."""

    def __init__(self, database, tables):
        self.database, self.tables, self.run = database, tables, database.run
        self.day = timezone.now().date() - timedelta(days=1)
        while self.day.weekday() > 4:
            self.day -= timedelta(days=1)

    def add(self, table, **cells):
        """Cells for which the table has no column are left out."""
        has = {each.partition(":")[0] for each in self.tables[table].split()}
        self.database.insert(table, **{name: value for name, value in cells.items() if name in has})

    def at(self, clock):
        return clock if "-" in clock else f"{self.day} {clock}"

    def user(self, login, **cells):
        if "MT4_USERS" in self.tables:
            usual = {"GROUP": "real", "NAME": "Alex Example", "EMAIL": "alex@example.com", "LEVERAGE": 100}
            self.add("MT4_USERS", **{"LOGIN": login, "CURRENCY": "USD", "BALANCE": 0, "CREDIT": 0} | usual | cells)
        else:
            usual = {"Group": "real\\std", "Leverage": 100, "Name": "Alex Example", "Email": "alex@example.com"}
            self.add("mt5_users", **{"Login": login, "Balance": 0, "Credit": 0} | usual | cells)

    def symbol(self, name, **cells):
        usual = {"Digits": 5, "ContractSize": 100_000, "CalcMode": 0, "Path": f"Forex\\{name}", "SwapMode": 1}
        usual |= {
            "CurrencyBase": name[:3],
            "CurrencyProfit": name[3:6],
            "SwapLong": -7.1,
            "SwapShort": 2.3,
            "Swap3Day": 3,
        }
        self.add("mt5_symbols", **{"Symbol": name} | usual | cells)

    def deal(self, number, clock, *, table="mt5_deals", **cells):
        usual = {"Order": 101, "PositionID": 101, "Login": 5001, "Action": 0, "Entry": 0, "Reason": 0, "Volume": 10_000}
        usual |= {"Symbol": "EURUSD", "Price": 1.1000999999999999, "Profit": 0, "Storage": 0, "Commission": 0}
        times = {"Time": self.at(clock).partition(".")[0], "TimeMsc": self.at(clock)}
        self.add(table, **{"Deal": number, "Comment": ""} | times | usual | cells)

    def payment(self, number, clock, amount, comment="Deposit", **cells):
        blank = {"Order": 0, "PositionID": 0, "Symbol": "", "Price": 0, "Volume": 0, "Action": 2}
        self.deal(number, clock, **blank | {"Profit": amount, "Comment": comment} | cells)

    def spike(self):
        """Ticket 101 is stopped by the error quote of tests.disputes.scene."""
        self.payment(1, "09:00:00", 10_000)
        self.deal(2, "12:00:30.250")
        stopped = {"Action": 1, "Entry": 1, "Reason": 3, "Order": 102, "Comment": "[sl 1.09500]"}
        self.deal(3, "12:05:00.100", Price=1.095, Profit=-510.00000000000006, **stopped)
        self.payment(4, "12:40:00", 5, Login=5002)
        if "Balance" in self.tables["mt5_users"]:
            self.run("UPDATE `mt5_users` SET `Balance` = CASE `Login` WHEN 5001 THEN 9490 ELSE 5 END")

    def trade(self, ticket, opened, closed=NEVER, **cells):
        usual = {
            "LOGIN": 5001,
            "SYMBOL": "EURUSD",
            "DIGITS": 5,
            "CMD": 0,
            "VOLUME": 100,
            "OPEN_PRICE": 1.1001,
            "COMMENT": "",
        }
        usual |= dict.fromkeys(("SL", "TP", "CLOSE_PRICE", "CONV_RATE2", "COMMISSION", "SWAPS", "TAXES", "PROFIT"), 0)
        times = {"OPEN_TIME": self.at(opened), "CLOSE_TIME": self.at(closed)}
        self.run("DELETE FROM `MT4_TRADES` WHERE `TICKET` = %s", [ticket])
        self.add("MT4_TRADES", **{"TICKET": ticket} | times | usual | cells)

    def sync(self, *more, url=None):
        output, stated = io.StringIO(), ["--server=Live", "--time-zone=UTC+2", "--terms=alpari-uk-2009", "--json"]
        call_command("sync_platform", url or self.database.url, *stated, *more, stdout=output)
        self.work()
        return json.loads(output.getvalue())

    def beat(self, **arguments):
        from brokerage.tasks import sync_platforms

        sync_platforms(**arguments)
        self.work()

    def work(self):
        while connection.run_on_commit:
            connection.run_on_commit.pop(0)[1]()

    def account(self, login="5001"):
        return models.Account.objects.get(login=login)

    def log(self, login="5001"):
        return logs_for(self.account(login))[0]

    def rows(self, login="5001"):
        return [(str(e.kind), e.ticket, str(e.volume or e.amount), str(e.price or "")) for e in self.log(login).events]


@pytest.fixture(params=SERVERS or [None], ids=lambda url: url.partition(":")[0] if url else "none")
def make_broker(request, db):
    if request.param is None:
        pytest.skip("set TEST_REPORT_DATABASES to test against MariaDB and PostgreSQL")

    def make(tables):
        broker = Broker(stack.enter_context(report_database(request.param, tables)), dict(tables))
        broker.user(5001)
        if "mt5_groups" in tables:
            broker.user(5002, Name="Sam Sample", Email="sam@example.com")
            broker.add("mt5_groups", Group="real\\std", Currency="USD", MarginStopOut=50, Group_ID=1, MarginMode=2)
            broker.symbol("EURUSD")
        return broker

    with ExitStack() as stack:
        yield make


@pytest.fixture
def mt5(make_broker):
    return make_broker(MT5)


@pytest.fixture
def bare_mt5(make_broker):
    return make_broker(MT5_BARE)


@pytest.fixture
def mt4(make_broker):
    return make_broker(MT4)


@pytest.fixture
def small_pages(monkeypatch):
    """So that a few rows make several queries, and lie beyond the recent ones."""
    monkeypatch.setattr("brokerage.platform_sync.scanning.ROWS_PER_QUERY", 2)
    monkeypatch.setattr("brokerage.platform_sync.scanning.RECENT_ROWS", 2)
    monkeypatch.setattr("brokerage.platform_sync.scanning.RECENT", timedelta())
