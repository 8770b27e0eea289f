"""Writes a finished run as the text of a case file."""

from dataclasses import dataclass
from fractions import Fraction

from tests.simulation.journal import decimal
from tests.simulation.market import moment
from tests.simulation.terms import SECOND


@dataclass(frozen=True)
class Complaint:
    kind: str
    tickets: tuple
    occurred_at: int


class _Time(int):
    """Microseconds that are written as a time."""


def case_text(server, complaint, *, account=None, listings=None):
    """`account` and `listings` are what the case states, if not the truth."""
    terms, start, end = server.terms, _Time(server.scene.beats[0]), _Time(server.end + SECOND)

    def clock(when, separator=" "):
        return moment(when).astimezone(terms.zone).replace(tzinfo=None).isoformat(separator)

    def value(each):
        if isinstance(each, _Time):
            return clock(each, "T")
        if isinstance(each, dict):
            return f"{{ {', '.join(pairs(each))} }}"
        if isinstance(each, tuple | list):
            return f"[{', '.join(map(value, each))}]"
        if isinstance(each, int):
            return str(each).lower()
        return f'"""\n{each}\n"""' if "\n" in _cell(each) else f'"{_cell(each)}"'

    def pairs(keys):
        return [f"{key} = {value(each)}" for key, each in keys.items() if each is not None]

    def csv(rows):
        columns = list(dict.fromkeys(name for row in rows for name, each in row.items() if each is not None))
        lines = [[clock(row["time"]), *(_cell(row.get(name)) for name in columns[1:])] for row in rows]
        return "\n".join(map(",".join, [columns, *lines]))

    stated = vars(account or server.account) | ({"stop_out_level": None} if terms.stop_out_percent else {})
    # Lateness is waived over several nights, so that the merits decide.
    lodged = {"occurred_at": _Time(complaint.occurred_at), "lodged_at": end, "waived": server.scene.name == "nights"}
    tables = [
        ("", {"rulebook": terms.name, "time_zone": terms.zone.key, "decided_at": end}),
        ("[account]", {"login": "7001", **stated}),
        *((f"[instruments.{name}]", _instrument(each)) for name, each in (listings or server.market.listings).items()),
        ("[complaint]", vars(complaint) | lodged),
        ("[[log]]", {"covers_from": start, "covers_until": end, "text": csv(server.rows)}),
    ]
    for symbol, ticks in server.market.raw.items():
        price = server.market.listings[symbol].first.price
        rows = [{"time": t.time, "bid": price(t.bid), "ask": price(t.ask)} for t in ticks if t.time <= server.end]
        tables.append(("[[quotes]]", {"symbol": symbol, "text": csv(rows)}))
    return "\n\n".join("\n".join([heading, *pairs(keys)]) for heading, keys in tables).lstrip() + "\n"


def _instrument(listing):
    return vars(listing.first) | {
        "changes": [{"at": _Time(at), **settings} for at, settings in listing.changes] or None,
        "rolls": [{"at": _Time(at), "gap": listing.first.price(gap)} for at, gap in listing.rolls] or None,
        "known_from": listing.known_from and _Time(listing.known_from),
    }


def _cell(value):
    if isinstance(value, Fraction):
        return format(decimal(value), "f")
    return "" if value is None else str(value)
