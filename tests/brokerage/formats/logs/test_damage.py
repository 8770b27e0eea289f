import random
import re

import pytest

from brokerage.formats.logs.plain import write_plain_log
from brokerage.market.errors import InputError
from tests.brokerage.formats.logs.made_up import FILES, read

ROUNDS = 150
JUNK = [
    "",
    "0",
    "-1",
    "NaN",
    "1e99",
    "9" * 40,
    "²",
    "٣",
    '"',
    "<",
    "\0",
    "\n",
    "|",
    "\t",
    "=",
    "9999.99.99",
    "buy",
    "in/out",
]


def damaged(data, chance):
    is_wide = data.startswith(b"\xff\xfe")
    place = chance.randrange(len(data))
    way = chance.randrange(6)
    if way == 0:
        return data[:place]
    if way == 1 or data.startswith(b"PK"):
        return data[:place] + chance.randbytes(chance.randrange(4)) + data[place + chance.randrange(4) :]
    parts = re.split(r"(\n)" if way == 2 else r"([\w.]+)", data.decode("utf-16" if is_wide else "utf-8"))
    for _ in range(chance.randint(1, 3)):
        parts[chance.randrange(len(parts))] = chance.choice(JUNK if way > 3 else parts)
    return "".join(parts).encode("utf-16" if is_wide else "utf-8")


@pytest.mark.parametrize("format", FILES)
def test_each_format_is_told_by_its_content_and_read_in_full(format):
    reading = read(FILES[format])
    assert (reading.format, reading.unread) == (format, [])
    assert reading.events
    assert all(event.login == "5001" and event.file and event.line for event in reading.events)


@pytest.mark.parametrize("format", FILES)
def test_a_damaged_file_is_refused_or_gives_sound_events(format):
    chance, noticed = random.Random(format), 0
    for _ in range(ROUNDS):
        try:
            reading = read(damaged(FILES[format], chance))
        except InputError:
            noticed += 1
            continue
        noticed += bool(reading.unread)
        assert read(write_plain_log(reading.events)).events == sorted(reading.events, key=lambda event: event.time)
    assert noticed > ROUNDS / 10
