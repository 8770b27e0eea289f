from decimal import Decimal

from brokerage.market.quotes import Ticks
from tests.brokerage.formats.logs.made_up import FIX, fix, read, told

DEAL = "55=EUR/USD|54=1|38=200000"


def book(batch):
    """The last book, as (is ask, points, lots)."""
    depth = batch.quotes
    rows = zip(depth.times, depth.is_ask, depth.prices, depth.max_sizes / 10**8, strict=True)
    return [tuple(row[1:]) for row in rows if row[0] == depth.times[-1]]


def test_orders_and_fills_become_events_in_lots():
    reading = read(FIX)
    assert told(reading, "action", "ticket", "volume", "price") == [
        *(
            "request open 1",
            "open 101 1 1.10010",
            "request place 1 1.09950",
            "place 102 1 1.09950",
            "open 102 1 1.09930",
        )
    ]
    assert (reading.figures["fills"], reading.figures["quotes"], reading.shows_money) == (2, 1, False)
    assert read(FIX.replace("\x01", "|")).events == reading.events


def test_a_fill_reported_twice_counts_once_and_two_parts_count_twice():
    reading = read(
        fix(f"""
10:00:00.000 VENUE 8|37=1|17=a|150=F|39=7|{DEAL}|32=100000|14=100000|31=1.1
10:00:00.100 VENUE 8|37=1|17=b|150=F|39=1|{DEAL}|32=100000|14=100000|31=1.1
10:00:00.200 VENUE 8|37=1|17=b|20=0|150=2|39=2|{DEAL}|32=100000|14=200000|31=1.2""")
    )
    assert told(reading, "volume", "price") == ["open 1 1.1", "open 1 1.2"]


def test_a_fill_closes_only_the_position_that_it_names():
    reading = read(
        fix(f"""
10:00:00.500 VENUE 8|37=1|150=F|40=1|{DEAL}|32=200000|14=200000|31=1.1|721=P
10:00:00.000 CLIENT D|11=x|55=EUR/USD|54=2|38=200000|40=1|721=P
10:00:01.000 VENUE 8|37=2|11=x|150=F|55=EUR/USD|54=2|32=200000|14=200000|31=1.2|721=P""")
    )
    assert told(reading, "action", "ticket") == ["open 1", "request close 1", "close 1"]
    assert reading.events[1].time == reading.events[0].time


def test_each_kind_of_reject_answers_its_request():
    reading = read(
        fix(f"""
10:00:00.000 CLIENT D|11=a|{DEAL}|40=1
10:00:01.000 VENUE 8|11=a|37=NONE|150=8|39=8|{DEAL}|58=Not enough money
10:00:02.000 CLIENT D|11=b|{DEAL}|40=2|44=1.1
10:00:03.000 VENUE 3|45=3|372=D|58=Bad tag
10:00:04.000 CLIENT F|11=d|41=c|37=9|{DEAL}
10:00:05.000 VENUE 9|11=d|41=c|37=9|434=1""")
    )
    assert told(reading, "action", "ticket", "reason")[1::2] == [
        *("reject open no_money", "reject place other", "reject cancel 9 other")
    ]


def test_a_replaced_order_keeps_its_first_ticket():
    reading = read(
        fix(f"""
10:00:00.000 VENUE 8|11=a|37=1|150=0|{DEAL}|40=2|44=1.1
10:00:01.000 VENUE 8|11=b|41=a|37=2|150=5|{DEAL}|40=2|44=1.2
10:00:02.000 VENUE 8|11=b|37=2|150=F|{DEAL}|32=200000|14=200000|31=1.2""")
    )
    assert told(reading, "ticket", "price") == ["place 1 1.1", "modify 1 1.2", "open 1 1.2"]


def test_a_cancelled_execution_is_reported_and_a_password_is_not():
    reading = read(fix(f"10:00:00.000 VENUE 8|37=1|150=H|{DEAL}|554=hunter2"))
    assert "150=H" in reading.unread[0].text
    assert "hunter2" not in reading.unread[0].text


def test_a_message_that_breaks_off_is_not_read():
    reading = read(FIX[: FIX.rindex("1.09930") + 3])
    assert (reading.figures["fills"], len(reading.unread)) == (1, 1)


def test_updates_change_the_book_and_a_pattern_file_names_the_instrument(tmp_path):
    (tmp_path / "fix.toml").write_text('[fix]\n"1" = { symbol = "EURUSD", units_per_lot = 10 }')
    log = fix("""
10:00:00.000 VENUE W|55=1|268=3|269=1|270=1.12|271=20|278=c|269=0|270=1.09|271=30|278=b|269=0|270=1.10|271=10|278=a
10:00:01.000 VENUE X|268=2|279=2|278=a|55=1|279=0|269=1|278=d|270=1.11|271=5""")
    (batch,) = read(log, pattern_files=(tmp_path / "fix.toml",)).batches
    assert (batch.symbol, book(batch)) == ("EURUSD", [(False, 109, 3), (True, 111, Decimal("0.5")), (True, 112, 2)])


def test_a_top_of_book_without_sizes_gives_ticks():
    log = fix("""
10:00:00.000 VENUE W|55=EUR/USD|268=3|269=0|270=1.10|271=0|269=1|270=1.12|271=0|269=7|270=1.50
10:00:01.000 VENUE X|268=1|279=1|269=0|55=EUR/USD|270=1.11|271=0""")
    ticks = read(log).batches[0].quotes
    assert isinstance(ticks, Ticks)
    assert (list(ticks.bids), list(ticks.asks)) == ([110, 111], [112, 112])
