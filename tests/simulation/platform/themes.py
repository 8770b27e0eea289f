"""The honest runs. Each is drawn afresh until it shows what it is named for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from tests.simulation.platform.catalogue import SHARES
from tests.simulation.platform.protections import STARTS
from tests.simulation.platform.scenes import Needs
from tests.simulation.platform.specification import LARGER_LEG, MARGIN_MODES
from tests.simulation.terms import DAY

DAYTIME, NIGHTS = Needs(scenes=("day",)), Needs(scenes=("nights",))
ROLLS = replace(NIGHTS, symbols=("WTI", "UK100"), modes=("cfd", "cfd_leverage"), rolls=True)
FUTURES = replace(DAYTIME, modes=("futures",), logs_results=True)
FEE = replace(DAYTIME, fee=True, logs_results=True)
TOPICS = ("swap", "commission", "margin", "stop level", "mark-up")


@dataclass(frozen=True)
class Theme:
    needs: Needs
    shows: Callable
    # What the case states in place of the truth, as arguments of `case_text`.
    states: Callable = lambda server: {}

    def suits(self, terms):
        return True


def rows(server, event):
    tickets = {each.ticket for each in (*server.closed, *server.positions) if each.symbol == server.scene.symbol}
    return [row for row in server.rows if row["event"] == event and row.get("ticket") in tickets]


def stop_outs(server):
    return [row for row in rows(server, "close") if row["reason"] == "stop_out"]


def swaps(server):
    return rows(server, "swap")


def results(server):
    """Those large enough for a small share of them to outlast the rounding."""
    return [row for row in rows(server, "close") if abs(row["amount"]) > 20]


def converted(server):
    return results(server) if server.settings(server.scene.symbol).quote != server.account.currency else []


def restated(server, **facts):
    listings, symbol = server.market.listings, server.scene.symbol
    return {"listings": listings | {symbol: replace(listings[symbol], **facts)}}


def _changed_at(server):
    return server.market.listings[server.scene.symbol].changes[0][0]


def _either_side(event):
    return lambda server: len({row["time"] > _changed_at(server) for row in rows(server, event)}) == 2


def _stopped_out_hedged(server):
    def sides(when):
        held = [*server.positions, *(each for each in server.closed if each.closed_at >= when)]
        return {each.side for each in held if each.symbol == server.scene.symbol and each.opened_at < when}

    return [row for row in stop_outs(server) if len(sides(row["time"])) == 2]


def _stopped_out_since_the_change(server):
    return [row for row in stop_outs(server) if row["time"] > _changed_at(server)]


def _charged_at_the_weekend(server):
    weekend = [when for when, weekday in server.scene.rollovers if weekday == 5]
    return any(0 <= row["time"] - when < DAY // 2 for row in swaps(server) for when in weekend)


def _made_good(server):
    return server.rows[-1]["event"] == "balance"


THEMES = {
    **{f"margin mode {mode}": Theme(Needs(modes=(mode,)), stop_outs) for mode in MARGIN_MODES},
    "margin per lot": Theme(Needs(per_lot=True), stop_outs),
    "margin rate": Theme(Needs(rated=True, scenes=("slide", "crash")), stop_outs),
    "hedged share": Theme(Needs(shares=SHARES), _stopped_out_hedged),
    "larger leg": Theme(Needs(shares=(LARGER_LEG,)), _stopped_out_hedged),
    "tick value": Theme(FUTURES, results),
    **{f"swap in {mode}": Theme(replace(NIGHTS, swap_mode=mode), swaps) for mode in ("points", "money", "percent")},
    "swap at the weekend": Theme(replace(NIGHTS, symbols=("BTCUSD",)), _charged_at_the_weekend),
    "roll": Theme(ROLLS, lambda server: any(row["comment"] for row in swaps(server))),
    "conversion fee": Theme(FEE, converted),
    "mark-up": Theme(
        Needs(scenes=("day", "slide"), marked_up=True, stop_losses=(True,)),
        lambda server: any(each.reason == "stop_loss" for each in server.closed),
    ),
    "swap changed": Theme(replace(NIGHTS, changes=("swap",)), _either_side("swap")),
    "commission changed": Theme(replace(DAYTIME, commission=True, changes=("commission",)), _either_side("open")),
    "margin changed": Theme(Needs(changes=("margin",)), _stopped_out_since_the_change),
    "stop level changed": Theme(
        replace(DAYTIME, changes=("stop level",)),
        lambda server: (
            rows(server, "open")
            and len({row["event"] for row in server.rows} & {"place", "reject"}) > (not server.terms.has_book)
        ),
    ),
    "mark-up changed": Theme(replace(DAYTIME, marked_up=True, changes=("mark-up",)), _either_side("open")),
    "everything changed": Theme(Needs(scenes=("nights", "slide"), changes=TOPICS), lambda server: server.closed),
    "known from later, and the same before": Theme(
        replace(NIGHTS, commission=True), swaps, lambda server: restated(server, known_from=server.end + DAY)
    ),
    "prices through zero": Theme(
        Needs(scenes=("zero",)), lambda server: any(each.close_price <= 0 for each in server.closed)
    ),
}
for _name in STARTS:
    _protected = Needs(protections=(_name,))
    THEMES |= {
        f"{_name}: closed out in time": Theme(_protected, stop_outs),
        f"{_name}: hedged": Theme(replace(_protected, shares=(*SHARES, LARGER_LEG)), _stopped_out_hedged),
        f"{_name}: made good": Theme(replace(_protected, scenes=("crash",)), _made_good),
        f"{_name}: before it began": Theme(
            replace(_protected, scenes=("crash",), before_the_law=True), lambda server: server.cash < 0
        ),
    }
