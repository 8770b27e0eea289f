import json
import zipfile
from datetime import date

import numpy as np
import pyarrow.parquet as pq
import pytest
from django.db import transaction
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from brokerage.evidence import importing, parquet, quote_writer
from brokerage.evidence.originals import original_path
from brokerage.evidence.quote_base import days_held, load_quotes, reference_feeds, symbols_held
from brokerage.evidence.withdrawal import withdraw
from brokerage.market.errors import InputError
from brokerage.market.quotes import Ticks
from brokerage.models import Import, Instrument, QuoteFile, Server

DAY = [date(2024, 3, 5)]
MORNING = [("10:00:00", 1), ("10:00:01", 2), ("10:00:01", 2), ("10:00:02", 3), ("10:00:03", 4)]


def rows_on_disk():
    return sum(pq.read_metadata(path).num_rows for path in parquet.quotes_dir().rglob("*.parquet"))


def test_quotes_need_no_instrument_or_server_and_come_back_by_utc_day(bring_ticks, held_ticks):
    bring_ticks("a.csv", [("01:59:59", 1), ("02:00:00", 2)], time_zone="UTC+2")
    assert (held_ticks(days=[4]), held_ticks(days=[5])) == ([("23:59:59", 1)], [("00:00:00", 2)])
    assert (symbols_held(), days_held("eur/usd")) == (["EURUSD"], [date(2024, 3, 4), date(2024, 3, 5)])
    assert not Server.objects.exists()


def test_overlapping_files_store_nothing_twice_and_true_repeats_stay(bring_ticks, held_ticks):
    bring_ticks("a.csv", MORNING[:4])
    later = bring_ticks("b.csv", MORNING[1:])
    assert (held_ticks(), rows_on_disk(), later.rows_already_held) == (MORNING, 5, 3)


def test_a_second_source_fills_only_the_breaks_of_the_first(bring_ticks, held_ticks):
    bring_ticks("a.csv", [("10:00:00", 1), ("10:10:00", 2), ("10:30:00", 3)])
    bring_ticks("b.csv", [("10:05:00", 7), ("10:10:00", 7), ("10:20:00", 8), ("10:31:00", 9)])
    assert held_ticks() == [("10:00:00", 1), ("10:10:00", 2), ("10:20:00", 8), ("10:30:00", 3), ("10:31:00", 9)]


def test_midnight_is_no_break(bring_ticks, held_ticks):
    bring_ticks("a.csv", [("23:58:00", 1), ("2024-03-06 00:02:00", 2)])
    bring_ticks("b.csv", [("23:59:00", 7), ("2024-03-06 00:01:00", 8)])
    assert held_ticks(days=[5, 6]) == [("23:58:00", 1), ("00:02:00", 2)]


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(
    steps=st.lists(st.sampled_from([0, 0, 1, 1, 700]), min_size=6, max_size=12),
    cuts=st.lists(st.tuples(st.integers(0, 11), st.integers(3, 8)), min_size=2, max_size=3),
    gone=st.integers(0, 2),
)
@example(steps=[0] * 6, cuts=[(0, 3), (0, 4), (0, 5)], gone=0)
@example(steps=[0, 0, 0, 0, 1, 0], cuts=[(5, 3), (0, 5)], gone=0)
def test_any_cuts_of_one_feed_give_their_union_also_after_a_withdrawal(bring_ticks, held_ticks, steps, cuts, gone):
    seconds = np.cumsum(steps).tolist()
    feed = [(f"{10 + s // 3600}:{s // 60 % 60:02}:{s % 60:02}", place) for place, s in enumerate(seconds)]
    pieces = list(dict.fromkeys(tuple(feed[start % len(feed) :][:length]) for start, length in cuts))
    with transaction.atomic():
        sources = [bring_ticks(f"{number}.csv", piece) for number, piece in enumerate(pieces)]
        before = held_ticks()
        withdraw(sources[gone % len(pieces)], reason="Wrong")
        after = held_ticks()
        transaction.set_rollback(True)
    assert sorted(before) == sorted({tick for piece in pieces for tick in piece})
    del pieces[gone % len(pieces)]
    assert sorted(after) == sorted({tick for piece in pieces for tick in piece})


def test_ticks_of_one_second_keep_their_order_across_files(bring_ticks, held_ticks):
    feed = [("10:00:00", 1), ("10:00:01", 5), ("10:00:01", 2), ("10:00:02", 9), ("10:00:02", 3), ("10:00:03", 4)]
    bring_ticks("middle.csv", feed[2:4])
    bring_ticks("whole.csv", feed)
    assert held_ticks() == feed


def test_a_withdrawal_is_refused_if_a_later_import_cannot_be_read_again(bring_ticks, held_ticks):
    first, later = bring_ticks("a.csv", MORNING[:4]), bring_ticks("b.csv", MORNING[1:])
    original_path(later).write_text("changed")
    with pytest.raises(InputError, match="no longer has its hash"):
        withdraw(first, reason="Wrong")
    assert held_ticks() == MORNING


def test_an_import_starts_again_if_what_it_yielded_to_is_withdrawn_meanwhile(bring_ticks, held_ticks, monkeypatch):
    first, finish = bring_ticks("a.csv", MORNING[:4]), quote_writer.QuoteWriter.finish

    def finish_then_withdraw(writer):
        finish(writer)
        if Import.objects.get(pk=first.pk).status == "active":
            withdraw(first, reason="Wrong")

    monkeypatch.setattr(quote_writer.QuoteWriter, "finish", finish_then_withdraw)
    bring_ticks("b.csv", MORNING[1:])
    assert held_ticks() == MORNING[1:]


