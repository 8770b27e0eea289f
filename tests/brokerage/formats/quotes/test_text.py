import pytest

from brokerage.formats import source
from brokerage.formats.collect import collect_quotes
from brokerage.formats.quotes import text
from brokerage.market.errors import InputError
from brokerage.market.zones import DAY_US, HOUR_US, MINUTE_US, parse_zone

TICKS = [("2024-03-15T14:30:00.120Z", 110001, 110013), ("2024-03-15T14:30:01.000Z", 110010, 110020)]
PLAIN = "time,bid,ask\n2024-03-15 14:30:00.120,1.10001,1.10013\n2024-03-15 14:30:01.000,1.10010,1.10020\n"
LAYOUTS = [
    ("plain_ticks", PLAIN),
    (
        "mt5_ticks",
        "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\n2024.03.15\t14:30:00.120\t1.10001\t1.10013\t\t\n"
        "2024.03.15\t14:30:01.000\t1.10010\t1.10020\t\t\n",
    ),
    (
        "dukascopy_ticks",
        "Local time,Ask,Bid,AskVolume,BidVolume\n15.03.2024 15:30:00.120 GMT+0100,1.1001300000000001,1.10001,1,2\n"
        "15.03.2024 15:30:01.000 GMT+0100,1.1002,1.1001,1,2\n",
    ),
    (
        "dukascopy_ticks",
        "Time (EET),Ask,Bid,AskVolume,BidVolume\n2024.03.15 16:30:00.120,1.10013,1.10001,1,2\n"
        "2024.03.15 16:30:01.000,1.1002,1.1001,1,2\n",
    ),
    ("fxdata_ticks", "2024.03.15 14:30:00.120,1.10001,1.10013,1.50,0.75\n2024.03.15 14:30:01.000,1.1001,1.1002,1,1"),
    ("histdata_ticks", "20240315 103000120,1.100010,1.100130,0\n20240315 103001000,1.100100,1.100200,0\n"),
    ("truefx_ticks", "EUR/USD,20240315 14:30:00.120,1.10001,1.10013\nEUR/USD,20240315 14:30:01.000,1.1001,1.1002\n"),
    (
        "gain_ticks",
        "71,EUR/USD,2024-03-15 10:30:00.12,1.100010,1.100130,D\n72,EUR/USD,2024-03-15 10:30:01,1.100100,1.100200,D\n",
    ),
    (
        "gain_ticks",
        "lTid,cDealable,CurrencyPair,RateDateTime,RateBid,RateAsk\n7,D,EUR/USD,2024-03-15 10:30:00.120000000,"
        "1.100010,1.100130\n8,D,EUR/USD,2024-03-15 10:30:01,1.100100,1.100200\n",
    ),
    (
        "tickstory_ticks",
        "Timestamp,Bid price,Ask price,Bid volume,Ask volume\n20240315 14:30:00:120,1.10001,1.10013,1,1\n"
        "20240315 14:30:01:000,1.1001,1.1002,1,1\n",
    ),
    (
        "exness_ticks",
        '"Exness","Symbol","Timestamp","Bid","Ask"\n"exness","EURUSDm","2024-03-15 14:30:00.120Z",1.10001,1.10013\n'
        '"exness","EURUSDm","2024-03-15 14:30:01.000Z",1.1001,1.1002\n',
    ),
    (
        "fxcm_ticks",
        "DateTime,Bid,Ask\n03/15/2024 14:30:00.120,1.10001,1.10013\n03/15/2024 14:30:01.000,1.1001,1.1002\n",
    ),
]


@pytest.fixture(params=["by rows", "by columns"], autouse=True)
def way(request, monkeypatch):
    if request.param == "by columns":
        monkeypatch.setattr(text, "COLUMNS_FROM_BYTES", 0)


@pytest.mark.parametrize(("name", "content"), LAYOUTS, ids=[name for name, _ in LAYOUTS])
def test_every_layout_is_told_by_its_content_and_gives_the_same_ticks(name, content, ticks_of, preview_of):
    assert preview_of(content)["format"] == name
    assert ticks_of(content, symbol="EURUSD") == TICKS


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", " | ").upper(),
        PLAIN.replace("\n", "\r\n\r\n").encode("utf-16"),
        f"EURUSD, March\n\n{PLAIN},,\nTotal,2\n",
        "\n".join(PLAIN.splitlines()[index] for index in (0, 2, 1)),
        PLAIN.replace("\n2024-03-15 14:30:01", "\ntime,bid,ask\n2024-03-15 14:30:01"),
    ],
)
def test_a_file_saved_another_way_gives_the_same_ticks(content, ticks_of):
    assert ticks_of(content) == TICKS


def test_the_zone_is_the_texts_then_the_stated_then_the_formats_then_the_platforms(ticks_of):
    tokyo, layouts = parse_zone("Asia/Tokyo"), dict(LAYOUTS)
    assert ticks_of(layouts["exness_ticks"], zone=tokyo) == ticks_of(layouts["dukascopy_ticks"], zone=tokyo) == TICKS
    assert ticks_of(layouts["truefx_ticks"], zone=tokyo)[0][0] == "2024-03-15T05:30:00.120Z"
    assert ticks_of(layouts["truefx_ticks"], platform_zone=tokyo) == TICKS
    assert ticks_of(PLAIN, platform_zone=tokyo)[0][0] == "2024-03-15T05:30:00.120Z"


