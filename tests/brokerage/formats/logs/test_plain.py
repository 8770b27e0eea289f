from dataclasses import FrozenInstanceError, replace
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brokerage.formats.logs import plain, reversal
from brokerage.formats.reading import ReadOptions
from brokerage.formats.source import Source
from brokerage.market.errors import InputError
from brokerage.market.events import Event, EventKind, Expiry, OrderType, QuoteSide, Reason, Side
from brokerage.market.zones import parse_zone

HEADER = "time,event,ticket,symbol,side,volume,price,reason\n"
OPEN = "2024-03-05 10:00:30,open,101,EURUSD,buy,1.5,1.10010,\n"
CLOSE = "2024-03-05 10:05:00.250,close,101,,,,1.09900,stop_loss\n"


def events(text, encoding="utf-8", zone="Europe/Berlin", **options):
    source = Source.of_bytes(text.encode(encoding), "log.csv")
    return list(plain.read(source, ReadOptions(platform_zone=zone and parse_zone(zone), **options)).items)


def test_rows_become_events_in_utc_with_their_lines():
    opened, closed = events(HEADER + OPEN + CLOSE, login="5001")
    assert opened == Event(
        time=datetime(2024, 3, 5, 9, 0, 30, tzinfo=UTC),
        kind=EventKind.OPEN,
        whole_second=True,
        login="5001",
        ticket="101",
        symbol="EURUSD",
        side=Side.BUY,
        volume=Decimal("1.5"),
        price=Decimal("1.10010"),
    )
    assert (closed.whole_second, closed.reason, closed.file, closed.line) == (False, Reason.STOP_LOSS, "log.csv", 3)


def test_a_log_saved_by_a_spreadsheet_gives_the_same_events():
    saved = (
        "Server log\r\n\r\nTime; Event ;Ticket;Symbol;Side;Lots;Price;Reason\r\n"
        "05.03.2024 10:05:00,250;CLOSE;101;;;;1,09900;Stop Loss\r\n;;;;;;;\r\n"
        "05.03.2024 10:00:30;Open;101.0;eurusd;Buy;1,5;1,10010;\r\n"
    )
    assert events(saved, "utf-16") == events(HEADER + OPEN + CLOSE)


def test_a_header_alone_is_an_empty_log():
    assert events("time,event\n") == []


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (OPEN.replace("open", "opne"), "column event: unknown value 'opne'"),
        (OPEN.replace("open", ""), "column event: it is empty"),
        (OPEN.replace("buy", "long"), "column side: unknown value 'long'"),
        (OPEN.replace("EURUSD", ""), "needs a value in the column symbol"),
        (OPEN.replace("1.5", "0"), "volume must be above zero"),
        (OPEN.replace("1.10010", "NaN"), "column price: 'NaN' is not a number"),
        (OPEN.replace("1.10010", "1e99"), "too large"),
        (OPEN.replace("1.10010", "-1.1"), "cannot be negative"),
        (OPEN.replace("101", "1.23457E+11"), "a spreadsheet has rounded"),
        (OPEN.replace(" 10:00:30", ""), "time of day is missing"),
        (CLOSE.replace("1.09900", ""), "needs a value in the column price"),
        (CLOSE.replace("stop_loss", "requote"), "no reason for the event close"),
    ],
)
def test_a_bad_row_refuses_the_file_with_its_line_and_cause(row, cause):
    with pytest.raises(InputError, match=rf"log\.csv, line 3.*{cause}"):
        events(HEADER + OPEN + row)


def test_a_misspelt_column_is_refused():
    with pytest.raises(InputError, match="if it means stop_loss"):
        events("time,event,stop_los\n")


def test_a_long_file_is_turned_round_in_batches(monkeypatch):
    monkeypatch.setattr(reversal, "ROWS_AT_ONCE", 3)
    assert list(reversal.backwards(range(10))) == list(range(9, -1, -1))


ORDER = Event(
    time=datetime(2024, 10, 27, 0, 30, tzinfo=UTC),
    kind=EventKind.PLACE,
    login="5001",
    ticket="7",
    symbol="#INTC",
    side=Side.SELL,
    order_type=OrderType.STOP_LIMIT,
    volume=Decimal("1E+2"),
    price=Decimal("1.234"),
    limit_price=Decimal("1.230"),
    stop_loss=Decimal(0),
    expiry=Expiry.GTD,
    expires_at=datetime(2024, 10, 28, tzinfo=UTC),
    stop_side=QuoteSide.ASK,
    trail=0,
    swap=Decimal("-0.07"),
    continues="6",
)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(comment=st.text() | st.text("#10.\"'=,;\n\r \\a"), whole_second=st.booleans())
def test_what_is_written_reads_back_equal(comment, whole_second):
    event = replace(ORDER, comment=comment, oco=comment, whole_second=whole_second)
    assert events(plain.write_plain_log([event]), zone=None) == [event]
    assert plain.event_from_cells(plain.event_to_cells(event), file="db", line=1) == event


def test_a_formula_is_written_as_text():
    assert plain.write_plain_log([replace(ORDER, comment="=1+1")]).endswith(',"""=1+1"""\n')


def test_an_event_that_was_read_is_an_ordinary_frozen_one():
    (event,) = events(HEADER + OPEN)
    assert (type(event), hash(event)) == (Event, hash(replace(event)))
    with pytest.raises(FrozenInstanceError):
        event.ticket = "102"
