"""What officers know about the market and the server that quotes alone cannot show."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from brokerage.market.zones import SECOND_US, to_micros


class IncidentKind(StrEnum):
    ERROR_QUOTE = "error_quote"
    VALID_QUOTE = "valid_quote"
    NEWS = "news"
    ABNORMAL_MARKET = "abnormal_market"
    MAINTENANCE = "maintenance"
    OUTAGE = "outage"


@dataclass(frozen=True, kw_only=True)
class Incident:
    """Both ends are included. With no symbol it concerns every instrument."""

    kind: IncidentKind
    start: datetime
    end: datetime
    symbol: str = ""

    def concerns(self, symbol: str) -> bool:
        return self.symbol in ("", symbol)

    @property
    def last_us(self) -> int:
        """An end given to the second covers the whole of that second."""
        return to_micros(self.end) + (0 if self.end.microsecond else SECOND_US - 1)

    def overlaps(self, start_us: int, end_us: int) -> bool:
        return to_micros(self.start) <= end_us and start_us <= self.last_us