def test_the_files_of_an_archive_may_overlap_and_a_full_day_may_take_several(tmp_path, held_ticks, monkeypatch):
    monkeypatch.setattr(quote_writer, "MOST_WAITING_ROWS", 1)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name, ticks in (("1.csv", MORNING[:4]), ("2.csv", MORNING[1:])):
            archive.writestr(name, "time,bid,ask\n" + "".join(f"2024-03-05 {t},1.1000{b},1.2\n" for t, b in ticks))
    importing.import_path(tmp_path / "a.zip", {"symbol": "EURUSD", "digits": 5, "time_zone": "UTC"})
    assert (held_ticks(), QuoteFile.objects.count()) == (MORNING, 2)


def test_a_reference_feed_never_mixes_in(bring_ticks, held_ticks):
    bring_ticks("a.csv", [("10:00:00", 1), ("11:00:00", 2)])
    bring_ticks("b.csv", [("10:00:00", 7), ("10:30:00", 8)], feed="Other")
    assert held_ticks() == [("10:00:00", 1), ("11:00:00", 2)]
    assert (held_ticks(feed="Other"), reference_feeds()) == ([("10:00:00", 7), ("10:30:00", 8)], ["Other"])


def test_spellings_imported_before_their_instrument_become_one_symbol(bring_ticks, held_ticks):
    bring_ticks("a.csv", MORNING[:4], symbol="EURUSD.r")
    bring_ticks("b.csv", MORNING[1:], symbol="Fiber")
    Instrument.objects.create(symbol="EURUSD", aliases="FIBER", base="EUR", quote="USD", digits=5, contract_size=1)
    assert (held_ticks(), symbols_held()) == (MORNING, ["EURUSD"])


def test_prices_gain_digits_but_never_lose_them(bring_ticks):
    bring_ticks("a.csv", [("10:00:00", 1)])
    assert load_quotes("EURUSD", DAY, digits=6).ticks.asks.tolist() == [1100110]
    with pytest.raises(InputError, match=r"has 4 digits.*1\.10001"):
        load_quotes("EURUSD", DAY, digits=4)


def test_short_bars_take_the_place_of_long_ones_whichever_came_first(bring):
    def bars(*times):
        return "time,open,high,low,close\n" + "".join(f"2024-03-05 {at},1.2,1.4,1.1,1.3\n" for at in times)

    bring("hours.csv", bars("09:00", "10:00", "11:00"), symbol="EURUSD", digits=1)
    bring("minutes.csv", bars("10:00", "10:01", "10:02"), symbol="EURUSD", digits=1)
    assert (load_quotes("EURUSD", DAY, digits=1).bars.lengths // 60_000_000).tolist() == [60, 1, 1, 1, 60]


def test_depth_comes_back_whole_and_gives_its_top_of_book(bring, held_ticks):
    levels = [("bid", "1.10001", 5), ("bid", "1.10000", 9), ("ask", "1.10011", 2)]
    rows = "".join(f"2024-03-05 10:00:00,{side},{price},0,{size}\n" for side, price, size in levels)
    bring("d.csv", "time,side,price,min_size,max_size\n" + rows, symbol="EURUSD", digits=5)
    depth = load_quotes("EURUSD", DAY, digits=5).depth
    assert sorted(zip(depth.is_ask.tolist(), (depth.max_sizes // 10**8).tolist(), strict=True)) == [
        (False, 5),
        (False, 9),
        (True, 2),
    ]
    assert held_ticks() == [("10:00:00", 1)]


def test_a_busy_day_takes_under_three_bytes_a_tick_and_loses_nothing():
    random = np.random.default_rng(1)
    times = 1_709_596_800_000_000 + np.cumsum(random.exponential(400, 200_000).astype(np.int64)) * 1000
    bids = 110_000 + np.cumsum(random.integers(-2, 3, len(times)))
    parquet.write("day.parquet", written := Ticks(times, bids, bids + random.integers(2, 6, len(times)), 5))
    read = parquet.read("day.parquet")
    assert all((getattr(read, name) == getattr(written, name)).all() for name in ("times", "bids", "asks"))
    assert (parquet.quotes_dir() / "day.parquet").stat().st_size < 3 * len(times)


def test_a_newer_or_damaged_quote_file_is_refused(bring_ticks, held_ticks):
    path = parquet.quotes_dir() / bring_ticks("a.csv", MORNING).quote_files.get().path
    pq.write_table(pq.read_table(path).replace_schema_metadata({"tickcourt": json.dumps({"version": 2})}), path)
    with pytest.raises(InputError, match="format version 2"):
        held_ticks()
    path.write_bytes(path.read_bytes()[:50])
    with pytest.raises(InputError, match="missing or damaged"):
        held_ticks()


def test_days_stored_with_different_digits_come_back_in_the_points_asked_for(bring):
    bring("a.csv", "time,bid,ask\n2024-03-06 10:00:00,1.10001,1.10012\n", symbol="EURUSD", digits=5)
    bring("b.csv", "time,bid,ask\n2024-03-05 10:00:00,1.1002,1.1003\n", symbol="EURUSD", digits=4)
    ticks = load_quotes("EURUSD", [*DAY, date(2024, 3, 6)], digits=5).ticks
    assert (ticks.bids.tolist(), ticks.asks.tolist()) == ([110020, 110001], [110030, 110012])


def test_a_file_with_fewer_ticks_than_were_stored_is_refused(bring_ticks, held_ticks):
    bring_ticks("a.csv", MORNING)
    parquet.write(QuoteFile.objects.get().path, Ticks(*np.ones((3, 1), np.int64), 5))
    with pytest.raises(InputError, match="missing or damaged"):
        held_ticks()
