import pickle
from datetime import UTC, datetime, timedelta

import pytest

from brokerage.market.errors import InputError
from brokerage.market.zones import NEW_YORK, from_micros, parse_zone, to_micros, utc_text

NY7 = parse_zone("NY+7")


@pytest.mark.parametrize(
    ("name", "winter_hours", "summer_hours"),
    [
        ("utc", 0, 0),
        ("Z", 0, 0),
        ("UTC+2", 2, 2),
        ("GMT + 3", 3, 3),
        ("-05:00", -5, -5),
        ("+0530", 5.5, 5.5),
        ("europe/athens", 2, 3),
        ("America/New York", -5, -4),
        ("NY+7", 2, 3),
        ("New_York+7h", 2, 3),
    ],
)
def test_a_zone_is_read_as_brokers_write_it_and_reads_back_from_its_own_name(name, winter_hours, summer_hours):
    for zone in (parse_zone(name), parse_zone(str(parse_zone(name)))):
        assert datetime(2024, 1, 15, tzinfo=zone).utcoffset() == timedelta(hours=winter_hours)
        assert datetime(2024, 7, 15, tzinfo=zone).utcoffset() == timedelta(hours=summer_hours)


@pytest.mark.parametrize("name", ["", "Mars/Olympus", "UTC+15", "UTC+2:75", "NY+19", "Europe"])
def test_an_unknown_zone_is_refused_with_examples(name):
    with pytest.raises(InputError, match=r"unknown time zone.*Europe/Athens"):
        parse_zone(name)


@pytest.mark.parametrize("month_and_day", [(3, 8), (3, 11), (3, 28), (4, 1), (10, 28), (11, 1), (11, 4)])
def test_new_yorks_close_is_midnight_on_ny7_in_every_season(month_and_day):
    close = datetime(2024, *month_and_day, 17, tzinfo=NEW_YORK)

    assert close.astimezone(NY7).timetuple()[:5] == (close + timedelta(hours=7)).timetuple()[:5]


@pytest.mark.parametrize(
    ("change", "before", "after"),
    [
        (datetime(2024, 3, 10, 7, tzinfo=UTC), "08:59+02:00", "10:00+03:00"),
        (datetime(2024, 11, 3, 6, tzinfo=UTC), "08:59+03:00", "08:00+02:00"),
    ],
)
def test_ny7_changes_its_clock_with_new_york_and_loses_no_instant(change, before, after):
    def shown(minutes):
        return (change + timedelta(minutes=minutes)).astimezone(NY7)

    assert [shown(minutes).isoformat(timespec="minutes")[11:] for minutes in (-1, 0)] == [before, after]
    for minutes in range(-600, 600, 15):
        assert to_micros(shown(minutes)) == to_micros(change) + minutes * 60_000_000


def test_a_time_on_ny7_survives_pickling():
    moment = datetime(2024, 7, 1, 12, tzinfo=parse_zone("NY+6"))

    assert pickle.loads(pickle.dumps(moment)).isoformat() == "2024-07-01T12:00:00+02:00"


@pytest.mark.parametrize(
    ("micros", "text"),
    [
        (0, "1970-01-01T00:00:00.000Z"),
        (-1, "1969-12-31T23:59:59.999999Z"),
        (1_549_274_400_043_000, "2019-02-04T10:00:00.043Z"),
        (1_549_274_400_043_001, "2019-02-04T10:00:00.043001Z"),
    ],
)
def test_an_instant_keeps_every_microsecond(micros, text):
    assert utc_text(from_micros(micros).astimezone(NY7)) == text
    assert to_micros(datetime.fromisoformat(text)) == micros
