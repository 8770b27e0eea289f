"""The same facts told another way. Each function gives None if the case has nothing to tell differently."""

import csv
import io
import re
import tomllib
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import numpy as np
import tomli_w

from brokerage.market.events import Event, EventKind, Side
from brokerage.market.quotes import Ticks
from disputes.engine.files.case_reader import load_case
from disputes.engine.files.case_writer import CASE_FILE, case_files
from tests.simulation.journal import decimal, price_of
from tests.simulation.market import moment
from tests.simulation.reference import BUY

ZONES = ("America/New_York", "Asia/Kolkata", "Australia/Sydney", "UTC")


def _with_rows(case, rows):
    (log,) = case.logs
    numbered = tuple(replace(row, line=line) for line, row in enumerate(rows, 2))
    return replace(case, logs=(replace(log, events=numbered),))


def _named(server, case):
    positions = set(map(server.first_ticket, case.complaint.tickets))
    return [row for row in case.logs[0].events if row.ticket and server.first_ticket(row.ticket) in positions]


def fill_in_two_parts(server, case, random):
    """Only where the row's sums divide into whole cents, or the two parts would be other facts."""
    splits = []
    for row in _named(server, case):
        if (fill := server.journal.fills.get(row.line)) and row.reason != "close_by":
            sums = (fill.result, Fraction(row.commission or 0))
            shares = (Fraction(hundredths, 100) / fill.lots for hundredths in range(1, int(fill.lots * 100)))
            if even := [share for share in shares if all((100 * each * share).denominator == 1 for each in sums)]:
                splits.append((row, fill.lots, random.choice(even)))
    if not splits:
        return None
    row, lots, share = random.choice(splits)

    def part(share):
        sums = {name: getattr(row, name) for name in ("amount", "commission")}
        shares = {name: decimal(Fraction(whole) * share) for name, whole in sums.items() if whole}
        return replace(row, volume=decimal(lots * share), **shares)

    rows = list(case.logs[0].events)
    rows[row.line - 2 : row.line - 1] = part(share), part(1 - share)
    return _with_rows(case, rows)


def other_ticket_numbers(server, case, random):
    """They also sort the other way round."""

    def other(text):
        return re.sub(r"\b\d{3}\b", lambda number: str(88_000 - int(number[0])), text)

    cells = ("ticket", "oco", "if_done", "continues", "comment")
    rows = [replace(row, **{name: other(getattr(row, name)) for name in cells}) for row in case.logs[0].events]
    holdings = tuple(replace(each, ticket=other(each.ticket)) for each in case.account.holdings)
    return replace(
        _with_rows(case, rows),
        account=replace(case.account, holdings=holdings),
        complaint=replace(case.complaint, tickets=tuple(map(other, case.complaint.tickets))),
    )


def rest_renumbered(server, case, random):
    """What a partial close left goes on under a new ticket, and the complaint names either."""
    settings, rows = server.settings, list(case.logs[0].events)
    if settings.netting or settings.renumbers or settings.mt5 or server.terms.has_book:
        return None
    partial = [row for row in _named(server, case) if (fill := server.journal.fills.get(row.line)) and fill.rest]
    # Not between the two rows of one close, nor the two legs of a close by.
    last = [row for row in partial if all(each.time != row.time for each in rows[row.line - 1 : row.line])]
    if not (whole := [row for row in last if server.journal.fills[row.line].rest.open_price.denominator == 1]):
        return None
    row = random.choice(whole)
    rest, new = server.journal.fills[row.line].rest, "990"
    levels = {name: getattr(rest, name) for name in ("stop_loss", "take_profit")}
    prices = {name: price_of(at, rest.symbol) for name, at in (levels | {"price": rest.open_price}).items() if at}
    opening = Event(
        time=row.time,
        whole_second=row.whole_second,
        kind=EventKind.OPEN,
        ticket=new,
        symbol=rest.symbol,
        side=Side.BUY if rest.side == BUY else Side.SELL,
        volume=decimal(rest.lots),
        continues=random.choice((row.ticket, "")),
        **prices,
    )
    later = [replace(each, ticket=new) if each.ticket == row.ticket else each for each in rows[row.line - 1 :]]
    tickets = tuple(random.choice((each, new)) if each == row.ticket else each for each in case.complaint.tickets)
    restated = _with_rows(case, [*rows[: row.line - 1], opening, *later])
    return replace(restated, complaint=replace(case.complaint, tickets=tickets))


def renumbering_not_marked(server, case, random):
    if not any(row.continues for row in _named(server, case)):
        return None
    return _with_rows(case, [replace(row, continues="") for row in case.logs[0].events])


def ticks_repeated(server, case, random):
    """A book is left alone, as its rows of one time add up."""

    def repeated(ticks):
        counts = [random.choice((1, 1, 2, 3)) for _ in range(len(ticks))]
        return Ticks(*(np.repeat(each, counts) for each in (ticks.times, ticks.bids, ticks.asks)), ticks.digits)

    if any(held.depth or held.bars for held in case.quotes.values()):
        return None
    return replace(case, quotes={name: replace(held, ticks=repeated(held.ticks)) for name, held in case.quotes.items()})


def written_in_other_zones(server, case, random):
    """As a case file whose log and ticks give bare local times, each in a zone of its own."""
    files = case_files(case)
    tables = tomllib.loads(files[CASE_FILE].decode())
    (log,) = tables["log"]
    log["time_zone"] = random.choice(ZONES)
    if not (rows := list(csv.DictReader(io.StringIO(files[log["file"]].decode())))):
        return None
    for row in rows:
        row["time"] = _local(datetime.fromisoformat(row["time"]), log["time_zone"], "." in row["time"])
    files[log["file"]] = _csv([rows[0].keys(), *(row.values() for row in rows)])
    for source in tables["quotes"]:
        if source["file"].endswith("-ticks.parquet"):
            symbol, zone = source["symbol"], random.choice(ZONES)
            source |= {"file": f"quotes/{symbol}.csv", "time_zone": zone}
            ticks = server.market.feeds[symbol].ticks
            rows = [(_local(moment(t.time), zone), price_of(t.bid, symbol), price_of(t.ask, symbol)) for t in ticks]
            files[source["file"]] = _csv([("time", "bid", "ask"), *rows])
    files[CASE_FILE] = tomli_w.dumps(tables).encode()
    with TemporaryDirectory() as folder:
        for name, content in files.items():
            path = Path(folder, name)
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content)
        return load_case(Path(folder, CASE_FILE))


def _local(time, zone, with_fraction=True):
    bare = time.astimezone(ZoneInfo(zone)).replace(tzinfo=None)
    return bare.isoformat(" ", "milliseconds" if with_fraction else "seconds")


def _csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


RESTATEMENTS = {
    each.__name__.replace("_", " "): each
    for each in (
        *(fill_in_two_parts, other_ticket_numbers, rest_renumbered, renumbering_not_marked),
        *(ticks_repeated, written_in_other_zones),
    )
}
