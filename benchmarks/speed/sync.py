"""`sync_platform` as a whole command: a first reading of a made-up report database, and one with nothing new."""

import json
from statistics import median

from benchmarks.speed.bench import Bench, Ran, Site
from benchmarks.speed.table import Row, expect, millions
from brokerage.models import LogEvent, Snapshot
from tests.brokerage.platform_sync.platforms import MT5, ReportDatabase, report_database

_DEALS, _ACCOUNTS, _MOST_MEGABYTES = 1_000_000, 10_000, 600
_SYMBOLS = ("EURUSD", "GBPUSD", "AUDUSD", "NZDUSD")


def measure(bench: Bench, mariadb: str) -> list[Row]:
    deals, accounts = bench.scaled(_DEALS), bench.scaled(_ACCOUNTS)
    pairs = {
        "MariaDB to SQLite": (mariadb, bench.on_sqlite()),
        "PostgreSQL to PostgreSQL": (bench.postgres.replace("postgres://", "postgresql://"), bench.on_postgres()),
    }
    first: dict[str, Ran] = {}
    idle: dict[str, float] = {}
    for name, (server, site) in pairs.items():
        with report_database(server, MT5) as database:
            fill(database, deals, accounts)
            first[name] = _sync(site, database)
            expect(f"deals read, {name}", json.loads(first[name].output)["mt5_deals"], {"new": deals})
            again = [_sync(site, database) for _ in range(5)]
            expect(f"a second sync, {name}", {json.loads(each.output)["result"] for each in again}, {"nothing is new"})
            idle[name] = median(each.seconds for each in again)
    site.enter()
    expect("events, and accounts that add up", (LogEvent.objects.count(), Snapshot.objects.count()), (deals, accounts))
    return [
        Row(
            f"First sync of {millions(deals)} deals of {accounts:,} accounts",
            f"under 60 s and {_MOST_MEGABYTES} MB",
            "; ".join(f"{name} {ran.seconds:.1f} s, {ran.megabytes:.0f} MB" for name, ran in first.items()),
            met=all(ran.seconds < 60 and ran.megabytes < _MOST_MEGABYTES for ran in first.values()),
        ),
        Row(
            "A sync with nothing new",
            "under 2 s",
            "; ".join(f"{name} {seconds:.2f} s" for name, seconds in idle.items()),
            met=max(idle.values()) < 2,
        ),
    ]


def fill(database: ReportDatabase, deals: int, accounts: int) -> None:
    """Each odd deal opens a position, and the next closes it."""

    def numbers(count: int) -> str:
        listed = f"(SELECT CAST(seq AS SIGNED) AS n FROM seq_1_to_{count})" if database.is_mysql else ""
        return f"{listed or f'(SELECT generate_series(1::bigint, {count}) AS n)'} AS numbers"

    def insert(table: str, count: int, **cells: str) -> None:
        names = ", ".join(f"`{each}`" for each in cells)
        database.run(f"INSERT INTO `{table}` ({names}) SELECT {', '.join(cells.values())} FROM {numbers(count)}")

    database.insert("mt5_groups", Group="real", Currency="USD", MarginStopOut=50, Group_ID=1, MarginMode=2)
    for symbol in _SYMBOLS:
        about = {"Digits": 5, "ContractSize": 100_000, "CurrencyBase": symbol[:3], "CurrencyProfit": "USD"}
        database.insert("mt5_symbols", Symbol=symbol, CalcMode=0, **about)
    position, closes, start = "(n + MOD(n, 2))", "(1 - MOD(n, 2))", "TIMESTAMP '2024-01-08 00:00:00'"
    step = "INTERVAL n * 7001000 MICROSECOND" if database.is_mysql else "n * INTERVAL '7.001 seconds'"
    symbols = " ".join(f"WHEN {2 * at} THEN '{each}'" for at, each in enumerate(_SYMBOLS))
    gain = f"{closes} * (MOD(n, 401) - 200)"
    insert(
        "mt5_deals",
        deals,
        Deal="n",
        Order=f"{position} + {closes}",
        PositionID=position,
        Action=closes,
        Entry=closes,
        Login=f"10001 + MOD({position}, {2 * accounts}) / 2",
        Symbol=f"CASE MOD({position}, 8) {symbols} END",
        Time=f"{start} + {step}",
        TimeMsc=f"{start} + {step}",
        Reason="0",
        Storage="0",
        Fee="0",
        Price=f"(100000 + MOD({position} * 7, 30011) + {gain}) * 1e-5",
        Profit=gain,
        Commission="-3.5",
        Volume="10000",
        VolumeExt="100000000",
        PriceSL="0",
        PriceTP="0",
        Comment="CASE MOD(n, 10) WHEN 0 THEN 'made up' ELSE '' END",
    )
    database.run(
        "INSERT INTO `mt5_users` (`Login`, `Group`, `Leverage`, `Name`, `Email`, `Balance`, `Credit`) "
        "SELECT `Login`, 'real', 100, CONCAT('Made-up Client ', `Login`), CONCAT(`Login`, '@example.com'), "
        "SUM(`Profit` + `Commission`), 0 FROM `mt5_deals` GROUP BY `Login`"
    )


def _sync(site: Site, database: ReportDatabase) -> Ran:
    stated = ("--server=Live", "--time-zone=UTC+2", "--terms=alpari-uk-2009", "--json")
    return site.manage("sync_platform", database.url, *stated)
