"""The keys of a case file. docs/case-files.md explains them."""

import re
import unicodedata
from collections.abc import Callable
from datetime import UTC, date, datetime, time, tzinfo
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, WrapValidator, model_validator

from brokerage.formats.times import parse_time
from brokerage.market.accounts import Platform, Protection, TierBasis, Unproven
from brokerage.market.events import LogKind, OrderType, Side
from brokerage.market.formulas import MarginMode, SwapMode
from brokerage.market.incidents import IncidentKind
from brokerage.market.instruments import LARGER_LEG, AssetClass, RetailClass
from disputes.engine.case import Claim, ComplaintKind, Party
from disputes.engine.rulebook import Channel, Tiers, Weekday, ZoneName
from disputes.engine.toml_input import Number, Positive, Table, Word
from disputes.engine.verdict import Basis, RemedyKind

FORMAT_VERSION = 1


def _moment(value: Any) -> datetime:
    if isinstance(value, str):
        value = parse_time(value).wall
    if not isinstance(value, date):
        raise ValueError(f"expected a date and time, such as 2024-03-05T10:05:00, not {value!r}")
    if not 1970 < value.year < 2200:
        raise ValueError(f"the year {value.year} is out of range")
    return value if isinstance(value, datetime) else datetime.combine(value, time.min)


def _currency(text: str) -> str:
    code = unicodedata.normalize("NFKC", text).upper()
    if not re.fullmatch(r"[A-Z]{3,5}", code):
        raise ValueError(f"expected a currency's code, such as USD, not {text!r}")
    return code


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _share_or_larger_leg(value: Any, as_number: Callable[[Any], Decimal]) -> Any:
    if isinstance(value, str) and re.search("[a-z]{3}", value := value.strip().lower()):
        if re.sub(r"[ -]", "_", value) != LARGER_LEG:
            raise ValueError(f"expected a share from 0 to 1, or {LARGER_LEG!r}, not {value!r}")
        return LARGER_LEG
    return as_number(value)


