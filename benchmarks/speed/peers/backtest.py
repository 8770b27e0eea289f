"""backtest.py FILE.npz: NautilusTrader buys one lot at each order's time, and protects it with a stop.

Only the run is timed: not the start, nor turning the ticks into its objects.
"""

import json
import sys
import time
from decimal import Decimal

import nautilus_trader
import numpy as np
from nautilus_trader.backtest.engine import BacktestEngine
from nautilus_trader.config import BacktestEngineConfig, LoggingConfig
from nautilus_trader.model.currencies import USD
from nautilus_trader.model.data import QuoteTick
from nautilus_trader.model.enums import AccountType, OmsType, OrderSide
from nautilus_trader.model.events import OrderFilled
from nautilus_trader.model.objects import Money, Price
from nautilus_trader.test_kit.providers import TestInstrumentProvider
from nautilus_trader.trading.strategy import Strategy

given = np.load(sys.argv[1])
pair = TestInstrumentProvider.default_fx_ccy("EUR/USD")
stops = {time_us * 1000: stop for time_us, stop in given["orders"].tolist()}
fills: list[tuple[int, int]] = []


def price(points: int) -> Price:
    return Price(points / 1e5, 5)


class Buyer(Strategy):
    """It listens to quotes only until its last purchase, so that no Python code of ours slows the rest."""

    def on_start(self) -> None:
        self.subscribe_quote_ticks(pair.id)

    def on_quote_tick(self, tick: QuoteTick) -> None:
        if tick.ts_event in stops:
            self.submit_order(self.order_factory.market(pair.id, OrderSide.BUY, pair.make_qty(100_000)))
        if tick.ts_event == max(stops):
            self.unsubscribe_quote_ticks(pair.id)

    def on_order_filled(self, fill: OrderFilled) -> None:
        fills.append((fill.ts_event // 1000, int(fill.last_px.as_decimal().scaleb(5))))
        if fill.order_side == OrderSide.BUY:
            level = price(stops[fill.ts_event])
            stop = self.order_factory.stop_market(pair.id, OrderSide.SELL, fill.last_qty, level, reduce_only=True)
            self.submit_order(stop, position_id=fill.position_id)


engine = BacktestEngine(BacktestEngineConfig(logging=LoggingConfig(bypass_logging=True), run_analysis=False))
engine.add_venue(
    pair.id.venue,
    OmsType.HEDGING,
    AccountType.MARGIN,
    [Money(int(given["balance"]), USD)],
    base_currency=USD,
    default_leverage=Decimal(int(given["leverage"])),
)
engine.add_instrument(pair)
size = pair.make_qty(10_000_000)
quotes = zip(*(column.tolist() for column in (given["times"] * 1000, given["bids"], given["asks"])), strict=True)
engine.add_data([QuoteTick(pair.id, price(bid), price(ask), size, size, at, at) for at, bid, ask in quotes])
engine.add_strategy(Buyer())
started = time.perf_counter()
engine.run()
seconds = time.perf_counter() - started
print(
    json.dumps({"version": nautilus_trader.__version__, "ticks": engine.iteration, "seconds": seconds, "fills": fills})
)
