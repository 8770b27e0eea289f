"""Oil at and below zero in every format, and the zeros that are no price."""

import io
import lzma
import struct
from datetime import date
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from brokerage.formats.collect import collect_quotes
from brokerage.formats.logs.plain import write_plain_log
from brokerage.formats.logs.statements.snapshots import holdings_after
from brokerage.formats.quotes import text as quote_text
from brokerage.formats.writing import write_quotes
from brokerage.market.clock_shift import find_clock_shift
from brokerage.market.errors import InputError
from brokerage.market.quotes import Ticks, blank_quotes
from brokerage.market.zones import HOUR_US
from disputes.engine.replay.history import History
from tests.brokerage.formats.logs import made_up
from tests.brokerage.formats.logs.made_up import read

RUN = [(10, 15), (0, 5), (-3, 2), (-5, 0), (-1000, -950), (-3763, -3700)]
BARS = [(50, 60, 5, 10), (10, 20, 0, 0), (0, 5, -300, -250), (-250, -200, -3763, -3700)]
MT5_HEADER = "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\t<FLAGS>\n"
MT5_ROW = "2020.04.20\t18:0{n}:00.000\t{0}\t{1}\t\t\t6\n"


def lines(row, rows):
    prices = ([Decimal(each).scaleb(-2) if isinstance(each, int) else each for each in cells] for cells in rows)
    return "".join(row.format(*cells, n=number) for number, cells in enumerate(prices))


def pairs(ticks):
    return list(zip(ticks.bids.tolist(), ticks.asks.tolist(), strict=True))


def foreign_parquet():
    bids, asks = np.array(RUN).T / 100
    times = pa.array(range(len(RUN)), pa.timestamp("s", "UTC"))
    parquet.write_table(pa.table({"time": times, "bid": bids, "ask": asks}), data := io.BytesIO())
    return data.getvalue()


TICK_FILES = {
    "plain": "time,bid,ask\n" + lines("2020-04-20 18:0{n}:00,{0},{1}\n", RUN),
    "commas": "time;bid;ask\n" + lines("2020-04-20 18:0{n}:00;{0};{1}\n", RUN).replace(".", ","),
    "no header": lines("2020-04-20 18:0{n}:00,{0},{1},1.5,2\n", RUN),
    "histdata": lines("20200420 180{n}00000,{0},{1},0\n", RUN),
    "mt5": MT5_HEADER + lines(MT5_ROW, RUN),
    "depth": "time,side,price,max_size\n"
    + lines("2020-04-20 18:0{n}:00,bid,{0},5\n2020-04-20 18:0{n}:00,ask,{1},5\n", RUN),
    "fix": made_up.fix(lines("18:0{n}:00 VENUE W|55=WTI|268=2|269=0|270={0}|269=1|270={1}\n", RUN)),
    "bi5": lzma.compress(
        b"".join(struct.pack(">Iiiff", n, ask, bid, 1, 1) for n, (bid, ask) in enumerate(RUN)), lzma.FORMAT_ALONE
    ),
    "parquet": foreign_parquet(),
    "own": write_quotes(Ticks(np.arange(len(RUN)), *np.array(RUN).T, 2)),
}


@pytest.mark.parametrize("by_columns", [False, True])
@pytest.mark.parametrize("layout", TICK_FILES)
def test_a_run_of_ticks_through_zero_is_kept(layout, by_columns, readings_of, monkeypatch):
    monkeypatch.setattr(quote_text, "COLUMNS_FROM_BYTES", 0 if by_columns else 10**9)
    readings = readings_of(TICK_FILES[layout], "18h_ticks", digits=2, day=date(2020, 4, 20))
    assert pairs(collect_quotes(readings, digits=3).ticks) == [(10 * bid, 10 * ask) for bid, ask in RUN]


@pytest.mark.parametrize(
    "content",
    [
        "time,open,high,low,close\n" + lines("2020-04-20 18:0{n},{0},{1},{2},{3}\n", BARS),
        lines("2020.04.20,18:0{n},{0},{1},{2},{3},70\n", BARS),
        struct.pack("<i64s12sii60x", 401, b"", b"WTI", 1, 2)
        + b"".join(struct.pack("<q4d20x", 60 * n, *(each / 100 for each in bar)) for n, bar in enumerate(BARS)),
    ],
    ids=["plain", "mt4", "hst"],
)
def test_bars_through_zero_are_kept(content, readings_of):
    bars = collect_quotes(readings_of(content), digits=2).bars
    assert list(zip(bars.opens, bars.highs, bars.lows, bars.closes, strict=True)) == BARS


def test_a_price_and_a_volume_with_no_header_are_no_ticks(preview_of):
    with pytest.raises(InputError, match="format is not known"):
        preview_of(lines("2020-04-20 18:0{n}:00,{0},12\n", RUN))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ([(110, 111), (0, 112), (0, 0), (111, 0)], [(110, 111), (110, 112), (111, 112)]),
        ([(-3763, -3700), (0, -3690), (0, 0), (-3750, 0)], [(-3763, -3700), (-3763, -3690), (-3750, -3690)]),
        ([(5, 10), (0, ""), ("", 5), (3, 8)], [(5, 10), (0, 10), (0, 5), (3, 8)]),
        ([(5, 5), (0, 0), (-5, -5)], [(5, 5), (0, 0), (-5, -5)]),
        ([(0, 0), (110, 0), (0, 111)], [(110, 111)]),
    ],
)
def test_an_mt5_side_of_zero_is_unchanged_unless_the_market_is_there(written, meant, readings_of):
    assert pairs(collect_quotes(readings_of(MT5_HEADER + lines(MT5_ROW, written)), digits=2).ticks) == meant


