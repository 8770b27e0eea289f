"""The tapes that this process read last, since a month of ticks takes longer to read than a step may."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock

from disputes.charts.zoom.tape import Tape

# At 24 bytes each, about two months of a busy symbol.
_MOST_TICKS = 12_000_000
_MOST_TAPES = 32
_tapes: OrderedDict[Hashable, Tape] = OrderedDict()
_listing, _reading = Lock(), Lock()


def kept(key: Hashable, read: Callable[[], Tape]) -> Tape:
    """The key holds all that the tape depends on, so none goes stale."""
    if (tape := _find(key)) is not None:
        return tape
    # One at a time, which bounds the memory that reading takes.
    with _reading:
        if (tape := _find(key)) is None:
            tape = read()
            _add(key, tape)
    return tape


def clear() -> None:
    with _listing:
        _tapes.clear()


def _find(key: Hashable) -> Tape | None:
    with _listing:
        if key in _tapes:
            _tapes.move_to_end(key)
        return _tapes.get(key)


def _add(key: Hashable, tape: Tape) -> None:
    with _listing:
        _tapes[key] = tape
        while len(_tapes) > _MOST_TAPES or (len(_tapes) > 1 and sum(map(len, _tapes.values())) > _MOST_TICKS):
            _tapes.popitem(last=False)
