"""Seeded runs of an honest or a faulty server, on an account and a market drawn at random."""

from fractions import Fraction
from functools import lru_cache
from random import Random

from tests.simulation.account import Settings
from tests.simulation.back_office import BackOffice
from tests.simulation.client import Client
from tests.simulation.faults import PLOTS
from tests.simulation.faults.plots import FaultyServer
from tests.simulation.market import TRADED, random_market
from tests.simulation.reference import BUY, SELL
from tests.simulation.server import Server
from tests.simulation.terms import MILLISECOND, SECOND, TERMS

SCENES = ("day", "day", "night", "weekend")
# Of every 100 honest runs, those in which the rules may ask for a review although the server did nothing wrong.
HARD_SCENES = {"bars only": 1, "a break in the quotes": 5, "wide spreads": 10}


@lru_cache(maxsize=128)
def honest_run(rulebook, seed, *, symbols=TRADED, **fixed):
    random, terms, hard = Random(f"{rulebook} {seed}"), TERMS[rulebook], hard_scene(seed)
    scene = "break" if hard == "a break in the quotes" else random.choice(SCENES)
    settings = random_settings(
        random, terms, **{"thin": random.random() < 0.5, "bars_only": hard == "bars only"} | fixed
    )
    market = random_market(random, terms, scene=scene, symbols=symbols, wide_spreads=hard == "wide spreads")
    return run(Server(terms, settings, market, random))


def hard_scene(seed):
    """Dealt out by the seed and not drawn, so that each hundred runs hold exactly the stated shares."""
    scenes = [name for name, share in HARD_SCENES.items() for _ in range(share)]
    # 37 shares no factor with 100, and spreads them through the hundred.
    place = (37 * seed + 50) % 100
    return scenes[place] if place < len(scenes) else None


@lru_cache(maxsize=128)
def faulty_run(rulebook, name, seed, *, symbols=TRADED):
    """Runs afresh until each fault finds its occasion, and what is owed follows from the rules."""
    terms = TERMS[rulebook]
    for attempt in range(2000):
        random, plot = Random(f"{rulebook} {name} {seed} {attempt}"), PLOTS[name]
        faults = plot.cast(random)
        needs = {"netting": False, "thin": random.random() < 0.15, "scenes": SCENES, "spikes": 0.002}
        for each in (*faults, plot):
            needs |= each.needs
        scene, spikes = random.choice(needs.pop("scenes")), needs.pop("spikes")
        settings = random_settings(random, terms, **needs)
        market = random_market(random, terms, scene=scene, symbols=symbols, spikes=spikes)
        server = run(FaultyServer(terms, settings, market, random, plot, faults))
        if server.owed():
            return server
    raise AssertionError(f"{name} found no occasion under {rulebook}")


def plots_in_turn(rulebooks_each, plots=PLOTS):
    """Pairs of a rulebook and a plot, for when there is no time to try each plot under all five."""
    for place, (name, plot) in enumerate(plots.items()):
        suited = [terms.name for terms in TERMS.values() if plot.suits(terms)]
        yield from ((suited[(place + 2 * turn) % len(suited)], name) for turn in range(rulebooks_each))


def random_settings(random, terms, *, thin, **fixed):
    def chance(share):
        return random.random() < share

    netting = fixed.pop("netting", terms.may_net and chance(0.3))
    mt5 = terms.family == "2020" and (netting or chance(0.4))
    drawn = {
        "balance": random.randint(300, 1500) if thin else 10_000_000,
        "leverage": random.choice((500, 500, 1000)) if thin else 100,
        "stop_out_percent": terms.stop_out_percent or random.choice((20, 50, 80)),
        "stop_level": random.choice((0, 5, 15)),
        "hedged_margin": random.choice((Fraction(1), Fraction(1, 2), Fraction(1, 4))),
        "commission": random.choice((0, 0, 7)),
        "commission_each_side": netting or chance(0.3),
        "swap_points": {side: Fraction(random.choice((-123, -65, -20, 12, 48)), 10) for side in (BUY, SELL)},
        "triple_day": 2 if terms.family == "grand" else random.choice((2, 4)),
        "whole_seconds": chance(0.5),
        "logs_triggers": chance(0.3),
        "logs_results": chance(0.5),
        "slowest": random.choice((MILLISECOND, 300 * MILLISECOND, SECOND if terms.has_book else 14 * SECOND)),
        "renumbers": not (netting or mt5 or terms.has_book) and chance(0.6),
        "splits_fills": chance(0.3),
        "rate": random.choice(("mid", "mid", "mid", "bid", "ask", "worse")),
        "carries_over": chance(0.25),
        "changes_leverage": chance(0.2),
        "moves_money": chance(0.3),
        "bars_only": False,
    } | fixed
    # Only the log can say which rate was booked, if it was not the mid or a whole second holds several.
    drawn["logs_results"] |= drawn["whole_seconds"] or drawn["rate"] != "mid"
    return Settings(thin=thin, netting=netting, mt5=mt5, **drawn)


def run(server):
    BackOffice(server, server.random).plan()
    Client(server, server.random).plan()
    server.run()
    return server
