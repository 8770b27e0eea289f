"""Writes small made-up cases, decides them, and compares the verdicts.

Unless a test says otherwise: it is Tuesday 6 February 2024 in platform time; EURUSD stands at 1.10000/1.10010, so a
point is worth 1 USD a lot; the client complains of ticket 101 at 10:05; and the complaint is decided at 10:40.

A log row reads `10:00:30 open #101 buy 1 @1.10010 stop_loss=1.09950`, with `wed` before the time for another day.
Quotes read `10:05 1.09950, 10:06 1.09940/1.09990`: a bid at the usual spread, or a bid and an ask. Each is repeated
until the next, except after `10:07 silence`.
"""

import csv
import io
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache

import pytest
import tomli_w

from brokerage.market.events import Action, Expiry, OrderType, Reason, Side
from disputes.engine import adjudicate
from disputes.engine.files.case_reader import parse_case

UK, A2020, GRAND = "alpari-uk-2009", "alpari-2020", "grand-capital-2010"
DIRECT, DIRECT_2010 = "alpari-direct-2009", "alpari-direct-2010"
RETAIL = "retail-market-execution"
_NAMES = {"uk": [UK], "direct": [DIRECT, DIRECT_2010], "a2020": [A2020], "grand": [GRAND], "retail": [RETAIL]}

LONG = "10:00:30 open #101 buy 1 @1.10010"
SHORT = "10:00:30 open #101 sell 1 @1.10000"
BUY_LIMIT = "10:00:30 place #101 buy limit 1 @1.09950"
BUY_STOP = "10:00:30 place #101 buy stop 1 @1.10050"
SPIKE_DOWN = "10:05 1.09200, 10:05:02 1.10000"
SPIKE_UP = "10:05 1.10800, 10:05:02 1.10000"
COMPANY = {"initiated_by": "company"}
# In Berlin time the market closes on Friday at 23:00 and opens on Sunday at 23:00.
WEEKEND = {"time_zone": "Europe/Berlin", "decided": "sun 23:40"}

# Base, quote, digits, contract size, first bid and usual spread.
_INSTRUMENTS = {
    "EURUSD": ("EUR", "USD", 5, 100_000, "1.10000", "0.00010"),
    "GBPUSD": ("GBP", "USD", 5, 100_000, "1.24995", "0.00010"),
    "EURGBP": ("EUR", "GBP", 5, 100_000, "0.88000", "0.00010"),
    "USDJPY": ("USD", "JPY", 3, 100_000, "150.000", "0.010"),
    "XAUUSD": ("XAU", "USD", 2, 100, "2000.00", "0.30"),
    "ACME": ("USD", "USD", 2, 100, "50.00", "0.02"),
}
_DAYS = {name: date(2024, 2, 6 + at) for at, name in enumerate(("tue", "wed", "thu", "fri", "sat", "sun", "mon"))}
_WORDS = {"side": Side, "type": OrderType, "expiry": Expiry, "reason": Reason, "action": Action}
_REPEATED_EVERY = timedelta(minutes=4)

# The rulebook and the clauses of each verdict compared so far. The clause maps are checked against it.
SHOWN = []


def under(**by_terms):
    """Runs a test under each of the terms named, with the clauses that its verdict must rest on there."""
    rows = [(name, clauses) for key, clauses in by_terms.items() for name in _NAMES[key]]
    return pytest.mark.parametrize(("terms", "clauses"), rows, ids=[name for name, _ in rows])


def of(terms, **by_terms):
    """The value that belongs to these terms."""
    return next(value for key, value in by_terms.items() if terms in _NAMES[key])


def when(text):
    *day, clock = text.split()
    day = (_DAYS.get(day[0]) or date.fromisoformat(day[0])) if day else _DAYS["tue"]
    return datetime.combine(day, time.fromisoformat(clock))


def incident(kind, start="10:04", end="10:06"):
    return [{"kind": kind, "start": when(start), "end": when(end)}]


def judge(terms, kind, *rows, **facts):
    return _decide(case_text(terms, kind, *rows, **facts))


@cache
def _decide(text):
    """Cached, as the check of the clause maps runs many tests a second time."""
    return adjudicate(parse_case(text))


def case_text(
    terms,
    kind,
    *rows,
    quotes="",
    symbol="EURUSD",
    other_quotes=None,
    tickets="101",
    at="10:05",
    decided="10:40",
    lodged=None,
    log_from="00:00",
    log_until=None,
    account=None,
    instrument=None,
    complaint=None,
    **tables,
):
    """`quotes` may also be a whole file's text, or books by their time."""
    paths = {symbol: quotes, **(other_quotes or {})}
    keys = ("base", "quote", "digits", "contract_size")
    instruments = {name: dict(zip(keys, _INSTRUMENTS[name], strict=False)) for name in paths}
    instruments[symbol] |= instrument or {}
    log = {"covers_from": when(log_from), "covers_until": when(log_until or decided), "text": _log(rows, symbol)}
    stop_out_level = {"stop_out_level": 20} if terms in (A2020, RETAIL) else {}
    funds = {"login": "5001", "currency": "USD", "leverage": 100, "balance": "100000", **stop_out_level}
    moments = {"occurred_at": when(at), "lodged_at": when(lodged or decided)}
    return tomli_w.dumps(
        {
            "rulebook": terms,
            **({"time_zone": "Europe/Athens"} if terms in (GRAND, RETAIL) else {}),
            "decided_at": when(decided),
            "account": {key: value for key, value in (funds | (account or {})).items() if value is not None},
            "instruments": instruments,
            "complaint": {"kind": kind, "tickets": tickets.split(), **moments, **(complaint or {})},
            "log": [log],
            "quotes": [{"symbol": name, "text": _quotes(name, path, when(decided))} for name, path in paths.items()],
            **tables,
        },
        multiline_strings=True,
    )


