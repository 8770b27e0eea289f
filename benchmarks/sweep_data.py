"""A made-up broker at which one EURUSD spike hits many accounts. Call `generate` with Django set up and migrated."""

from collections import Counter
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import polars as pl

from brokerage import models
from brokerage.evidence.importing import import_path
from brokerage.market.zones import SECOND_US, to_micros
from disputes.oversight.periods import Period

DAY = date(2024, 3, 5)
SPIKE_AT = datetime.combine(DAY, time(12), UTC)
SPIKE_POINTS = 800
SPREAD_POINTS = 10
TICK_US = 250_000
# In turn: a stop loss that the spike triggers; a stop out of two positions; a purchase at the spike, sold since at a
# profit; and two whose position only stood through it.
ROLES = ("stop_loss", "stop_out", "bought_cheaply", "stood", "stood")


@dataclass(frozen=True)
class Generated:
    period: Period
    # How many positions a right sweep puts in each group.
    expected: dict[str, int]


def generate(folder: Path, *, accounts: int = 10_000, seed: int = 1) -> Generated:
    """A day of 345,600 ticks, and the log of `accounts` accounts that were all exposed to its one spike."""
    random = np.random.default_rng(seed)
    midnight = datetime.combine(DAY, time.min, UTC)
    times = to_micros(midnight) + np.arange(0, 86_400 * SECOND_US, TICK_US)
    wave = 60 * np.sin(np.arange(len(times)) / 9_000)
    bids = (110_000 + wave + random.integers(-2, 3, len(times))).astype(np.int64)
    spike = int(times.searchsorted(to_micros(SPIKE_AT)))
    bids[spike] -= SPIKE_POINTS
    folder.mkdir(parents=True, exist_ok=True)
    prices = {"bid": bids / 1e5, "ask": (bids + SPREAD_POINTS) / 1e5}
    ticks = pl.DataFrame({"time": times.astype("datetime64[us]"), **prices})
    ticks.write_csv(folder / "ticks.csv", float_precision=5, datetime_format="%Y-%m-%d %H:%M:%S%.3f")

    def row(index: int, login: int, event: str, ticket: int, points: int, rest: str) -> tuple[int, str]:
        at = midnight + timedelta(microseconds=index * TICK_US)
        return index, f"{at:%Y-%m-%d %H:%M:%S.%f},{login},{event},{ticket},{Decimal(int(points)).scaleb(-5)},{rest}"

    rows, roles = [], {100_000 + place: ROLES[place % len(ROLES)] for place in range(accounts)}
    for login, role in roles.items():
        ticket, opened = login * 10, spike - int(random.integers(2_000, 100_000))
        bought, later = bids[opened] + SPREAD_POINTS, spike + int(random.integers(2_000, 100_000))
        if role == "stop_loss":
            rows += [row(opened, login, "open", ticket, bought, "EURUSD,buy,0.5,1.09500,")]
            rows += [row(spike, login, "close", ticket, 109_500, ",,,,stop_loss")]
        elif role == "stop_out":
            for each in (ticket, ticket + 1):
                rows += [row(opened, login, "open", each, bought, "EURUSD,buy,1,,")]
                rows += [row(spike, login, "close", each, bids[spike], ",,,,stop_out")]
        elif role == "bought_cheaply":
            rows += [row(spike, login, "open", ticket, bids[spike] + SPREAD_POINTS, "EURUSD,buy,0.1,,")]
            rows += [row(later, login, "close", ticket, bids[later], ",,,,client")]
        else:
            rows += [row(opened, login, "open", ticket, bought, "EURUSD,buy,0.2,1.08000,")]
            rows += [row(later, login, "close", ticket, bids[later], ",,,,client")]
    lines = (text for _, text in sorted(rows, key=lambda each: each[0]))
    header = "time,login,event,ticket,price,symbol,side,volume,stop_loss,reason"
    (folder / "log.csv").write_text("\n".join([header, *lines, ""]))

    server = models.Server.objects.create(name="Benchmark", time_zone="UTC", rulebook="alpari-uk-2009")
    models.Instrument.objects.get_or_create(symbol="EURUSD", base="EUR", quote="USD", digits=5, contract_size=100_000)
    clients = models.Client.objects.bulk_create(
        models.Client(name=f"Made-up client {login}", email=f"{login}@example.com") for login in roles
    )
    made = models.Account.objects.bulk_create(
        models.Account(server=server, login=str(login), client=client, leverage=500)
        for login, client in zip(roles, clients, strict=True)
    )
    models.Snapshot.objects.bulk_create(
        models.Snapshot(account=account, balance=1_000 if role == "stop_out" else 10_000)
        for account, role in zip(made, roles.values(), strict=True)
    )
    options = {"time_zone": "UTC", "server": server.name}
    import_path(folder / "ticks.csv", {**options, "symbol": "EURUSD", "digits": 5})
    import_path(folder / "log.csv", {**options, "covers_from": str(DAY), "covers_until": str(DAY)})
    counts = Counter(roles.values())
    expected = {"harmed": counts["stop_loss"] + 2 * counts["stop_out"], "gained": counts["bought_cheaply"]}
    return Generated(Period(SPIKE_AT - timedelta(minutes=5), SPIKE_AT + timedelta(minutes=5)), expected)
