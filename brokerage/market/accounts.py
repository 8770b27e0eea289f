"""A trading account, as far as a verdict depends on it."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from brokerage.market.dated import Dated
from brokerage.market.events import OrderType, Side

# Those that may change with time. The leverage has a list of its own.
ACCOUNT_SETTINGS = ("stop_out_level", "protection", "conversion_fee")


class Platform(StrEnum):
    MT4 = "mt4"
    MT5 = "mt5"


class Protection(StrEnum):
    """Whose rules for retail clients hold for an account."""

    ESMA = "esma"
    FCA = "fca"
    ASIC = "asic"


class Unproven(StrEnum):
    """What is not known of an account, although a case needs some value for it."""

    TERMS = "terms"
    LEVERAGE = "leverage"
    # Taken as zero before the first row, which is a deposit.
    BALANCE = "balance"
    # The platform counts it as a sum of money, so the rulebook's percentage does not stand in for it.
    STOP_OUT_LEVEL = "stop_out_level"
    # Its group may be quoted, charged or margined otherwise than the instruments say.
    GROUP_SETTINGS = "group_settings"


class TierBasis(StrEnum):
    # Each slice of the open positions' value takes its own tier's leverage.
    EXPOSURE = "exposure"
    # The balance picks one tier for all positions.
    BALANCE = "balance"


@dataclass(frozen=True, kw_only=True)
class LeverageTier:
    """`up_to` is in the account's currency, and None for the last tier."""

    leverage: int
    up_to: Decimal | None = None


@dataclass(frozen=True, kw_only=True)
class LeverageChange:
    at: datetime
    leverage: int


@dataclass(frozen=True, kw_only=True)
class Freeze:
    start: datetime
    end: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class Deficit:
    """A negative balance on another account of the same client, as a positive sum in this one's currency."""

    login: str
    at: datetime
    amount: Decimal


@dataclass(frozen=True, kw_only=True)
class Holding:
    """A position that was open, or (with `order_type`) an order that was waiting, when a snapshot was taken."""

    ticket: str
    symbol: str
    side: Side
    volume: Decimal
    price: Decimal
    opened_at: datetime
    order_type: OrderType | None = None
    stop_loss: Decimal | None = None
    take_profit: Decimal | None = None
    # Accrued and not yet part of the snapshot's balance: swap, and on MT4 commission too.
    accrued: Decimal = Decimal(0)


@dataclass(frozen=True, kw_only=True)
class PrintedState:
    """The figures at the foot of a statement."""

    at: datetime
    balance: Decimal
    margin: Decimal | None = None
    # Of the positions then open, and not yet part of the balance.
    accrued: Decimal = Decimal(0)


@dataclass(frozen=True, kw_only=True)
class Account(Dated):
    login: str
    currency: str
    # Before the first of `leverage_changes`. 0 where it is not known.
    leverage: int
    # None where it is not known: it is never taken as zero.
    balance: Decimal | None = None
    credit: Decimal = Decimal(0)
    # When the balance and the holdings stood so. None means just before the log's first row.
    snapshot_at: datetime | None = None
    holdings: tuple[Holding, ...] = ()
    platform: Platform | None = None
    netting: bool = False
    stop_out_level: Decimal | None = None
    leverage_changes: tuple[LeverageChange, ...] = ()
    # With a basis and no tiers of its own, the account takes the rulebook's.
    tier_basis: TierBasis | None = None
    leverage_tiers: tuple[LeverageTier, ...] = ()
    max_volume: Decimal | None = None
    max_orders: int | None = None
    freezes: tuple[Freeze, ...] = ()
    deficits: tuple[Deficit, ...] = ()
    protection: Protection | None = None
    # Per cent of each converted result.
    conversion_fee: Decimal | None = None
    # What statements show of later moments, to check the replay against.
    printed: tuple[PrintedState, ...] = ()
    unproven: tuple[Unproven, ...] = ()
