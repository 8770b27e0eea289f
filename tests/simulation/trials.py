"""Seeded runs of an honest or a faulty server, and how the engine's verdicts on them are marked."""

from fractions import Fraction
from random import Random

from tests.simulation.account import Settings
from tests.simulation.cases import case_of, complaint
from tests.simulation.client import Client
from tests.simulation.faults import FAULTS
from tests.simulation.market import CONTRACTS, TRADED, moment, random_market
from tests.simulation.reference import BUY, SELL
from tests.simulation.server import Server
from tests.simulation.terms import MILLISECOND, SECOND, TERMS

KINDS = ("executed_wrongly", "wrong_price", "not_executed", "instruction", "stop_out", "swap")
SCENES = ("day", "day", "night", "weekend")
_NEEDS_THIN_BALANCE = ("spike stops out", "early stop out", "out of order", "wrong stop out price")


def honest_run(rulebook, seed, *, symbols=TRADED, whole_seconds=None):
    random = Random(f"{rulebook} {seed}")
    scene = "break" if random.random() < 0.05 else random.choice(SCENES)
    return _run(Server, TERMS[rulebook], random, random.random() < 0.5, whole_seconds, scene=scene, symbols=symbols)


def faulty_run(rulebook, fault, seed, *, symbols=TRADED):
    """Runs afresh until the fault finds its occasion."""
    for attempt in range(1000):
        random = Random(f"{rulebook} {fault} {seed} {attempt}")
        scene = random.choice(("night", "weekend") if fault == "wrong swap" else SCENES)
        thin = fault in _NEEDS_THIN_BALANCE or random.random() < 0.15
        spikes = 0.012 if "spike" in fault else 0.002
        server = _run(FAULTS[fault], TERMS[rulebook], random, thin, scene=scene, symbols=symbols, spikes=spikes)
        if server.struck_at and server.owed():
            return server
    raise AssertionError(f"{fault} found no occasion under {rulebook}")


def _run(server_class, terms, random, thin, whole_seconds=None, **market):
    settings = Settings(
        balance=random.randint(300, 1500) if thin else 10_000_000,
        thin=thin,
        leverage=random.choice((500, 500, 1000)) if thin else 100,
        stop_out_percent=terms.stop_out_percent or random.choice((20, 50, 80)),
        mt5=terms.family == "2020" and random.random() < 0.5,
        stop_level=random.choice((0, 5, 15)),
        hedged_margin=random.choice((Fraction(1), Fraction(1, 2), Fraction(1, 4))),
        commission=random.choice((0, 0, 7)),
        swap_points={side: Fraction(random.choice((-123, -65, -20, 12, 48)), 10) for side in (BUY, SELL)},
        triple_day=2 if terms.family == "grand" else random.choice((2, 4)),
        whole_seconds=random.random() < 0.5 if whole_seconds is None else whole_seconds,
        logs_triggers=random.random() < 0.3,
        logs_results=random.random() < 0.5,
        slowest=random.choice((MILLISECOND, 300 * MILLISECOND, SECOND if terms.has_book else 14 * SECOND)),
    )
    server = server_class(terms, settings, random_market(random, terms, **market), random)
    Client(server, random).plan()
    server.run()
    return server


def honest_cases(server):
    """A complaint of some kind about some moment of each ticket, and one about each refusal that has no ticket."""
    random, events = Random(len(server.journal.events)), server.journal.events
    for ticket in dict.fromkeys(event.ticket for event in events if event.ticket):
        when = random.choice([event.time for event in events if event.ticket == ticket])
        lodged = complaint(server, random.choice(KINDS), [ticket], when, by_company=random.random() < 0.2)
        yield case_of(server, lodged)
    for event in events:
        if event.kind == "reject" and not event.ticket:
            yield case_of(server, complaint(server, "instruction", [], event.time))


def faulty_case(server):
    when = moment(server.journal.earliest(server.struck_at))
    return case_of(server, complaint(server, server.complaint_kind, server.tickets, when, by_company=server.by_company))


def finds_a_breach(verdict):
    return verdict.outcome == "upheld" or any(finding.standing == "breach" for finding in verdict.findings)


def objections(verdict, server):
    """What is wrong with a verdict on an honest server.

    A review is needed only for a break in the quotes, or for an order triggered just before the decision.
    """
    excuses = {"too_early", *("quotes_missing", "rate_missing") * (server.market.scene == "break")}
    doubts = [each for each in verdict.findings if each.standing in ("breach", "judgement", "missing_evidence")]
    reasons = {each.obstacle.code if each.obstacle else each.code for each in doubts}
    needed = verdict.outcome == "needs_review" and reasons and reasons <= excuses
    if not finds_a_breach(verdict) and (verdict.outcome == "rejected" or needed):
        return []
    return [(verdict.outcome, reasons)]


def is_what_is_owed(verdict, server):
    scale = 10 ** CONTRACTS[server.victim.symbol].digits

    def matches(owed):
        if verdict.outcome != owed.outcome or len(verdict.remedies) != bool(owed.remedy):
            return False
        return all(
            remedy.kind == owed.remedy
            and remedy.ticket in (server.tickets or (None,))
            and owed.amount in (None, Fraction(remedy.amount or 0))
            and owed.price in (None, Fraction(remedy.price or 0) * scale)
            for remedy in verdict.remedies
        )

    return any(map(matches, server.owed()))