def _none_is_nothing(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower() in ("", "none") else value


def in_utc(moment: datetime, zone: tzinfo) -> datetime:
    """A time with no offset is in platform time."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


Moment = Annotated[datetime, BeforeValidator(_moment)]
Day = Annotated[date, BeforeValidator(lambda value: _moment(value).date())]
Code = Annotated[str, Field(min_length=1), AfterValidator(str.upper)]
Currency = Annotated[str, AfterValidator(_currency)]
Ticket = Annotated[str, AfterValidator(lambda text: text.lstrip("#").strip())]
Leverage = Annotated[
    int, BeforeValidator(lambda value: value.removeprefix("1:") if isinstance(value, str) else value), Field(gt=0)
]
Many = BeforeValidator(_listed)


class HoldingShape(Table):
    ticket: Ticket
    symbol: str
    side: Annotated[Side, Word]
    volume: Positive
    price: Number
    opened_at: Moment
    order_type: Annotated[OrderType, Word] | None = None
    stop_loss: Number | None = None
    take_profit: Number | None = None
    accrued: Number = Decimal(0)


class LeverageChangeShape(Table):
    at: Moment
    leverage: Leverage


class FreezeShape(Table):
    start: Moment
    end: Moment | None = None


class DeficitShape(Table):
    login: str
    at: Moment
    amount: Positive


class PrintedShape(Table):
    at: Moment
    balance: Number
    margin: Number | None = None
    accrued: Number = Decimal(0)


class AccountSettingsShape(Table):
    stop_out_level: Annotated[Number, Field(ge=0)] | None = None
    protection: Annotated[Annotated[Protection, Word] | None, BeforeValidator(_none_is_nothing)] = None
    conversion_fee: Number | None = None


class ChangeShape(Table):
    at: Moment
    # Settings that are no longer given from then on.
    cleared: Annotated[tuple[str, ...], Many] = ()


class AccountChangeShape(AccountSettingsShape, ChangeShape):
    pass


class AccountShape(AccountSettingsShape):
    login: str
    currency: Currency
    leverage: Leverage | None = None
    balance: Number | None = None
    credit: Number = Decimal(0)
    snapshot_at: Moment | None = None
    holdings: tuple[HoldingShape, ...] = ()
    platform: Annotated[Platform, Word] | None = None
    netting: bool = False
    leverage_changes: tuple[LeverageChangeShape, ...] = ()
    tier_basis: Annotated[TierBasis, Word] | None = None
    leverage_tiers: Tiers = ()
    max_volume: Positive | None = None
    max_orders: int | None = Field(default=None, gt=0)
    freezes: tuple[FreezeShape, ...] = ()
    deficits: tuple[DeficitShape, ...] = ()
    changes: tuple[AccountChangeShape, ...] = ()
    printed: tuple[PrintedShape, ...] = ()
    unproven: tuple[Annotated[Unproven, Word], ...] = ()


class DividendShape(Table):
    ex_date: Day
    amount: Number


class RollShape(Table):
    at: Moment
    gap: Number


class SplitShape(Table):
    at: Moment
    ratio: Number


class SettingsShape(Table):
    contract_size: Positive | None = None
    stop_level: int = Field(default=0, ge=0)
    hedged_margin: Annotated[Number, Field(ge=0, le=1), WrapValidator(_share_or_larger_leg)] | None = None
    swap_long: Number | None = None
    swap_short: Number | None = None
    triple_swap_day: Weekday | None = None
    commission: Annotated[Number, Field(ge=0)] | None = None
    leverage: Leverage | None = None
    sessions: Annotated[tuple[str, ...], Many] = ()
    sessions_time_zone: ZoneName | None = None
    margin_mode: Annotated[MarginMode, Word] | None = None
    margin_per_lot: Number | None = None
    margin_rate: Number | None = None
    tick_value: Number | None = None
    tick_size: Number | None = None
    swap_mode: Annotated[SwapMode, Word] | None = None
    swap_currency: Currency | None = None
    swap_days: tuple[Number, ...] | None = None
    bid_markup: int | None = None
    ask_markup: int | None = None
    max_spread: int | None = None
    retail_class: Annotated[RetailClass, Word] | None = None


class InstrumentChangeShape(SettingsShape, ChangeShape):
    pass


class InstrumentShape(SettingsShape):
    base: Code
    quote: Currency
    digits: int = Field(ge=0, le=10)
    contract_size: Positive
    asset_class: Annotated[AssetClass, Word] | None = None
    close_only_from: Moment | None = None
    expires_at: Moment | None = None
    dividends: tuple[DividendShape, ...] = ()
    rolls: tuple[RollShape, ...] = ()
    splits: tuple[SplitShape, ...] = ()
    changes: tuple[InstrumentChangeShape, ...] = ()
    known_from: Moment | None = None
    learned_at: dict[str, Moment] = {}


class ComplaintShape(Table):
    kind: Annotated[ComplaintKind, Word]
    tickets: Annotated[tuple[Ticket, ...], Many] = ()
    occurred_at: Moment
    lodged_at: Moment
    initiated_by: Annotated[Party, Word] = Party.CLIENT
    channel: Annotated[Channel, Word] = Channel.PERSONAL_AREA
    missing_fields: Annotated[tuple[str, ...], Many] = ()
    waived: bool = False
    relies_on: Annotated[tuple[str, ...], Many] = ()
    claims: Annotated[tuple[Annotated[Claim, Word], ...], Many] = ()
    abusive: bool = False
    extended: bool = False


class IncidentShape(Table):
    kind: Annotated[IncidentKind, Word]
    start: Moment
    end: Moment
    symbol: str = ""


class UnreadShape(Table):
    time: Moment | None = None
    text: str
    login: str = ""
    file: str = ""
    line: int = 0


class EvidenceShape(Table, str_strip_whitespace=False):
    text: str | None = None
    file: str | None = None
    time_zone: ZoneName | None = None
    date: Day | None = None
    date_order: Annotated[Literal["dmy", "mdy"], Word] | None = None
    encoding: str = ""
    covers_from: Moment | None = None
    covers_until: Moment | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> "EvidenceShape":
        if (self.text is None) == (self.file is None):
            raise ValueError("give either `text` or `file`")
        return self


class LogShape(EvidenceShape):
    patterns: Annotated[tuple[str, ...], Many] = ()
    # An evidence file keeps every log in the plain format, and says with these what it was.
    kind: Annotated[LogKind, Word] | None = None
    shows_money: bool | None = None
    unread: tuple[UnreadShape, ...] = ()


class QuotesShape(EvidenceShape):
    symbol: str


class PriorRemedyShape(Table, extra="ignore"):
    kind: Annotated[RemedyKind, Word]
    ticket: Ticket | None = None
    amount: Number | None = None
    price: Number | None = None
    volume: Number | None = None
    original_ticket: str | None = None
    occurred_at: Moment | None = None
    basis: Annotated[Basis, Word] | None = None
    already_paid: Number | None = None
    priced_through: Moment | None = None
    posted_at: Moment | None = None
    tickets: Annotated[tuple[Ticket, ...], Many] | None = None
    for_this_loss: bool | None = None

    @model_validator(mode="after")
    def _payment_has_its_sum(self) -> "PriorRemedyShape":
        if self.kind.is_payment and self.amount is None:
            raise ValueError(f"a {self.kind} needs its `amount`")
        return self


class CaseShape(Table):
    format_version: int = FORMAT_VERSION
    rulebook: str
    time_zone: ZoneName | None = None
    decided_at: Moment
    holidays: Annotated[tuple[Day, ...], Many] = ()
    account: AccountShape
    instruments: dict[str, InstrumentShape] = {}
    complaint: ComplaintShape
    incidents: Annotated[tuple[IncidentShape, ...], Many] = ()
    log: Annotated[tuple[LogShape, ...], Many] = ()
    quotes: Annotated[tuple[QuotesShape, ...], Many] = ()
    prior_remedies: Annotated[tuple[PriorRemedyShape, ...], Many] = ()
    expected: Any = None
