"""Makes events for logs of millions of rows."""

from dataclasses import field, fields, make_dataclass
from typing import Any, cast

from brokerage.market.events import Event

# A frozen dataclass sets each of its fields by a slow call. This twin has the same slots, and is not frozen.
_Draft = make_dataclass(
    "_Draft", [(each.name, each.type, field(default=each.default)) for each in fields(Event)], slots=True, kw_only=True
)


def quick_event(**values: Any) -> Event:
    """The same as `Event(**values)`."""
    draft = _Draft(**values)
    draft.__class__ = Event
    return cast("Event", draft)
