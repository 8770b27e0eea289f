"""Seeded runs, the complaints about them, and the marks that the engine's verdicts earn."""

from dataclasses import replace
from functools import lru_cache
from random import Random

from disputes.engine.files.case_reader import parse_case
from tests.simulation.faults.owed import REJECTED, REVIEW
from tests.simulation.marks import mark_of, offered, total
from tests.simulation.platform.case_text import Complaint, case_text
from tests.simulation.platform.faults import PLOTS
from tests.simulation.platform.misstatements import MISSTATEMENTS, UNKNOWNS
from tests.simulation.platform.scenes import random_scene
from tests.simulation.platform.server import Server
from tests.simulation.platform.themes import THEMES, rows
from tests.simulation.properties import judge
from tests.simulation.terms import TERMS
from tests.simulation.trials import TRADING_KINDS

_KINDS = {"open": "charge", "close": "wrong_price", "swap": "swap", "place": "executed_wrongly"}


def _first_run(rulebook, name, seed, server_class, needs, shows):
    for attempt in range(1000):
        random = Random(f"{rulebook} {name} {seed} {attempt}")
        scene = random_scene(random, TERMS[rulebook], needs)
        # Spikes are the other server's business.
        if not any(feed.errors for feed in scene.market.feeds.values()):
            server = server_class(scene, random).run()
            if server.rows and shows(server):
                return server
    raise AssertionError(f"{name} found no occasion under {rulebook}")


@lru_cache(maxsize=128)
def honest_run(rulebook, name, seed):
    theme = (THEMES | MISSTATEMENTS)[name]
    return _first_run(rulebook, name, seed, Server, theme.needs, theme.shows)


def faulty_run(rulebook, name, seed):
    plot = PLOTS[name]
    return _first_run(rulebook, name, seed, plot.server, replace(plot.needs, exact=True), lambda server: server.owed())


def honest_cases(rulebook, name, seed):
    """A complaint of any kind about some row of each ticket, and one about each refusal."""
    server = honest_run(rulebook, name, seed)
    random, stated = Random(len(server.rows)), THEMES[name].states(server)
    for ticket in dict.fromkeys(row["ticket"] for row in server.rows if "ticket" in row):
        row = random.choice([row for row in server.rows if row.get("ticket") == ticket])
        kind = random.choice((_kind(row), random.choice(TRADING_KINDS)))
        yield case_text(server, Complaint(kind, (ticket,), row["time"]), **stated)
    for row in server.rows:
        if row["event"] == "reject":
            yield case_text(server, Complaint("instruction", (), row["time"]), **stated)


def misstated_cases(rulebook, name, seed):
    """A complaint about each position's opening, first swap and close, with the outcomes that it may have."""
    server, theme = honest_run(rulebook, name, seed), MISSTATEMENTS[name]
    telling = [] if name in UNKNOWNS else theme.shows(server)
    for event in ("open", "swap", "close"):
        for ticket, row in {row["ticket"]: row for row in reversed(rows(server, event))}.items():
            text = case_text(server, Complaint(_kind(row), (ticket,), row["time"]), **theme.states(server))
            yield text, REVIEW if row in telling else REVIEW | REJECTED


def _kind(row):
    return "stop_out" if row.get("reason") == "stop_out" else _KINDS[row["event"]]


def faulty_case(server):
    return case_text(server, server.complaint)


def verdict_on(text):
    return judge(parse_case(text))


def mark_faulty(verdict, server):
    return mark_of(verdict, [owed for owed in server.owed() if _pays(verdict, owed, server.complaint.tickets)])


def _pays(verdict, owed, tickets):
    remedies = offered(verdict)
    if remedies is None:
        return not owed.priced
    # Credits may be added up or listed apart; anything else is done to the account, and must be just what is due.
    done = sorted((each.kind, each.ticket) for each in remedies if each.kind != "credit")
    return total(verdict) == owed.total and done == sorted((d.kind, *tickets) for d in owed.dues if d.kind != "credit")