def _log(rows, symbol):
    cells = [_row(row, symbol) for row in rows or ["00:00:01 balance amount=1"]]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for each in cells for key in each)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(cells)
    return text.getvalue()


def _row(row, symbol):
    words = row.split()
    start = 1 if ":" in words[0] else 2
    cells = {"time": when(" ".join(words[:start])), "event": words[start]}
    for word in words[start + 1 :]:
        if "=" in word:
            key, value = word.split("=")
            cells[key] = when(value) if key == "expires_at" else value.replace("+", " ")
        elif word[0] in "#@":
            cells["ticket" if word[0] == "#" else "price"] = word[1:]
        elif word[0].isdigit():
            cells["volume"] = word
        else:
            cells[next((key for key, kind in _WORDS.items() if word in list(kind)), "symbol")] = word
    return {"symbol": symbol, **cells} if "side" in cells else cells


def _quotes(symbol, path, until):
    if isinstance(path, dict):
        books = _repeated([(when(moment), book.split(", ")) for moment, book in path.items()], until)
        rows = [f"{moment},{level.replace(' ', ',')}" for moment, book in books for level in book]
        return "\n".join(["time,side,price,min_size,max_size", *rows, ""])
    if path.startswith("time,"):
        return path
    *_, first, spread = _INSTRUMENTS[symbol]
    steps = [(when(moment), price) for moment, price in (each.rsplit(" ", 1) for each in path.split(", ") if each)]
    start = steps[0][0].replace(hour=9, minute=50, second=0, microsecond=0) if steps else when("09:50")
    steps = [(start, first), *steps] if not steps or start < steps[0][0] else steps
    rows = [
        f"{moment},{price.replace('/', ',') if '/' in price else f'{price},{Decimal(price) + Decimal(spread)}'}"
        for moment, price in _repeated(steps, until)
    ]
    return "\n".join(["time,bid,ask", *rows, ""])


def _repeated(steps, until):
    for (moment, value), (end, _) in zip(steps, [*steps[1:], (None, None)], strict=True):
        while value != "silence" and moment < (end or until):
            yield moment, value
            moment += _REPEATED_EVERY
        if end is None and value != "silence":
            yield max(moment - _REPEATED_EVERY, until), value


def remedy(kind, amount=None, *, ticket="101", **details):
    return {"kind": kind, "ticket": ticket, "amount": amount, **details}


def credit(amount, **details):
    return remedy("credit", amount, **details)


def expect(verdict, outcome, clauses, *remedies):
    """The outcome, at least these clauses, and exactly these remedies."""
    __tracebackhide__ = True
    given = verdict.as_json()["remedies"]
    found = [
        {key: _plain(each.get(key)) for key in wanted} for each, wanted in zip(given, remedies, strict=False)
    ] + given[len(remedies) :]
    wanted = [{key: _plain(value) for key, value in each.items()} for each in remedies]
    lacking = [each for each in clauses.split() if each not in verdict.clauses]
    story = [(each.code, each.ticket, each.obstacle and each.obstacle.code) for each in verdict.findings]
    assert (verdict.outcome, lacking, found) == (outcome, [], wanted), (
        f"{verdict.outcome} under {verdict.clauses}, lacking {lacking}, with {found}: {story}"
    )
    SHOWN.append((verdict.rulebook, tuple(clauses.split())))


def expect_finding(verdict, code, clauses):
    """Something that the verdict tells the officer, whether or not it decides."""
    __tracebackhide__ = True
    found = [each.clauses for each in verdict.findings if code in (each.code, each.obstacle and each.obstacle.code)]
    assert any(set(clauses.split()) <= set(each) for each in found), f"{code} is found under {found}"
    SHOWN.append((verdict.rulebook, tuple(clauses.split())))


def _plain(value):
    return Decimal(value) if isinstance(value, str) and value.lstrip("-").replace(".", "").isdigit() else value


def expect_proposal(verdict, questions, *remedies, outcome="upheld"):
    """A review that turns on these questions, and comes to exactly these remedies if they are answered yes."""
    __tracebackhide__ = True
    expect(verdict, "needs_review", "")
    assert verdict.proposal, [(each.code, each.obstacle) for each in verdict.findings]
    assert [each.code for each in verdict.proposal.questions] == questions.split()
    expect(
        replace(verdict, outcome=verdict.proposal.outcome, remedies=verdict.proposal.remedies), outcome, "", *remedies
    )
