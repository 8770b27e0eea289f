from datetime import UTC, datetime, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.utils import translation

from brokerage.market.zones import parse_zone
from disputes.personal_area.filters import stamp
from disputes.personal_area.typed_time import as_printed, read
from disputes.wording import moment

ATHENS = parse_zone("Europe/Athens")


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("en", "2024.03.05 14:30:00"),
        ("en", " 2024.03.05\xa014:30 "),
        ("en", "2024-03-05T12:30:00Z"),
        ("en", "2024-03-05 13:30 CET"),
        ("en", "2024-03-05 13:30 Europe/Berlin"),
        ("en", "05.03.2024 14:30"),
        ("en", "March 5, 2024 at 2:30 PM"),
        ("en", "14:30 5 March 2024"),
        ("es", "05/03/2024 14:30"),
        ("es", "5 de marzo de 2024 a las 14:30"),
        ("fr", "le 5 mars 2024 à 14h30"),
    ],
)
def test_a_time_is_read_in_common_spellings(language, text):
    with translation.override(language):
        assert read(text, ATHENS, needs_clock=True) == datetime(2024, 3, 5, 12, 30, tzinfo=UTC)


@pytest.mark.parametrize("language", ["en", "es", "fr"])
@pytest.mark.parametrize("zone", [ATHENS, parse_zone("America/New_York"), parse_zone("NY+7")])
def test_a_time_copied_from_a_page_or_a_letter_is_read_back(language, zone):
    with translation.override(language):
        for month in range(1, 13):
            at = datetime(2024, month, 1, 12, 30, 15, tzinfo=UTC)
            for text in (moment(at, zone), stamp(at, zone), as_printed(at, zone)):
                assert read(text, zone, needs_clock=True) == at, text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("yesterday", "cannot read"),
        ("1700000000", "cannot read"),
        ("2024.02.30 14:30", "cannot read"),
        ("2024.03.05 14:30 XYZ", "cannot read"),
        ("05/03/2024 14:30", "day from the month"),
        ("2024.03.05", "time of day"),
        ("2024.10.27 03:30", "Add UTC+3 or UTC+2"),
    ],
)
def test_a_doubtful_time_is_asked_about_and_never_guessed(text, cause):
    with pytest.raises(ValidationError) as refused:
        read(text, ATHENS, needs_clock=True)
    assert cause in refused.value.message


def test_a_picked_time_in_the_repeated_hour_keeps_its_instant():
    first = datetime(2024, 10, 27, 0, 30, tzinfo=UTC)
    for at in (first, first + timedelta(hours=1)):
        assert read(as_printed(at, ATHENS), ATHENS, needs_clock=True) == at
