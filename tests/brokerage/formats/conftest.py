"""Ways to read a few bytes as a file."""

from dataclasses import replace
from datetime import UTC

import pytest

from brokerage.formats.collect import collect_quotes
from brokerage.formats.detect import read_path
from brokerage.formats.preview import preview
from brokerage.formats.reading import ReadOptions
from brokerage.market.zones import from_micros, utc_text


@pytest.fixture
def readings_of(tmp_path):
    def read(content, name="quotes.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_path(path, replace(ReadOptions(platform_zone=UTC), **options))

    return read


@pytest.fixture
def preview_of(readings_of):
    def summarise(content, name="quotes.csv", **options):
        [reading] = readings_of(content, name, **options)
        return preview(reading)

    return summarise


@pytest.fixture
def ticks_of(readings_of):
    """Each tick as its UTC time, and its bid and ask in points of five digits."""

    def collect(content, name="quotes.csv", **options):
        ticks = collect_quotes(readings_of(content, name, **options), digits=5).ticks
        times = [utc_text(from_micros(time)) for time in ticks.times]
        return list(zip(times, ticks.bids.tolist(), ticks.asks.tolist(), strict=True))

    return collect
