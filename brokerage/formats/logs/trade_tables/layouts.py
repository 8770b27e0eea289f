"""What a layout says about a table. Those that are shipped and an officer's mapping are the same kind of data."""

import tomllib
from collections.abc import Collection, Mapping
from functools import cache
from importlib.resources import files
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator, model_validator

from brokerage.market.errors import InputError

# What a column can hold, as the import page names it.
FIELDS = {
    "ticket": "Ticket",
    "login": "Login",
    "symbol": "Symbol",
    "type": "Buy, sell or kind of payment",
    "volume": "Volume in lots",
    "units": "Volume in units",
    "open_time": "Opening time",
    "open_price": "Opening price",
    "close_time": "Closing time",
    "close_price": "Closing price",
    "stop_loss": "Stop loss",
    "take_profit": "Take profit",
    "profit": "Profit before commission and swap",
    "net_profit": "Profit after commission and swap",
    "commission": "Commission",
    "fee": "Other fee",
    "swap": "Swap",
    "reason": "Why it closed",
    "comment": "Comment",
    "balance": "Balance after the row",
    "open_date": "Opening date, apart from the time",
    "close_date": "Closing date, apart from the time",
    "opened_volume": "Lots first opened",
    "state": "Open or closed",
    "time": "Time of a deal or payment",
    "date": "Date of a deal or payment, apart from the time",
    "precise_time": "Time of a deal, in milliseconds",
    "price": "Price of a deal",
    "direction": "Direction of a deal: in or out",
    "position": "Position of a deal",
    "order": "Order of a deal",
    "amount": "Amount of a payment",
    "status": "Status of a payment",
}
MONEY = ("profit", "net_profit", "commission", "fee", "swap", "amount", "balance")
NUMBERS = (*MONEY, "volume", "units", "opened_volume", "open_price", "close_price", "price", "stop_loss", "take_profit")
Shape = Literal["deals", "payments", "closed", "open"]

# Of the fields joined by a bar, one is enough.
_NEEDED: dict[Shape, str] = {
    "deals": "position symbol type direction volume|units time|precise_time price profit|net_profit",
    "payments": "type time amount",
    "closed": "symbol type volume|units open_price close_time close_price profit|net_profit",
    "open": "symbol type volume|units open_time open_price",
}
_OF_A_CLOSE = ("close_time", "close_date", "close_price", "profit", "net_profit")


class Layout(BaseModel):
    """docs/trade-tables.md explains each key."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    title: str
    columns: dict[str, tuple[str, ...]]
    optional: tuple[str, ...] = ()
    telling: tuple[str, ...] = ()
    header: tuple[str, ...] = ()
    # It fits only a header that is `header` itself, untranslated. An officer's mapping is exact.
    is_exact: bool = False
    is_later_section: bool = False
    is_summary: bool = False
    words: dict[str, tuple[str, ...]] = {}
    date_order: Literal["dmy", "mdy"] | None = None
    login_in_name: str = ""
    empty_is_zero: bool = False
    costs_are_positive: bool = False
    whole_minutes: bool = False
    averages: bool = False
    counts_on_server_clock: bool = False
    lists_all_bookings: bool = False

    @field_validator("columns", mode="before")
    @classmethod
    def _one_heading_or_several(cls, columns: Any) -> Any:
        if not isinstance(columns, dict):
            return columns
        return {field: [named] if isinstance(named, str) else named for field, named in columns.items()}

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        if unknown := sorted(self.columns.keys() - FIELDS.keys()):
            raise ValueError(f"a column cannot hold {unknown[0]!r}")
        if not self.is_summary and (lacking := lacking_fields(self.columns)):
            named = (" or ".join(f"“{FIELDS[field]}”" for field in either) for either in lacking)
            raise ValueError(f"it needs a column for {', and for '.join(named)}")
        return self

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            cause = " ".join((*map(str, first["loc"]), first["msg"].removeprefix("Value error, ")))
            raise InputError(f"the mapping cannot be used: {cause}") from None


def shape_of(fields: Collection[str]) -> Shape:
    if any(field in fields for field in ("direction", "price", "position")):
        return "deals"
    if "amount" in fields and "symbol" not in fields:
        return "payments"
    return "closed" if any(field in fields for field in _OF_A_CLOSE) else "open"


def lacking_fields(fields: Collection[str]) -> list[list[str]]:
    """Each is a list of fields of which one is needed."""
    needed = (either.split("|") for either in _NEEDED[shape_of(fields)].split())
    return [either for either in needed if not any(field in fields for field in either)]


@cache
def shipped_layouts() -> tuple[Layout, ...]:
    return tuple(map(Layout.of, data_file("layouts.toml")["layout"]))


def data_file(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(name).read_text(encoding="utf-8"))
