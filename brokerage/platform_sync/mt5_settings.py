"""MetaTrader 5's symbols and groups, as an instrument's settings. It needs no database."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

from brokerage.changes.recording import as_text
from brokerage.market.formulas import MarginMode, SwapMode
from brokerage.market.instruments import LARGER_LEG
from brokerage.platform_sync.cells import figure

Record = Mapping[str, str]
# By the instrument's column, as text. None where it is not set.
Settings = dict[str, str | None]

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
SETTING_COLUMNS = (
    "ContractSize CalcMode CurrencyMargin TickValue TickSize StopsLevel MarginInitial MarginInitialBuy "
    "MarginInitialSell MarginHedged MarginFlags SwapMode SwapLong SwapShort Swap3Day SpreadDiff SpreadDiffBalance "
    + " ".join(f"SwapRate{day}" for day in _DAYS)
)
# The platform's own mark for "as the symbol has it" is the largest number of the column's type.
_INHERITS = re.compile(r"2147483647|4294967295|9223372036854775807|18446744073709551615|1\.797\d*e\+?308")
_EXCHANGE_FUTURES, _LARGER_LEG_FLAG, _NO_TRIPLE_DAY = 33, 4, 7
_SWAP_CURRENCIES = {2: "CurrencyBase", 3: "CurrencyMargin", 4: "deposit", 9: "CurrencyProfit"}


@dataclass
class Listing:
    """A symbol's settings, and those of the groups that have others."""

    base: str
    quote: str
    digits: int
    settings: Settings
    groups: dict[str, Settings] = field(default_factory=dict)
    left_open: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Group:
    name: str
    currency: str
    # The group's own settings, in the order in which they apply.
    overrides: Sequence[Record]


def listing_of(symbol: Record, groups: Sequence[Group]) -> Listing:
    left_open: set[str] = set()
    common = _settings(symbol, "", left_open)
    alike: dict[tuple[object, ...], Settings] = {}
    own = {}
    for group in groups:
        laid = {
            name: text
            for override in group.overrides
            if matches(override.get("Path", ""), symbol)
            for name, text in override.items()
            if name != "Path" and not _INHERITS.fullmatch(text)
        }
        if (key := (group.currency, *laid.items())) not in alike:
            alike[key] = _settings({**symbol, **laid}, group.currency, left_open)
        own[group.name] = alike[key]
    # A group's empty setting is inherited, so one that some group lacks can be given only group by group.
    lacking = {name for each in own.values() for name, value in each.items() if value is None}
    lacking |= {"swap_currency"} if "swap_mode" in lacking else set()
    common |= dict.fromkeys(lacking - {"stop_level"})
    differing = {name: _beyond(each, common) for name, each in own.items()}
    quote = symbol.get("CurrencyProfit", "").upper()
    # A contract for difference has its own currency for a base, which would make it a pair.
    base = symbol.get("CurrencyBase", "").upper()
    return Listing(
        base=base if base and base != quote else symbol["Symbol"],
        quote=quote,
        digits=int(figure(symbol.get("Digits", ""))),
        settings=common,
        groups={name: each for name, each in differing.items() if each},
        left_open=left_open,
    )


def matches(masks: str, symbol: Record) -> bool | None:
    """None where a mask names a folder, and the database does not say which one the symbol is in."""
    name, path, verdicts = symbol["Symbol"], symbol.get("Path"), []
    for mask in filter(None, (each.strip().replace("\\\\", "\\") for each in masks.split(","))):
        folder, _, last = mask.lstrip("!").rpartition("\\")
        if path:
            fits: bool | None = any(_pattern(mask.lstrip("!")).fullmatch(each) for each in (path, name))
        else:
            is_open = folder.strip("*\\") and "*" in last
            fits = (None if is_open else True) if _pattern(last).fullmatch(name) else False
        if mask[0] == "!" and fits is not False:
            return False if fits else None
        verdicts.append(mask[0] != "!" and fits)
    return True if any(verdicts) else None if None in verdicts else False


def cannot_be_followed(group: Group, symbols: Sequence[Record]) -> bool:
    stating = (
        each for each in group.overrides if any(k != "Path" and not _INHERITS.fullmatch(v) for k, v in each.items())
    )
    return any(matches(each.get("Path", ""), symbol) is None for each in stating for symbol in symbols)


@lru_cache(maxsize=4096)
def _pattern(mask: str) -> re.Pattern[str]:
    return re.compile(".*".join(map(re.escape, re.split(r"\*+", mask))), re.IGNORECASE)


