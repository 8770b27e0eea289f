"""Honest runs whose case states a wrong setting. None may be upheld.

Either the server prints its own figures, or the case says that it does not know the settings of that time.
`shows` gives the rows that contradict the case, and a complaint about one of those must go to review.
"""

from dataclasses import replace
from fractions import Fraction

from tests.simulation.platform.catalogue import SHARES
from tests.simulation.platform.protections import STARTS
from tests.simulation.platform.scenes import Needs
from tests.simulation.platform.server import COMMENTS
from tests.simulation.platform.themes import (
    DAYTIME,
    FEE,
    FUTURES,
    NIGHTS,
    THEMES,
    Theme,
    converted,
    restated,
    results,
    rows,
    stop_outs,
    swaps,
)
from tests.simulation.terms import DAY

_PRINTED = Needs(comments=COMMENTS, logs_results=True, stop_losses=(False,))
_SILENT = replace(_PRINTED, comments=("",))
_TENTH, _HALF = Fraction(1, 10), Fraction(1, 2)


def _setting(*, known_later=False, **wrong):
    """Each value is a function of the true settings."""

    def states(server):
        true = server.market.listings[server.scene.symbol].first
        first = replace(true, **{key: value(true) for key, value in wrong.items()})
        return restated(server, first=first, known_from=server.end + 30 * DAY if known_later else None)

    return states


def _account(**wrong):
    return lambda server: {"account": replace(server.account, **{k: v(server.account) for k, v in wrong.items()})}


def _size(factor):
    return _setting(contract_size=lambda true: true.contract_size * factor)


def _rate(factor, **more):
    return _setting(margin_rate=lambda true: (true.margin_rate or 1) * factor, **more)


def _none(true):
    return None


def _closed_after_a_swap(server):
    return swaps(server) and not server.positions and results(server)


_BY_SIZE = replace(_PRINTED, modes=("forex", "cfd", "cfd_leverage"))
_HEDGED = THEMES["hedged share"].shows
MISSTATEMENTS = {
    "margin mode left out": Theme(
        replace(_PRINTED, modes=("cfd", "cfd_index", "forex_no_leverage")), stop_outs, _setting(margin_mode=_none)
    ),
    "margin rate too low": Theme(_PRINTED, stop_outs, _rate(_HALF)),
    "margin rate too high": Theme(_PRINTED, stop_outs, _rate(Fraction(3))),
    "margin per lot too low": Theme(
        replace(_PRINTED, per_lot=True), stop_outs, _setting(margin_per_lot=lambda true: true.margin_per_lot / 2)
    ),
    "margin change left out": Theme(
        replace(_PRINTED, changes=("margin",)),
        THEMES["margin changed"].shows,
        lambda server: restated(server, changes=()),
    ),
    "hedged share too low": Theme(
        replace(_PRINTED, shares=SHARES[2:]), _HEDGED, _setting(hedged_margin=lambda true: SHARES[0])
    ),
    "leverage too high": Theme(
        replace(_PRINTED, modes=("forex", "cfd_leverage")), stop_outs, _account(leverage=lambda true: 5 * true.leverage)
    ),
    "balance too high": Theme(_PRINTED, stop_outs, _account(balance=lambda true: 2 * true.balance)),
    "contract size too small": Theme(_BY_SIZE, stop_outs, _size(_TENTH)),
    "contract size too small, with swaps": Theme(
        replace(_BY_SIZE, scenes=("nights",)), _closed_after_a_swap, _size(_TENTH)
    ),
    "contract size too large, protected": Theme(replace(_BY_SIZE, protections=tuple(STARTS)), stop_outs, _size(10)),
    "balance too low, protected": Theme(
        replace(_PRINTED, protections=tuple(STARTS)), stop_outs, _account(balance=lambda true: true.balance / 2)
    ),
    "tick value too high": Theme(FUTURES, results, _setting(tick_value=lambda true: 2 * true.tick_value)),
    "conversion fee left out": Theme(FEE, converted, _account(conversion_fee=_none)),
    "swap known from later": Theme(
        NIGHTS,
        swaps,
        _setting(known_later=True, swap_long=lambda true: 2 * true.swap_long, swap_short=lambda true: -true.swap_short),
    ),
    "commission known from later": Theme(
        replace(DAYTIME, commission=True),
        lambda server: rows(server, "open"),
        _setting(known_later=True, commission=lambda true: 1),
    ),
}
# No figure contradicts these, so a stop out that is due either way may be rejected.
UNKNOWNS = {
    "hedged share not stated": Theme(replace(_SILENT, shares=SHARES), _HEDGED, _setting(hedged_margin=_none)),
    "margin known from later": Theme(_SILENT, stop_outs, _rate(_HALF, known_later=True)),
}
MISSTATEMENTS |= UNKNOWNS
