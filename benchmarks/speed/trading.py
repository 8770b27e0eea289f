"""A made-up server log whose fills agree with the feeds, and the complaints that it gives rise to."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.speed.bench import Bench
from benchmarks.speed.feed import LEVELS, TICKS_A_DAY, Day, Feed, has_spike, price, written
from brokerage.market.zones import from_micros

HEADER = "time,login,event,action,ticket,symbol,side,volume,price,stop_loss,reason"
FIRST_LOGIN = 100_000
DAYS = 200
MONTH_DAYS = 22
_LINES_A_TRADE = 4
# Below all that a day's walk reaches, and above its error quote.
_STOP_POINTS = 1_700


@dataclass(frozen=True)
class Dispute:
    login: str
    ticket: str
    occurred_at: datetime
    held_a_month: bool
    # Otherwise the client closed it, at the quote.
    by_error_quote: bool


@dataclass(frozen=True)
class Trading:
    path: Path
    lines: int
    accounts: int
    feeds: list[Feed]
    disputes: list[Dispute]


@cache
def trading(bench: Bench) -> Trading:
    feeds = [Feed(symbol, DAYS, bench.scaled(TICKS_A_DAY)) for symbol in LEVELS]
    count, accounts, random = bench.scaled(1_000_000), bench.scaled(10_000), np.random.default_rng(1)
    lines, disputes = _disputed(feeds[0], accounts)
    trades = (count - len(lines)) // _LINES_A_TRADE
    days = [(feed, number) for number in range(DAYS) for feed in feeds]
    for (feed, number), tickets in zip(days, np.array_split(np.arange(trades) + 10**7, len(days)), strict=True):
        day = feed.day(number)
        valid = np.delete(np.arange(len(day.times)), [day.spike] if day.spike else [])
        ticks = np.sort(random.choice(valid[100:], (len(tickets), 2), replace=False)).tolist()
        draws = random.integers(0, [accounts, 2, 100], (len(tickets), 3)).tolist()
        for ticket, (opened, closed), (place, sells, size) in zip(tickets.tolist(), ticks, draws, strict=True):
            login, terms = FIRST_LOGIN + place, f"{feed.symbol},{('buy', 'sell')[sells]},{(size + 1) / 100:.2f}"
            opens_at, closes_at = (day.bids, day.asks) if sells else (day.asks, day.bids)
            lines += _opening(day, opened, login, ticket, f"{terms},{price(int(opens_at[opened]))},")
            lines += _closing(day, closed, login, ticket, int(closes_at[closed]))
    lines.sort(key=lambda line: line.partition(",")[0])
    path = bench.folder / "log.csv"
    path.write_text("\n".join([HEADER, *lines, ""]))
    return Trading(path, len(lines), accounts, feeds, disputes)


def _disputed(feed: Feed, accounts: int) -> tuple[list[str], list[Dispute]]:
    """Four purchases end on each of twenty days: two are a month old, and the day's error quote triggers two stops."""
    lines: list[str] = []
    disputes: list[Dispute] = []
    stop = price(LEVELS[feed.symbol] - _STOP_POINTS)
    for number in [number for number in range(DAYS) if has_spike(number)][-20:]:
        last = feed.day(number)
        assert last.spike
        for held_a_month, by_error_quote in ((False, False), (False, True), (True, False), (True, True)):
            first = feed.day(number - MONTH_DAYS) if held_a_month else last
            ticket, opened = 1 + len(disputes), last.spike // 2
            login = FIRST_LOGIN + ticket * accounts // 100
            terms = f"{feed.symbol},buy,0.10,{price(int(first.asks[opened]))},{stop}"
            lines += _opening(first, opened, login, ticket, terms)
            closed = last.spike if by_error_quote else last.spike * 3 // 4
            if by_error_quote:
                lines += [f"{written(last.times[closed])},{login},close,,{ticket},,,,{stop},,stop_loss"]
            else:
                lines += _closing(last, closed, login, ticket, int(last.bids[closed]))
            occurred_at = from_micros(last.times[closed])
            disputes.append(Dispute(str(login), str(ticket), occurred_at, held_a_month, by_error_quote))
    return lines, disputes


def _opening(day: Day, tick: int, login: int, ticket: int, terms: str) -> Iterator[str]:
    time = written(day.times[tick])
    yield f"{time},{login},request,open,,{terms},"
    yield f"{time},{login},open,,{ticket},{terms},"


def _closing(day: Day, tick: int, login: int, ticket: int, points: int) -> Iterator[str]:
    time = written(day.times[tick])
    yield f"{time},{login},request,close,{ticket},,,,{price(points)},,"
    yield f"{time},{login},close,,{ticket},,,,{price(points)},,client"
