from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brokerage.formats import source
from brokerage.formats.collect import collect_quotes
from brokerage.formats.detect import read_text
from brokerage.formats.quotes import text
from brokerage.formats.reading import ReadOptions
from brokerage.market.zones import parse_zone, to_micros

SPELLINGS = [
    lambda moment: f"{moment:%Y.%m.%d %H:%M:%S.%f}",
    lambda moment: f"{moment:%Y%m%d %H%M%S%f}"[:-3],
    lambda moment: f"{moment:%d %b %Y %I:%M:%S.%f %p}",
    lambda moment: f"{moment.day}.{moment.month}.{moment.year} {moment.hour}:{moment:%M:%S.%f}".rstrip("0").rstrip("."),
    lambda moment: moment.isoformat(),
    lambda moment: str(to_micros(moment) // 1000),
]


@settings(max_examples=80)
@given(
    spell=st.sampled_from(SPELLINGS),
    clocks_change=st.sampled_from(
        [
            ("UTC", datetime(2024, 12, 31, 22, tzinfo=UTC)),
            ("NY+7", datetime(2024, 11, 3, 4, 50, tzinfo=UTC)),
            ("Europe/Athens", datetime(2024, 3, 31, 0, tzinfo=UTC)),
            ("Australia/Lord_Howe", datetime(2024, 4, 6, 14, tzinfo=UTC)),
        ]
    ),
    rows=st.lists(st.tuples(st.integers(1, 900_000), st.integers(1, 10**12)), min_size=8, max_size=60),
    digits=st.integers(0, 8),
    order=st.sampled_from([1, -1]),
    block_bytes=st.sampled_from([300, 10_000]),
)
def test_both_ways_give_back_the_ticks_that_were_written(spell, clocks_change, rows, digits, order, block_bytes):
    zone, start = parse_zone(clocks_change[0]), clocks_change[1]
    moments = [start + timedelta(milliseconds=millis) for millis in accumulate(step for step, _ in rows)]
    points = [price for _, price in rows]
    lines = [
        f"{spell(moment.astimezone(zone))},{Decimal(price).scaleb(-digits):f},{Decimal(price + 1).scaleb(-digits):f}\n"
        for moment, price in zip(moments, points, strict=True)
    ]
    content = "time,bid,ask\n" + "".join(lines[::order])
    for by_columns in (True, False):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(source, "BLOCK_BYTES", block_bytes)
            patch.setattr(text, "COLUMNS_FROM_BYTES", 0 if by_columns else 10**9)
            if by_columns:
                patch.setattr(text._QuoteText, "_by_rows", lambda *_: pytest.fail("regular rows took the slow way"))
            reading = read_text(content, ReadOptions(platform_zone=zone), name="ticks")
            ticks = collect_quotes([reading], digits=digits).ticks
        assert ticks.times.tolist() == [to_micros(moment) for moment in moments]
        assert (ticks.bids.tolist(), (ticks.asks - 1).tolist()) == (points, points)