def test_only_zeros_far_from_the_market_are_blank():
    quotes = [(110, 111), (0, 111), (0, 0), (110, 0), (110, 111), *RUN]
    assert np.flatnonzero(blank_quotes(*np.array(quotes).T)).tolist() == [1, 2, 3]


def test_the_preview_tells_the_two_kinds_of_zero_apart(preview_of):
    assert preview_of(TICK_FILES["plain"])["doubts"] == ["The price is zero or below in 5 of the quotes."]
    lone = "time,bid,ask\n" + lines("2020-04-20 18:0{n}:00,{0},{1}\n", [(110, 111), (0, 111), (110, 111)])
    assert "In 1 of them a 0 seems to stand for no quote." in preview_of(lone)["doubts"][0]


LOGS = {
    "plain_log": (made_up.PLAIN, str),
    "mt4_statement": (made_up.MT4_ROWS, made_up.page),
    "mt5_report_html": (made_up.MT5_ROWS, made_up.page),
    "mt5_report_xlsx": (made_up.MT5_ROWS, made_up.workbook),
    "mt4_trades": (made_up.MT4_TRADES, str),
    "mt5_deals": (made_up.MT5_DEALS, str),
    "mt4_server_journal": (made_up.MT4_SERVER, str),
    "mt5_server_journal": (made_up.MT5_SERVER, str),
    "mt4_terminal_journal": (made_up.MT4_TERMINAL, str),
    "fix_log": (made_up.FIX, str),
}


def retold(format, symbol, opened, level, closed):
    """The made-up story at other prices."""
    text, finish = LOGS[format]
    for olds, new in (
        (("EURUSD", "eurusd", "EUR/USD"), symbol),
        (("1.10010", "1.1001", "1.10000"), opened),
        (("1.09950", "1.0995"), level),
        (("1.0992999999999999", "1.09930", "1.0993"), closed),
    ):
        for old in olds:
            text = text.replace(old, new)
    return read(finish(text))


def fills(reading):
    return [event.price for event in reading.events if event.kind in ("open", "close")]


@pytest.mark.parametrize("format", LOGS)
@pytest.mark.parametrize(("opened", "level", "closed"), [("-1.50", "-9.00", "-37.63"), ("10.00", "0.05", "0.00")])
def test_fills_and_levels_at_and_below_zero_are_read(format, opened, level, closed):
    reading = retold(format, "WTI", opened, level, closed)
    assert (fills(reading), reading.unread) == ([Decimal(opened), Decimal(closed)], [])
    assert any(Decimal(level) in (event.stop_loss, event.price) for event in reading.events)


@pytest.mark.parametrize("format", LOGS)
@pytest.mark.parametrize(
    ("symbol", "opened", "closed"),
    [("EURUSD", "1.10", "0.00"), ("EURUSD", "1.10", "-1.09"), ("GOLD", "2000", "0"), ("COIN", "1.20015", "0")],
)
def test_a_price_that_the_symbol_cannot_have_had_is_no_fill(format, symbol, opened, closed):
    if format == "plain_log":
        with pytest.raises(InputError, match=r"line 3: .*(write \+0|EURUSD cannot be negative)"):
            retold(format, symbol, opened, opened, closed)
    else:
        reading = retold(format, symbol, opened, opened, closed)
        assert fills(reading) == [Decimal(opened)]
        assert reading.unread


@pytest.mark.parametrize("format", ["mt4_trades", "mt5_deals"])
def test_an_empty_price_is_not_zero(format):
    reading = retold(format, "WTI", "0.50", "0.05", "")
    assert (fills(reading), len(reading.unread)) == ([Decimal("0.50")], 1)


@pytest.mark.parametrize("closed", ["0.00", "-37.63"])
def test_a_written_log_reads_back_without_the_rows_that_showed_the_market(closed, preview_of):
    close = retold("plain_log", "WTI", "10.00", "-5.00", closed).events[1]
    assert fills(read(write_plain_log([close]))) == [Decimal(closed)]
    assert preview_of(write_plain_log([close]))["doubts"] == ["The price is zero or below in 1 of the fills."]


def test_a_position_opened_at_zero_is_among_what_a_statement_leaves_open():
    opened = retold("plain_log", "WTI", "0.00", "-5.00", "-37.63").events[0]
    assert [each.price for each in holdings_after([opened])] == [0]


@pytest.mark.parametrize("format", ["mt4_statement", "mt5_report_html", "mt4_trades", "mt4_server_journal"])
def test_a_stop_loss_of_zero_is_none_even_below_zero(format):
    events = retold(format, "WTI", "-1.50", "0.00", "-37.63").events
    history = History(events, netting=False, request_limit_us=0)
    assert [(trade.open_price, trade.levels) for trade in history.all_trades if trade.opens] == [(Decimal("-1.5"), [])]


def test_a_wrong_clock_is_found_by_fills_at_and_below_zero():
    events = retold("plain_log", "WTI", "0.00", "-5.00", "-37.63").events
    times = np.array([event.earliest_us + 2 * HOUR_US for event in events])
    assert find_clock_shift(events, {"WTI": Ticks(times, np.array([-5, -3763]), np.array([0, -3700]), 2)}) == 2
