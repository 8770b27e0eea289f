"""Makes events for logs of millions of rows."""

from dataclasses import MISSING, field, fields, make_dataclass
from typing import Any, cast

from brokerage.market.events import Event

# Each field's place among the values of `quick_event`. The time and the kind must be given.
PLACES = {each.name: place for place, each in enumerate(fields(Event))}
DEFAULTS: tuple[Any, ...] = tuple(None if each.default is MISSING else each.default for each in fields(Event))
# A frozen dataclass sets each of its fields by a slow call. This twin has the same slots, and is not frozen.
_Draft = make_dataclass(
    "_Draft", [(each.name, each.type, field(default=each.default)) for each in fields(Event)], slots=True
)


def quick_event(*in_order: Any, **named: Any) -> Event:
    """The same as `Event(**named)`. It is quicker still with the values in order."""
    draft = _Draft(*in_order, **named)
    draft.__class__ = Event
    return cast("Event", draft)
