"""What the simulated server needs to know of each rulebook. Times are microseconds."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

MILLISECOND = 1000
SECOND = 1000 * MILLISECOND
MINUTE = 60 * SECOND
DAY = 24 * 60 * MINUTE
NEW_YORK = ZoneInfo("America/New_York")


@dataclass(frozen=True)
class Terms:
    name: str
    family: str
    zone: ZoneInfo
    # None leaves it to the account.
    stop_out_percent: int | None
    stops_out_at_the_level: bool
    request_limit: int = 3 * MINUTE

    @property
    def has_book(self):
        return self.family == "direct"

    @property
    def may_net(self):
        """The UK terms know only MT4, where every deal is a position of its own."""
        return self.family != "uk"

    def is_breached(self, equity, floor):
        return equity <= floor if self.stops_out_at_the_level else equity < floor


TERMS = {
    terms.name: terms
    for terms in (
        Terms("alpari-uk-2009", "uk", ZoneInfo("Europe/Berlin"), 20, False),
        Terms("alpari-direct-2009", "direct", ZoneInfo("Europe/Moscow"), 20, True),
        Terms("alpari-direct-2010", "direct", ZoneInfo("Europe/Moscow"), 60, True),
        Terms("alpari-2020", "2020", ZoneInfo("Europe/Athens"), None, False),
        Terms("grand-capital-2010", "grand", ZoneInfo("Europe/Athens"), 40, True, 2 * MINUTE),
    )
}
