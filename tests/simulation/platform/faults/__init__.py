"""Each faulty server, with the run that it needs."""

from dataclasses import dataclass, replace

from tests.simulation.platform.catalogue import SHARES
from tests.simulation.platform.faults import prices, protections, stop_outs, sums
from tests.simulation.platform.protections import STARTS
from tests.simulation.platform.scenes import Needs
from tests.simulation.platform.server import COMMENTS
from tests.simulation.platform.specification import LARGER_LEG, MARGIN_MODES
from tests.simulation.platform.themes import DAYTIME, FEE, FUTURES, NIGHTS, ROLLS


@dataclass(frozen=True)
class Plot:
    server: type
    needs: Needs
    needs_a_dealer: bool = False

    def suits(self, terms):
        return not (self.needs_a_dealer and terms.has_book)


def _both(first, second):
    return type(f"{first.__name__}{second.__name__}", (first, second), {})


class _CapAndSlip(protections.BeyondTheCap, prices.SlippedExit):
    def owed(self):
        return super().owed() if self.answers else []


_SILENT = Needs(comments=("",), stop_losses=(False,))
_PRINTED = replace(_SILENT, comments=COMMENTS)
_MARKED_UP = replace(DAYTIME, marked_up=True)

PLOTS = {
    **{f"margin tripled, {m}": Plot(stop_outs.MarginTripled, replace(_SILENT, modes=(m,))) for m in MARGIN_MODES},
    "margin tripled, per lot": Plot(stop_outs.MarginTripled, replace(_SILENT, per_lot=True)),
    "margin tripled, and printed": Plot(stop_outs.MarginTripled, _PRINTED),
    "level tripled, and printed": Plot(stop_outs.LevelTripled, _PRINTED),
    "hedged share ignored": Plot(stop_outs.HedgeIgnored, replace(_SILENT, shares=SHARES[:2])),
    "larger leg ignored": Plot(stop_outs.HedgeIgnored, replace(_SILENT, shares=(LARGER_LEG,))),
    "old margin kept": Plot(stop_outs.StaleMargin, replace(_SILENT, changes=("margin",))),
    "tick value ignored": Plot(sums.TickValueIgnored, FUTURES),
    "future slipped": Plot(prices.SlippedExit, replace(FUTURES, one_position=True)),
    **{
        f"swap in {m} raised": Plot(sums.SwapRaised, replace(NIGHTS, swap_mode=m))
        for m in ("points", "money", "percent")
    },
    "swap of another day": Plot(sums.SwapOfAnotherDay, NIGHTS),
    "old swap kept": Plot(sums.StaleSwap, replace(NIGHTS, changes=("swap",))),
    "new swap too soon": Plot(sums.EarlySwap, replace(NIGHTS, changes=("swap",))),
    "roll booked wrongly": Plot(sums.WrongRoll, ROLLS),
    "conversion fee taken twice": Plot(sums.FeeTakenTwice, FEE),
    "old commission kept": Plot(sums.StaleCommission, replace(DAYTIME, commission=True, changes=("commission",))),
    "marked up twice": Plot(prices.MarkedUpTwice, _MARKED_UP),
    "old mark-up kept": Plot(prices.StaleMarkup, replace(_MARKED_UP, changes=("mark-up",))),
    "old stop level kept": Plot(prices.StaleStopLevel, replace(DAYTIME, changes=("stop level",)), needs_a_dealer=True),
    "slipped below zero": Plot(prices.SlippedBelowZero, Needs(scenes=("zero",), one_position=True)),
    "asic: hedge relieved": Plot(
        protections.HedgeRelieved, Needs(protections=("asic",), shares=SHARES[:2], cover=(70, 95))
    ),
}
for _name in STARTS:
    _retail = Needs(protections=(_name,))
    _one = replace(_retail, one_position=True, stop_losses=(False,))
    _crash, _short = replace(_retail, scenes=("crash",)), {"cover": (60, 95)}
    _plots = {
        "beyond the cap": Plot(protections.BeyondTheCap, replace(_retail, **_short)),
        "closed out late": Plot(protections.LateCloseOut, _one),
        "overdrawn": Plot(protections.Overdrawn, _crash),
        "overdrawn by a stop loss": Plot(protections.OverdrawnByAStopLoss, replace(_crash, stop_losses=(True,))),
        "partly made good": Plot(protections.PartlyMadeGood, _crash),
        "stopped out early": Plot(stop_outs.MarginTripled, replace(_SILENT, protections=(_name,))),
        "beyond the cap, and slipped": Plot(_CapAndSlip, replace(_one, **_short)),
        "beyond the cap, and overdrawn": Plot(
            _both(protections.OverdrawnAsWell, protections.BeyondTheCap), replace(_one, scenes=("crash",), **_short)
        ),
        "closed out late, and overdrawn": Plot(_both(protections.OverdrawnAsWell, protections.LateCloseOut), _one),
        "slipped, and overdrawn": Plot(
            _both(protections.OverdrawnAsWell, prices.SlippedExit), replace(_one, scenes=("crash",))
        ),
    }
    PLOTS |= {f"{_name}: {title}": plot for title, plot in _plots.items()}
