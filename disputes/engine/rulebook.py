"""A rulebook: one broker's terms of business as data. `rulebooks/house.toml` explains every key."""

import re
from datetime import time
from enum import StrEnum
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from brokerage.market.accounts import LeverageTier
from brokerage.market.calendars import WEEKDAYS
from brokerage.market.zones import SECOND_US, parse_zone
from disputes.engine.toml_input import Number, Positive, Table, Word

FORMAT_VERSION = 1
_SLOT = re.compile(r"T\d+")


def _known_zone(name: str) -> str:
    return str(parse_zone(name))


def _known_weekday(name: str) -> str:
    if name not in WEEKDAYS:
        raise ValueError(f"expected a day of the week, such as 'wednesday', not {name!r}")
    return name


def _as_list(value: Any) -> Any:
    if isinstance(value, str):
        return [value]
    if not isinstance(value, list | tuple) or not all(isinstance(each, str) for each in value):
        raise ValueError('expected clause numbers in quotes, such as "5.20" or ["5.23(b)", "9.24"]')
    return value


class Channel(StrEnum):
    PERSONAL_AREA = "personal_area"
    EMAIL = "email"
    PHONE = "phone"
    POST = "post"


class PricePolicy(StrEnum):
    LEVEL = "level"
    FLOW = "flow"
    LEVEL_OR_FLOW = "level_or_flow"
    NEXT_QUOTE = "next_quote"
    LEVEL_OR_GAP_QUOTE = "level_or_gap_quote"

    @property
    def is_at_market(self) -> bool:
        """The order's own level is then no right price as such."""
        return self in (PricePolicy.FLOW, PricePolicy.NEXT_QUOTE)


class Treatment(StrEnum):
    CHECKED = "checked"
    JUDGEMENT = "judgement"
    NO_EFFECT = "no_effect"


class Tier(Table):
    leverage: int = Field(gt=0)
    up_to: Positive | None = None


def _rising(tiers: tuple[Tier, ...]) -> tuple[Tier, ...]:
    for lower, upper in pairwise(tiers):
        if lower.up_to is None or (upper.up_to is not None and upper.up_to <= lower.up_to):
            raise ValueError("tiers must be listed by rising `up_to`, and only the last may leave it out")
    return tiers


ZoneName = Annotated[str, AfterValidator(_known_zone)]
Weekday = Annotated[str, Word, AfterValidator(_known_weekday)]
Tiers = Annotated[tuple[Tier, ...], AfterValidator(_rising)]
Phrases = tuple[Annotated[str, Field(min_length=1)], ...]
Days = Annotated[int, Field(ge=0, le=3650)]
Seconds = Annotated[int, Field(ge=0, le=10_000_000)]
Order = Annotated[Literal["largest_loss", "largest_margin", "any"], Word]
Undoing = Annotated[Literal["reopen_then_best_quote", "reopen", "void", "valid_quote"], Word]
CarryingOut = Annotated[Literal["carry_out", "review"], Word]


def tier_values(tiers: tuple[Tier, ...]) -> tuple[LeverageTier, ...]:
    return tuple(LeverageTier(leverage=tier.leverage, up_to=tier.up_to) for tier in tiers)


class Procedure(Table):
    lodge_within_days: Days | None = None
    decide_within_days: Days | None = None
    extended_decide_within_days: Days | None = None
    act_within_days: Days | None = None
    company_within_days: Days | None = None
    channels: tuple[Annotated[Channel, Word], ...] = Field(min_length=1)
    required_fields: tuple[Annotated[Literal["name", "login", "time", "tickets", "description", "clause"], Word], ...]
    refuse_abusive: bool
    client_complaint_opens_dispute: bool
    debit_on_client_complaint: bool
    claimed_time_tolerance_seconds: Seconds
    appeal_to: str = ""
    credit_comment: str


class QuoteThresholds(Table):
    usual_spread_seconds: Seconds
    large_move_spreads: Positive
    large_move_percent: Positive
    spike_return_seconds: Seconds
    spike_return_divisor: Positive
    spike_calm_seconds: Seconds
    spike_calm_divisor: Positive
    break_seconds: Annotated[Seconds, Field(gt=0)]
    wide_spread_multiple: Positive
    calm_bars: int = Field(default=5, gt=0)
    longest_bar_seconds: Seconds = 300


class Execution(Table):
    order_book: bool
    order_price: Annotated[PricePolicy, Word]
    take_profit_price: Annotated[PricePolicy, Word]
    request_limit_seconds: Seconds
    assumed_request_seconds: Seconds
    reasonable_wait_seconds: Seconds
    requests_per_transaction: int = Field(gt=0)
    recent_requests_seconds: Seconds

    @property
    def request_limit_us(self) -> int:
        return self.request_limit_seconds * SECOND_US

    @property
    def assumed_request_us(self) -> int:
        return self.assumed_request_seconds * SECOND_US


