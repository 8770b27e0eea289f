from datetime import UTC, date, datetime

import pytest

from brokerage.market.calendars import FOREX_HOURS, TradingHours, add_business_days, end_of_day
from brokerage.market.errors import InputError
from brokerage.market.zones import HOUR_US, MINUTE_US, NEW_YORK, parse_zone, to_micros

EASTER = {date(2024, 3, 29), date(2024, 4, 1)}


def utc(month, day, hour, minute=0):
    return to_micros(datetime(2024, month, day, hour, minute, tzinfo=UTC))


@pytest.mark.parametrize(
    ("day", "count", "expected"),
    [
        ("2024-03-05", 0, "2024-03-05"),
        ("2024-03-05", 2, "2024-03-07"),
        ("2024-03-08", 2, "2024-03-12"),
        ("2024-03-09", 2, "2024-03-12"),
        ("2024-03-28", 2, "2024-04-03"),
        ("2024-04-02", -1, "2024-03-28"),
    ],
)
def test_business_days_pass_over_weekends_and_holidays(day, count, expected):
    assert add_business_days(date.fromisoformat(day), count, EASTER).isoformat() == expected


def test_a_day_ends_in_its_own_zone():
    assert to_micros(end_of_day(date(2024, 3, 31), parse_zone("Europe/Berlin"))) == utc(3, 31, 22) - 1


def test_the_forex_week_follows_new_yorks_clock():
    assert FOREX_HOURS.between(utc(3, 8, 12), utc(3, 11, 12)) == [
        (utc(3, 3, 22), utc(3, 8, 22)),
        (utc(3, 10, 21), utc(3, 15, 21)),
    ]
    assert FOREX_HOURS.session_at(utc(11, 4, 12)) == (utc(11, 3, 22), utc(11, 8, 22))


def test_a_session_includes_its_opening_and_not_its_close():
    moments = (utc(3, 8, 22) - 1, utc(3, 8, 22), utc(3, 10, 21) - 1, utc(3, 10, 21))

    assert [FOREX_HOURS.session_at(each) is not None for each in moments] == [True, False, False, True]


def test_a_weekend_does_not_count_as_trading_time():
    assert FOREX_HOURS.longest_open_us(utc(3, 8, 21, 55), utc(3, 10, 21, 7)) == 7 * MINUTE_US
    assert FOREX_HOURS.longest_open_us(utc(3, 9, 0), utc(3, 10, 0)) == 0


def test_daily_sessions_close_each_day():
    hours = TradingHours.parse(["Monday – Friday 9:30-16:00"], NEW_YORK)

    assert hours.between(utc(3, 8, 0), utc(3, 11, 23)) == [
        (utc(3, 8, 14, 30), utc(3, 8, 21)),
        (utc(3, 11, 13, 30), utc(3, 11, 20)),
    ]
    assert hours.closes_daily
    assert not FOREX_HOURS.closes_daily


def test_a_session_may_run_past_midnight_and_the_end_of_the_week():
    hours = TradingHours.parse(["Sun-Thu 23:00-22:00"], UTC)

    assert hours.session_at(utc(3, 4, 1)) == (utc(3, 3, 23), utc(3, 4, 22))
    assert hours.session_at(utc(3, 4, 22, 30)) is None
    assert hours.session_at(utc(3, 8, 23, 30)) is None


def test_adjoining_sessions_are_one():
    hours = TradingHours.parse(["Mon-Fri 00:00-24:00"], UTC)

    assert hours.longest_open_us(utc(3, 2, 0), utc(3, 10, 0)) == 120 * HOUR_US


@pytest.mark.parametrize(
    "texts",
    [
        ["Sun 17:00 - Fri 17:00"],
        ["Mon-Fri 00:00-24:00"],
        ["Sat-Mon 22:00-02:00"],
        ["Wed 13:00-15:00", "Wed 9:00-12:00"],
    ],
)
def test_sessions_read_back_from_their_own_texts(texts):
    hours = TradingHours.parse(texts, UTC)

    assert TradingHours.parse(hours.texts(), UTC) == hours


@pytest.mark.parametrize("text", ["", "always", "Mon 9-17", "Mon 09:00-24:01", "Mon 09:60-17:00", "Xyz 09:00-17:00"])
def test_a_text_that_is_no_session_is_refused(text):
    with pytest.raises(InputError, match="is no session"):
        TradingHours.parse([text], UTC)
