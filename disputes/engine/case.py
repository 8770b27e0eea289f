"""Everything that a verdict depends on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, tzinfo
from enum import StrEnum

from brokerage.market.accounts import Account
from brokerage.market.events import Log
from brokerage.market.incidents import Incident
from brokerage.market.instruments import Instrument
from brokerage.market.quotes import Quotes
from disputes.engine.rulebook import Channel, Rulebook
from disputes.engine.verdict import Remedy


class ComplaintKind(StrEnum):
    EXECUTED_WRONGLY = "executed_wrongly"
    WRONG_PRICE = "wrong_price"
    NOT_EXECUTED = "not_executed"
    INSTRUCTION = "instruction"
    STOP_OUT = "stop_out"
    SWAP = "swap"
    CHARGE = "charge"
    OTHER = "other"

    @property
    def needs_ticket(self) -> bool:
        return self not in (ComplaintKind.INSTRUCTION, ComplaintKind.CHARGE, ComplaintKind.OTHER)


class Party(StrEnum):
    CLIENT = "client"
    COMPANY = "company"


class Claim(StrEnum):
    """What a client may ask for, or argue from, that terms commonly exclude."""

    LOST_PROFIT = "lost_profit"
    INDIRECT_LOSS = "indirect_loss"
    OTHER_QUOTES = "other_quotes"
    UNDERLYING_PRICE = "underlying_price"


@dataclass(frozen=True, kw_only=True)
class Complaint:
    kind: ComplaintKind
    tickets: tuple[str, ...] = ()
    occurred_at: datetime
    lodged_at: datetime
    initiated_by: Party = Party.CLIENT
    channel: Channel = Channel.PERSONAL_AREA
    missing_fields: tuple[str, ...] = ()
    waived: bool = False
    relies_on: tuple[str, ...] = ()
    claims: tuple[Claim, ...] = ()
    abusive: bool = False
    extended: bool = False


@dataclass(frozen=True, kw_only=True)
class Case:
    rulebook: Rulebook
    zone: tzinfo
    decided_at: datetime
    account: Account
    complaint: Complaint
    holidays: frozenset[date] = frozenset()
    instruments: Mapping[str, Instrument] = field(default_factory=dict)
    incidents: tuple[Incident, ...] = ()
    logs: tuple[Log, ...] = ()
    quotes: Mapping[str, Quotes] = field(default_factory=dict)
    prior_remedies: tuple[Remedy, ...] = ()