class Margin(Table):
    stop_out_level: Annotated[Number, Field(ge=0)] | None = None
    stop_out_at_level: bool
    first_closed: Order
    first_closed_on_mt5: Order | None = None
    knock_on_seconds: Seconds
    balance_tiers: Tiers = ()
    weekend_leverage: int | None = Field(default=None, gt=0)
    weekend_cut_seconds: Seconds


class Rollover(Table):
    at: time
    time_zone: ZoneName | None = None
    window_seconds: Seconds
    triple_night: Weekday | None = None


class Charges(Table):
    frozen_fee_usd: Positive | None = None
    frozen_fee_words: Phrases
    dividend_words: Phrases
    negative_balance_words: Phrases
    withdrawal_words: Phrases = ()
    not_withdrawal_words: Phrases = ()
    swap_words: Phrases = ()
    commission_words: Phrases = ()
    execution_words: Phrases = ()
    other_payment_words: Phrases = ()
    deposit_words: Phrases = ()
    made_good_words: Phrases = ()
    roll_words: Phrases = ()


class Remedies(Table):
    wrongful_close: Undoing
    wrongful_stop_out: Undoing
    reopen_within_seconds: Seconds
    best_quote_from_quote_in_force: bool
    best_quote_ends_when_late: bool
    worse_price: Annotated[Literal["difference", "review"], Word]
    far_from_flow: Annotated[Literal["as_error_quote", "as_worse_price"], Word]
    missed_exit: Annotated[Literal["close", "review"], Word]
    missed_entry: Annotated[Literal["replacement", "review"], Word]
    ignored_instruction: CarryingOut
    declined_instruction: CarryingOut
    need_company_dispute: tuple[str, ...]


class MappedClause(Table):
    treatment: Annotated[Treatment, Word]
    about: str
    # For a checked clause of a built-in rulebook, the test that shows it.
    test: str = ""


def _as_one(clauses: list[MappedClause]) -> MappedClause:
    """Slots that share a number. If any is left to an officer, the whole clause is."""
    lead = next((each for each in clauses if each.treatment is Treatment.JUDGEMENT), clauses[0])
    return lead.model_copy(update={"about": ". ".join(each.about for each in clauses)})


class Rulebook(Table):
    format_version: int = FORMAT_VERSION
    name: str = Field(pattern=r"^[\w.-]{1,60}$")
    title: str
    time_zone: ZoneName | None = None
    procedure: Procedure
    quotes: QuoteThresholds
    execution: Execution
    margin: Margin
    rollover: Rollover
    charges: Charges
    remedies: Remedies
    clauses: dict[str, Annotated[tuple[str, ...], BeforeValidator(_as_list)]]
    clause_map: dict[str, MappedClause] = {}
    # A broker's own numbers for a template's clauses. They are put in on loading, so a frozen copy has none.
    slots: dict[str, Annotated[Phrases, BeforeValidator(_as_list)]] = Field(default={}, exclude=True)

    @model_validator(mode="after")
    def _with_slots_filled(self) -> Self:
        if not self.slots:
            return self
        known = [number for number in self.clause_map if _SLOT.fullmatch(number)]
        if unknown := [slot for slot in self.slots if slot not in known]:
            expected = f"expected {known[0]} to {known[-1]}" if known else "only a template has slots"
            raise ValueError(f"unknown slot {unknown[0]!r}: {expected}")
        clauses = {
            rule: tuple(dict.fromkeys(number for each in cited for number in self.slots.get(each, (each,))))
            for rule, cited in self.clauses.items()
        }
        filled: dict[str, list[MappedClause]] = {}
        for slot in known:
            for number in self.slots.get(slot, ()):
                filled.setdefault(number, []).append(self.clause_map[slot])
        others = {number: each for number, each in self.clause_map.items() if number not in self.slots}
        clause_map = {number: _as_one(each) for number, each in filled.items()} | others
        return self.model_copy(update={"clauses": clauses, "clause_map": clause_map, "slots": {}})

    def cite(self, *rules: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(clause for rule in rules for clause in self.clauses[rule]))

    def has(self, rule: str) -> bool:
        """A bar, a right to decline or a right to debit exists only where the terms have a clause for it."""
        return bool(self.clauses[rule])

    def first_of(self, *rules: str) -> str:
        """The most particular of some rules that these terms have a clause for, or else the last."""
        return next((rule for rule in rules if self.clauses.get(rule)), rules[-1])

    def mapped(self, clause: str) -> MappedClause | None:
        """The map's entry for a clause, or for the one that it is a lettered part of."""
        return self.clause_map.get(clause) or self.clause_map.get(re.sub(r"\(.*", "", clause))
