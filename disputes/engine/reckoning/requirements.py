"""What a rule says should have been booked. A requirement names deals and prices, and leaves the sums to `pricing`."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Literal

from disputes.engine.replay.trades import Fill, Role, Trade
from disputes.engine.verdict import Remedy

if TYPE_CHECKING:
    from disputes.engine.rules.execution import Execution
    from disputes.engine.rules.remedies import Due


@dataclass(frozen=True, eq=False)
class Repriced:
    """The deal stands, at the price `due`, in points."""

    execution: "Execution"
    due: Fraction
    may_debit: bool = False
    # When the difference is converted, if not at the deal.
    moment: tuple[int, int] | None = None
    # The loss is known by this deal, whichever ticket was complained of.
    names_the_loss: bool = False


@dataclass(frozen=True, eq=False)
class NotOpened:
    """This volume should never have been opened."""

    execution: "Execution"


@dataclass(frozen=True, eq=False)
class NotClosed:
    """This volume should have stayed open."""

    execution: "Execution"
    stop_out: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Closed:
    """This much of a position should have been closed at that moment, which was after the log's row `after_step`."""

    trade: Trade
    due: "Due"
    since_us: int
    after_step: int
    # None is all that was open.
    lots: Decimal | None = None
    # The level, as booked, that should have closed it.
    missed: Role | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Levels:
    """From that moment the stop loss or take profit should have stood so. A price of 0 removes it."""

    trade: Trade
    prices: Mapping[Role, Decimal]
    since_us: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Owed:
    """A sum that was booked wrongly, or an instruction to carry out."""

    remedy: Remedy
    # The position that it is part of, so that undoing the position or its `closes` leaves that much less owing.
    trade: Trade | None = None
    closes: tuple[Fill, ...] = ()
    part: Literal["result", "swap", "commission", "levels", "order", "deficit"] | None = None


Requirement = Repriced | NotOpened | NotClosed | Closed | Levels | Owed


def undoing(execution: "Execution", *, stop_out: bool = False) -> Requirement:
    return NotClosed(execution, stop_out) if execution.is_close else NotOpened(execution)


def trade_of(requirement: Requirement) -> Trade | None:
    return requirement.trade if isinstance(requirement, Closed | Levels | Owed) else requirement.execution.trade
