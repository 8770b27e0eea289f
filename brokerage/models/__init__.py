"""What the broker knows: clients, accounts, instruments, incidents and imported evidence."""

from brokerage.models.accounts import (
    Account,
    AccountTerms,
    Client,
    Deficit,
    Freeze,
    LeverageChange,
    LeverageTier,
    Server,
)
from brokerage.models.calendar import Holiday, Incident
from brokerage.models.changes import Change
from brokerage.models.imports import CoveredLogin, Import, LogFile
from brokerage.models.inferences import Inference
from brokerage.models.instruments import Dividend, Instrument, Roll, Split
from brokerage.models.log import LogEvent, Mention, RepeatedEvent, RepeatedUnreadLine, TradedSymbol, UnreadLine
from brokerage.models.mappings import ColumnMapping
from brokerage.models.platform import PlatformLink, PlatformRow, PlatformSetting
from brokerage.models.quotes import QuoteFile
from brokerage.models.settings import FormerSetting, GroupSettings
from brokerage.models.snapshots import Holding, Snapshot
from brokerage.models.watched_folders import WatchedFile, WatchedFolder

__all__ = [
    "Account",
    "AccountTerms",
    "Change",
    "Client",
    "ColumnMapping",
    "CoveredLogin",
    "Deficit",
    "Dividend",
    "FormerSetting",
    "Freeze",
    "GroupSettings",
    "Holding",
    "Holiday",
    "Import",
    "Incident",
    "Inference",
    "Instrument",
    "LeverageChange",
    "LeverageTier",
    "LogEvent",
    "LogFile",
    "Mention",
    "PlatformLink",
    "PlatformRow",
    "PlatformSetting",
    "QuoteFile",
    "RepeatedEvent",
    "RepeatedUnreadLine",
    "Roll",
    "Server",
    "Snapshot",
    "Split",
    "TradedSymbol",
    "UnreadLine",
    "WatchedFile",
    "WatchedFolder",
]
