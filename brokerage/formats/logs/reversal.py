"""Turns round a file that stands newest first, without holding it in memory."""

import pickle
from collections.abc import Iterable, Iterator
from itertools import islice
from tempfile import SpooledTemporaryFile
from typing import TypeVar

from brokerage.formats.limits import MIB

ROWS_AT_ONCE = 20_000

Row = TypeVar("Row")


def backwards(rows: Iterable[Row]) -> Iterator[Row]:
    remaining, starts = iter(rows), []
    with SpooledTemporaryFile(16 * MIB) as spill:
        while batch := list(islice(remaining, ROWS_AT_ONCE)):
            starts.append(spill.tell())
            pickle.dump(batch, spill)
        for start in reversed(starts):
            spill.seek(start)
            yield from reversed(pickle.load(spill))
