"""Settings that change with time."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any, Self

from brokerage.market.zones import to_micros


@dataclass(frozen=True)
class SettingChange:
    at: datetime
    # Each setting's name, with its new value.
    settings: tuple[tuple[str, Any], ...]


@dataclass(frozen=True, kw_only=True)
class Dated:
    """Its own settings are those from before the first of its changes, which are in time order."""

    changes: tuple[SettingChange, ...] = ()

    @cached_property
    def change_times(self) -> list[int]:
        return [to_micros(each.at) for each in self.changes]

    @cached_property
    def versions(self) -> list[Self]:
        """Before the first change, and after each."""
        versions = [replace(self, changes=()) if self.changes else self]
        for change in self.changes:
            versions.append(replace(versions[-1], **dict(change.settings)))
        return versions

    def at(self, moment_us: int) -> Self:
        return self.versions[bisect_right(self.change_times, moment_us)] if self.changes else self

    def during(self, start_us: int, end_us: int) -> list[Self]:
        return self.versions[bisect_right(self.change_times, start_us) : bisect_right(self.change_times, end_us) + 1]
