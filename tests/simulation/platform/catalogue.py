"""The symbols on offer, and their settings drawn at random."""

from dataclasses import dataclass, replace
from fractions import Fraction

from tests.simulation.platform.specification import BASE_CURRENCY_MODES, LARGER_LEG, LEVERAGED_MODES, Specification

ALL_WEEK = "Mon-Sun 00:00-24:00"
SHARES = (Fraction(0), Fraction(1, 4), Fraction(1, 2), Fraction(1))
_WEEKS = ((1, 1, 3, 1, 1, 0, 0), (1, 1, 1, 1, 3, 0, 0), (1, 1, 1, 3, 1, 0, 0), (2, 0, 1, 2, 2, 0, 0))
_PAIR, _CFD = ("forex", "forex_no_leverage"), ("cfd", "cfd_leverage")


@dataclass(frozen=True)
class Product:
    bare: Specification
    first_bid: int
    spread: int
    modes: tuple


def _product(base, quote, digits, size, first_bid, spread, modes, **more):
    bare = Specification(base=base, quote=quote, digits=digits, contract_size=size, **more)
    return Product(bare, first_bid, spread, modes)


PRODUCTS = {
    "EURUSD": _product("EUR", "USD", 5, 100_000, 110_000, 10, _PAIR),
    "GBPUSD": _product("GBP", "USD", 5, 100_000, 127_000, 12, _PAIR),
    "AUDUSD": _product("AUD", "USD", 5, 100_000, 66_000, 12, _PAIR),
    "USDJPY": _product("USD", "JPY", 3, 100_000, 150_000, 14, _PAIR),
    "EURGBP": _product("EUR", "GBP", 5, 100_000, 86_000, 12, _PAIR),
    "XAUUSD": _product("XAU", "USD", 2, 100, 210_000, 30, ("forex", *_CFD)),
    "XAGUSD": _product("XAG", "USD", 3, 5000, 24_000, 20, _CFD),
    "WTI": _product("WTI", "USD", 2, 1000, 6000, 4, ("futures", *_CFD), retail_class="commodity"),
    "US500": _product("US500", "USD", 1, 10, 50_000, 6, ("cfd_index", "futures", *_CFD), retail_class="major_index"),
    "UK100": _product("UK100", "GBP", 1, 10, 76_000, 10, ("cfd_index", "futures", *_CFD), retail_class="major_index"),
    "ES35": _product("ES35", "EUR", 1, 10, 100_000, 40, ("cfd_index", *_CFD), retail_class="index"),
    "CHIP": _product("CHIP", "USD", 2, 100, 12_000, 6, _CFD, retail_class="share"),
    "BTCUSD": _product("BTC", "USD", 2, 1, 6_800_000, 1000, _CFD, retail_class="crypto", sessions=ALL_WEEK),
}
_DOLLAR_PAIRS = {"EUR": "EURUSD", "GBP": "GBPUSD", "JPY": "USDJPY"}


def converters(traded, currencies):
    """They leave one way from each currency to another, so that no two routes give different rates."""
    if len(currencies) == 1:
        return []
    wanted = {"GBP" if each == "EUR" and "EURGBP" in traded else each for each in currencies}
    return [pair for currency, pair in _DOLLAR_PAIRS.items() if currency in wanted and pair not in traded]


def random_specification(random, symbol, needs):
    product = PRODUCTS[symbol]
    mode = random.choice([each for each in product.modes if each in needs.modes] or product.modes)
    marked_up = needs.marked_up or random.random() < 0.3
    return replace(
        product.bare,
        **_margin(random, product, mode, needs),
        **_swap(random, product, mode, needs),
        hedged_margin=random.choice(needs.shares or (*SHARES, LARGER_LEG)),
        commission=random.choice((4, 7) if needs.commission else (None, None, 7)),
        stop_level=random.choice((0, 2, 30)) * product.spread,
        bid_markup=random.randint(1, product.spread) * marked_up,
        ask_markup=random.randint(0, product.spread) * marked_up,
    )


def _margin(random, product, mode, needs):
    bare, drawn = product.bare, {"margin_mode": mode}
    if mode in ("futures", "cfd_index"):
        # Never what the contract size alone would give, so that a formula that ignores it shows.
        tick_size = bare.price(1)
        times = random.choice((Fraction(1, 2), 2, 5)) * (bare.contract_size if mode == "futures" else 1)
        drawn |= {"tick_size": tick_size, "tick_value": tick_size * times}
    if mode == "futures" or needs.per_lot or random.random() < 0.15:
        whole = bare.contract_size if mode in BASE_CURRENCY_MODES else bare.value(1, product.first_bid)
        share = Fraction(random.choice((50, 200) if mode in LEVERAGED_MODES else (2, 5)), 100)
        rates = (Fraction(3, 2), Fraction(2))
        drawn["margin_per_lot"] = Fraction(round(whole * share))
    elif mode in LEVERAGED_MODES:
        rates = (Fraction(1, 2), Fraction(2), Fraction(5))
    else:
        return drawn | {"margin_rate": Fraction(random.choice((1, 2, 5)), 100)}
    return drawn | {"margin_rate": random.choice(rates) if needs.rated or random.random() < 0.4 else None}


def _swap(random, product, mode, needs):
    # Nothing says what a point of swap is worth on a future.
    swap_mode = "money" if mode == "futures" else needs.swap_mode or random.choice(("points", "money", "percent"))
    scale = Fraction(product.spread, 1000) if swap_mode == "points" else Fraction(1, 100)
    return {
        "swap_mode": swap_mode,
        "swap_currency": random.choice((None, "USD", "EUR")) if swap_mode == "money" else None,
        "swap_long": random.randint(-1200, -200) * scale,
        "swap_short": random.choice((-1, 1)) * random.randint(100, 600) * scale,
        "swap_days": (1,) * 7 if product.bare.sessions else random.choice(_WEEKS),
    }


def random_change(random, symbol, before, topic):
    spread, factor = PRODUCTS[symbol].spread, random.choice((Fraction(1, 2), Fraction(2)))
    if topic == "swap":
        return {"swap_long": before.swap_long * factor, "swap_short": before.swap_short * factor}
    if topic == "commission":
        return {"commission": random.choice([each for each in (2, 5, 12) if each != before.commission])}
    if topic == "margin" and before.margin_per_lot:
        return {"margin_per_lot": before.margin_per_lot * factor}
    if topic == "margin":
        return {"margin_rate": (before.margin_rate or 1) * factor}
    if topic == "stop level":
        return {"stop_level": spread * (2 if before.stop_level > 2 * spread else 30)}
    return {"bid_markup": int(before.bid_markup * factor), "ask_markup": random.randint(0, spread)}
