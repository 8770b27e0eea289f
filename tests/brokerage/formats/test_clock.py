from datetime import UTC

import pytest

from brokerage.formats.clock import Clock
from brokerage.formats.reading import ReadOptions
from brokerage.formats.source import Source
from brokerage.market.errors import InputError
from brokerage.market.zones import parse_zone, utc_text


def read(*texts, zone="UTC", **options):
    clock = Clock(Source.of_text("\n".join(texts), "file"), ReadOptions(zone=zone and parse_zone(zone), **options))
    return [utc_text(clock.read(text).time) for text in texts], clock.doubts


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-15 14:30:00",
        "2024.03.15 14:30",
        "2024/3/15 14:30:00,000",
        "2024-03-15T16:30:00+02:00",
        "15.03.2024 15:30:00.000 GMT+0100",
        "15.03.24 14.30.00",
        "15/03/2024 14:30",
        "3/15/2024 2:30:00 PM",
        "15-Mar-2024 14:30",
        "Fri, 15 Mar 2024 09:30:00 EST",
        "March 15, 2024 2:30\u202fpm",
        "20240315 143000000",
        "20240315 14:30:00:000",
        "20240315-14:30:00.000000000",
        "20240315143000",
        "1710513000",
        "1710513000000",
        "45366.604166666664",
    ],
)
def test_every_spelling_gives_the_same_instant(text):
    assert read(text) == (["2024-03-15T14:30:00.000Z"], [])


@pytest.mark.parametrize("text", ["", "noon", "2024-02-30 10:00", "2024-03-15 25:00", "0001-01-01", "2024-03-15 1"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(InputError):
        read(text)


def test_a_time_tells_whether_it_had_a_fraction():
    clock = Clock(Source.of_text("", "file"), ReadOptions(zone=UTC))
    assert clock.read("2024-03-15 14:30:00").whole_second
    assert not clock.read("2024-03-15 14:30:00.000").whole_second


def test_a_dotted_date_is_day_first():
    assert read("01.02.2024", date_order="mdy")[0] == ["2024-02-01T00:00:00.000Z"]


def test_an_ambiguous_date_is_settled_by_the_file_or_the_option_or_else_refused():
    assert read("01/02/2024", "01/13/2024")[0][0] == "2024-01-02T00:00:00.000Z"
    assert read("01/02/2024", date_order="dmy")[0] == ["2024-02-01T00:00:00.000Z"]
    with pytest.raises(InputError, match="--date-order dmy"):
        read("01/02/2024")
    with pytest.raises(InputError, match="both day first and month first"):
        read("13/01/2024", "01/13/2024")


def test_a_time_without_any_zone_is_refused():
    with pytest.raises(InputError, match="--time-zone"):
        read("2024-03-15 14:30", zone=None)


def test_the_repeated_hour_is_resolved_by_row_order():
    times, doubts = read("2024-11-03 08:50", "2024-11-03 08:10", "2024-11-03 08:55", zone="NY+7")
    assert ([time[11:16] for time in times], doubts) == (["05:50", "06:10", "06:55"], [])


def test_a_repeated_hour_that_the_order_does_not_settle_is_a_doubt():
    times, [doubt] = read("2024-10-27 03:10:01", "2024-10-27 03:10:00", zone="Europe/Athens")
    assert [time[11:16] for time in times] == ["00:10", "00:10"]
    assert "repeats" in doubt


def test_a_time_that_the_clocks_skipped_is_refused():
    with pytest.raises(InputError, match="does not exist in Europe/Athens"):
        read("2024-03-31 03:30", zone="Europe/Athens")