def _beyond(own: Settings, common: Settings) -> Settings:
    differing = {name: value for name, value in own.items() if value is not None and value != common[name]}
    # A group's swap mode takes the place of the symbol's currency for it too.
    return differing | ({"swap_currency": own["swap_currency"]} if "swap_mode" in differing else {})


def _settings(symbol: Record, deposit_currency: str, left_open: set[str]) -> Settings:
    numbers = {
        name: figure(symbol[name]) for name in SETTING_COLUMNS.split() if symbol.get(name) and name != "CurrencyMargin"
    }
    values = {
        "contract_size": numbers.get("ContractSize"),
        "stop_level": numbers.get("StopsLevel", Decimal(0)),
        **_margin(numbers, left_open),
        **_swaps(numbers, {**symbol, "deposit": deposit_currency}, left_open),
        **_markups(numbers, left_open),
    }
    return {name: as_text(value) for name, value in values.items()}


def _margin(numbers: Mapping[str, Decimal], left_open: set[str]) -> dict[str, object]:
    code, per_lot = int(numbers.get("CalcMode", -1)), numbers.get("MarginInitial") or None
    mode = dict(enumerate(MarginMode)).get(code, MarginMode.FUTURES if code == _EXCHANGE_FUTURES else None)
    tick = [numbers.get("TickValue"), numbers.get("TickSize")]
    has_ticks = mode in (MarginMode.FUTURES, MarginMode.CFD_INDEX) and all(tick)
    if mode is None or not (per_lot or {MarginMode.FUTURES: False, MarginMode.CFD_INDEX: has_ticks}.get(mode, True)):
        left_open.add("how its margin is counted")
        mode = None
    rates = {numbers[name] for name in ("MarginInitialBuy", "MarginInitialSell") if numbers.get(name)}
    if len(rates) > 1:
        left_open.add("its margin rate, which differs between buying and selling")
    hedged: Decimal | str | None = None
    if int(numbers.get("MarginFlags", 0)) & _LARGER_LEG_FLAG:
        hedged = LARGER_LEG
    elif "MarginHedged" in numbers and (whole := per_lot or numbers.get("ContractSize")):
        # The platform gives it for both legs together.
        share = round(numbers["MarginHedged"] / whole / 2, 8)
        hedged = share if 0 <= share <= 1 else None
    return {
        "margin_mode": mode,
        "margin_per_lot": per_lot,
        "margin_rate": rates.pop() if len(rates) == 1 else None,
        "hedged_margin": hedged,
        "tick_value": tick[0] if has_ticks else None,
        "tick_size": tick[1] if has_ticks else None,
    }


def _swaps(numbers: Mapping[str, Decimal], symbol: Record, left_open: set[str]) -> dict[str, object]:
    code = int(numbers.get("SwapMode", -1))
    rates = [Decimal(0)] * 2 if code == 0 else [numbers.get("SwapLong"), numbers.get("SwapShort")]
    mode = {0: SwapMode.POINTS, 1: SwapMode.POINTS, 5: SwapMode.PERCENT}.get(code)
    if currency := symbol.get(_SWAP_CURRENCIES.get(code, ""), "").upper():
        mode = SwapMode.MONEY
    if mode is None and code not in (-1, 4):
        left_open.add("its swaps, which are counted in a way that is not checked")
    days = [numbers.get(f"SwapRate{day}") for day in _DAYS]
    if None in days or not any(days):
        # The platform counts the days from Sunday.
        triple = numbers.get("Swap3Day")
        weekdays = [Decimal(3 if triple == number else 1) for number in range(1, 6)]
        days = [*weekdays, Decimal(0), Decimal(0)] if triple in (*range(1, 6), _NO_TRIPLE_DAY) else []
    return {
        "swap_mode": mode,
        "swap_currency": currency or None,
        "swap_long": rates[0] if mode else None,
        "swap_short": rates[1] if mode else None,
        "swap_days": " ".join(str(as_text(each)) for each in days) or None,
    }


def _markups(numbers: Mapping[str, Decimal], left_open: set[str]) -> dict[str, object]:
    widening, shift = (int(numbers.get(name, 0)) for name in ("SpreadDiff", "SpreadDiffBalance"))
    if widening % 2:
        left_open.add("on which side the odd point of its mark-up falls, which is taken to be the ask")
    if not (widening or shift):
        return {"bid_markup": None, "ask_markup": None}
    return {"bid_markup": widening // 2 - shift, "ask_markup": widening - widening // 2 + shift}
