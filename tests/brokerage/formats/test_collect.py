from datetime import UTC

import pytest

from brokerage.formats.collect import collect_log, collect_quotes
from brokerage.formats.detect import read_text
from brokerage.formats.preview import Preview, preview
from brokerage.formats.reading import ReadOptions
from brokerage.market.errors import InputError
from brokerage.market.zones import MINUTE_US

LOG = """time,event,ticket,symbol,side,volume,price,action,reason
2024-03-15 10:00:00,open,1,EURUSD,buy,1,1.1,,
2024-03-15 10:05:00,reject,1,,,,,close,off_quotes
2024-03-15 10:09:00,close,1,,,,1.2,,client
"""


def read(text):
    return read_text(text, ReadOptions(zone=UTC), name="file")


def ticks(bid, *minutes):
    return read("time,bid,ask\n" + "".join(f"2024-03-15 10:{minute:02},{bid},9\n" for minute in minutes))


def test_a_later_source_fills_only_the_breaks_and_ends_of_an_earlier():
    merged = collect_quotes([ticks(1, 5, 5, 15, 30), ticks(2, 0, 5, 10, 15, 20, 30, 31)], digits=0).ticks
    minutes = (merged.times // MINUTE_US % 60).tolist()
    assert (minutes, merged.bids.tolist()) == ([0, 5, 5, 15, 20, 30, 31], [2, 1, 1, 1, 2, 1, 2])


def test_a_later_bar_is_not_laid_over_an_earlier():
    def bars(*starts):
        return read("time,open,high,low,close\n" + "".join(f"2024-03-15 {start},1,1,1,1\n" for start in starts))

    merged = collect_quotes([bars("10:00", "11:00"), bars("10:30", "11:59", "12:00")], digits=0).bars
    assert (merged.lengths // MINUTE_US).tolist() == [60, 60, 1]


def test_a_log_covers_its_first_row_to_its_last():
    log = collect_log(read(LOG))
    assert (len(log.events), log.covers_from, log.covers_until) == (3, log.events[0].time, log.events[-1].time)


def test_quotes_are_no_log_and_a_log_is_no_quotes():
    with pytest.raises(InputError, match="holds ticks, not a log"):
        collect_log(ticks(1, 0))
    with pytest.raises(InputError, match="holds no quotes"):
        collect_quotes([read(LOG)], digits=5)


def test_the_preview_of_a_log_counts_its_fills_and_refusals():
    summary = preview(read(LOG))
    assert [summary[key] for key in ("kind", "fills", "refusals", "symbols")] == ["server_log", 2, 1, ["EURUSD"]]


def test_the_preview_of_ticks_is_made_in_the_pass_that_stores_them():
    summary = Preview(read("time,bid,ask\n2024-03-15 10:00,1.25,1.30\n2024-03-15 10:01,1.21,1.20\nThe end\n"))
    assert len(list(summary.watch())) == 2
    expected = {
        "rows": 2,
        "first_time": "2024-03-15T10:00:00.000Z",
        "last_time": "2024-03-15T10:01:00.000Z",
        "first_bid": "1.25",
        "first_ask": "1.30",
        "lowest_bid": "1.21",
        "highest_ask": "1.30",
        "unread_samples": [{"line": 4, "text": "The end"}],
        "doubts": ["The bid is above the ask in 1 of the quotes."],
    }
    assert {key: summary.result()[key] for key in expected} == expected