@pytest.mark.parametrize("step", [1, -1])
def test_an_unchanged_side_of_an_mt5_tick_carries_forward(step, ticks_of, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 64)
    sides = ["1.1\t", "\t1.2", "1.15\t", "\t", "\t1.25"]
    rows = [f"2024.03.15\t14:30:0{second}.000\t{prices}\n" for second, prices in enumerate(sides)]
    ticks = ticks_of("<DATE>\t<TIME>\t<BID>\t<ASK>\n" + "".join(rows[::step]))
    assert [tick[1:] for tick in ticks] == [(110000, 120000), (115000, 120000), (115000, 125000)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-03-15 14:30:02.000,1.100015,1.10020", "line 4: the price 1.100015 has more decimals"),
        ("2024-03-15 14:30:02.000,,1.10020", "line 4: the bid is missing"),
        ("2024-03-15 14:30:02.000,nan,1.10020", "line 4, bid: 'nan' is not a number"),
        ("2024-03-15 14:30:02.000,1e30,1.10020", "line 4: .* cannot be a price"),
        ("2024-03-15 14:30:62.000,1.10010,1.10020", "line 4: .* not a date and time that exists"),
        ("2024-03-15 14:30:02.000,1,10010,1,10020", "line 4: the row has 5 cells"),
    ],
)
@pytest.mark.parametrize("digits", [None, 5])
def test_a_bad_row_is_refused_with_its_line(row, cause, digits, ticks_of):
    with pytest.raises(InputError, match=f"quotes.csv, {cause}"):
        ticks_of(f"{PLAIN}{row}\n", digits=digits)


def test_a_file_cut_within_its_last_price_is_refused(ticks_of):
    with pytest.raises(InputError, match="line 31: the file seems cut short"):
        ticks_of(("time,bid,ask\n" + "2024-03-15 14:30:02,1.10011,1.10021\n" * 30)[:-3])


def test_a_comma_before_three_figures_needs_a_sign_that_it_is_decimal(ticks_of):
    content = "time\tbid\task\n2024-03-15 14:30:00\t86,655\t86,728\n"
    assert ticks_of(content, digits=3)[0][1] == ticks_of(content.replace("\t", ";"))[0][1] == 8665500
    with pytest.raises(InputError, match="decimal comma or a thousands separator"):
        ticks_of(content)


@pytest.mark.parametrize("content", ["2024-03-15 14:30:00,1.2,1.1\n", "Zeit,Brief,Geld\n2024-03-15 14:30:00,1.1,1.2\n"])
def test_columns_are_not_guessed_where_they_may_be_in_another_order(content, ticks_of):
    with pytest.raises(InputError, match="format is not known"):
        ticks_of(content)


def test_a_stated_symbol_picks_its_rows_and_never_renames_another_pair(ticks_of, preview_of):
    content = "symbol,time,bid,ask\nGBPUSD,2024-03-15 14:30,1.3,1.4\neurusd.r,2024-03-15 14:30,1.1,1.2\n"
    assert preview_of(content)["symbols"] == ["GBPUSD", "eurusd.r"]
    assert [tick[1] for tick in ticks_of(content, symbol="EURUSD")] == [110000]
    renamed = preview_of("GERMANY40,2024-03-15 14:30,18000.5,18001.5", symbol="DE40")
    assert (renamed["symbols"], len(renamed["doubts"])) == (["DE40"], 1)
    with pytest.raises(InputError, match="EUR/USD, not of USDJPY"):
        ticks_of(dict(LAYOUTS)["truefx_ticks"], symbol="USDJPY")


@pytest.mark.parametrize(
    ("name", "header", "starts", "length"),
    [
        ("mt4_bars", "", ["2024.03.15,14:30", "2024.03.15,14:33", "2024.03.15,14:34"], MINUTE_US),
        ("mt4_bars", "", ["2024.03.15,16:00", "2024.03.15,20:00"], 4 * HOUR_US),
        ("histdata_bars", "", ["20240315 143000", "20240315 143100"], MINUTE_US),
        ("mt5_bars", "<DATE>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>\n", ["2024.03.14", "2024.03.15", "2024.03.18"], DAY_US),
        ("plain_bars", "time,open,high,low,close,volume\n", ["2024-01-01", "2024-02-01"], 31 * DAY_US),
    ],
)
def test_bars_take_their_length_from_their_steps(name, header, starts, length, readings_of):
    [reading] = readings_of(header + "\n".join(f"{start},1.2,1.4,1.1,1.3,7" for start in starts))
    bars = collect_quotes([reading], digits=1).bars
    assert (reading.format, len(bars), bars.lengths[0]) == (name, len(starts), length)
    assert (bars.opens[0], bars.highs[0], bars.lows[0], bars.closes[0]) == (12, 14, 11, 13)


def test_an_hourly_bar_that_repeats_in_autumn_is_two_bars(readings_of):
    content = "".join(f"2024.10.27,0{hour}:00,1.2,1.4,1.1,1.3,7\n" for hour in (2, 3, 3, 4))
    bars = collect_quotes(readings_of(content, zone=parse_zone("Europe/Athens")), digits=1).bars
    assert (bars.times - bars.times[0]).tolist() == [0, HOUR_US, 2 * HOUR_US, 3 * HOUR_US]


def test_a_book_is_never_split_between_batches(readings_of, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 80)
    levels = ["bid,1.1,0,5", "Bid,1.0,0,", "ask,1.2,0.5,20"]
    rows = [f"2024-03-15 14:3{minute},{level}\n" for minute in range(3) for level in levels]
    content = "time,side,price,min_size,max_size\n" + "".join(rows)
    assert {len(batch.quotes) % 3 for batch in next(readings_of(content)).items} == {0}
    quotes = collect_quotes(readings_of(content), digits=1)
    assert (quotes.ticks.bids.tolist(), quotes.ticks.asks.tolist()) == ([11] * 3, [12] * 3)
    assert quotes.depth.max_sizes[:3].tolist() == [500_000_000, 0, 2_000_000_000]
