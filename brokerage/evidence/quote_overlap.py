"""Which quotes are new, given those held: a later source fills only the breaks of an earlier one."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from brokerage.evidence.quote_arrays import Series, Span, columns, outside, rescale, spans_of, take
from brokerage.market.quotes import Bars


def new_rows(offered: Series, held: Sequence[Span], held_rows: Callable[[], Series | None]) -> NDArray[np.bool_]:
    """`held` is merged and sorted. `held_rows` is called only if the offer has a row at the very edge of a span."""
    new = outside(offered.times, held)
    if isinstance(offered, Bars):
        return new
    # Two files may part within one instant, above all where times have no fraction.
    own = spans_of(offered)
    starts, ends = {start for start, _ in own}, {end for _, end in own}
    for start, end in held:
        for edge in {start, end}:
            continues = (edge == start and edge in ends) or (edge == end and edge in starts)
            rows = _rows_at(offered, edge)
            if rows.start < rows.stop and (there := held_rows()) is not None:
                new[rows] = _unmatched(take(offered, rows), take(there, _rows_at(there, edge)), continues, edge == end)
    return new


def _rows_at(series: Series, moment_us: int) -> slice:
    return slice(int(np.searchsorted(series.times, moment_us)), int(np.searchsorted(series.times, moment_us, "right")))


def _unmatched(offered: Series, held: Series, continues: bool, held_come_first: bool) -> list[bool]:
    """Within one instant: what the offer adds if it repeats or adjoins what is held. Another feed adds nothing."""
    digits = max(offered.digits, held.digits)
    left, step = Counter(_as_rows(held, digits)), 1 if held_come_first else -1
    new = []
    for row in _as_rows(offered, digits)[::step]:
        new.append(left[row] <= 0)
        left[row] -= 1
    is_another_feed = all(new) and not (continues and len(held))
    return [False] * len(new) if is_another_feed else new[::step]


def _as_rows(series: Series, digits: int) -> list[tuple[int, ...]]:
    listed = (column.tolist() for column in columns(rescale(series, digits, symbol="")).values())
    return list(zip(*listed, strict=True))
