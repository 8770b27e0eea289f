"""One instrument serves every server and all time. These keep it true when a server joins it or its digits grow."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from brokerage import models
from brokerage.changes import recording
from brokerage.changes.dating import own_formers
from brokerage.evidence.settings import Timeline
from brokerage.market.formulas import SwapMode
from brokerage.market.instruments import MARKUPS
from brokerage.market.zones import MICROSECOND
from brokerage.models.settings import column
from brokerage.platform_sync.mt5_settings import Settings
from brokerage.platform_sync.shelving import Shelf, typed

_DISTANCES, _SWAPS = (*MARKUPS, "stop_level", "max_spread"), ("swap_long", "swap_short")
_Row = models.Instrument | models.GroupSettings


def in_finer_points(settings: Settings, places: int, swap_mode: str | None = None) -> Settings:
    """The same distances, for that many more digits. `swap_mode` is the one that these settings inherit."""
    names = _in_points(settings.get("swap_mode") or swap_mode)
    return {
        name: recording.as_text(Decimal(text) * 10**places) if places and text and name in names else text
        for name, text in settings.items()
    }


def add_digits(shelf: Shelf, instrument: models.Instrument, digits: int) -> None:
    """A point becomes smaller for the past and for every server too, so all that is counted in points grows."""
    factor, rows = 10 ** (digits - instrument.digits), list[_Row]([instrument, *instrument.group_settings.all()])
    timelines = [Timeline(row, own_formers(row)) for row in rows]

    def names(timeline: Timeline, moment: datetime) -> tuple[str, ...]:
        server = getattr(timeline.row, "server_id", None)
        wider = (each for row, each in zip(rows, timelines, strict=True) if _is_of_server(row, server))
        modes = (each.value("swap_mode", moment) for each in (timeline, *wider, timelines[0]))
        return _in_points(next(filter(None, modes), None))

    for row, timeline in zip(rows, timelines, strict=True):
        for former in (each for formers in timeline.formers.values() for each in formers):
            if former.value and former.name in names(timeline, former.until - MICROSECOND):
                former.value = recording.as_text(former.typed_value * factor) or ""
                former.save()
        before = recording.values_of(row)
        for name in names(timeline, shelf.run.now):
            setattr(row, name, getattr(row, name) and getattr(row, name) * factor)
        if row is instrument:
            instrument.digits = typed(models.Instrument, "digits", str(digits))
        row.save()
        recording.saved(row, before, shelf.dating.author)


def share(shelf: Shelf, instrument: models.Instrument) -> None:
    """What another server's sync put on the instrument becomes that server's own, so that this one inherits none."""
    others = models.PlatformSetting.objects.exclude(link=shelf.link).filter(subject__startswith="symbol ")
    for said in others.filter(values__instrument=instrument.pk, values__is_own=True).select_related("link"):
        own, _ = models.GroupSettings.objects.get_or_create(
            instrument=instrument, server_id=said.link.server_id, group=""
        )
        before = [recording.values_of(each) for each in (instrument, own)]
        formers = own_formers(instrument)
        changed = {each.name for each in formers if not each.is_unknown}
        for name, text in said.values["settings"].items():
            if (text is None and name not in changed) or getattr(own, name) not in (None, ""):
                continue
            setattr(own, name, getattr(instrument, name))
            field = column(models.Instrument, name)
            may_be_empty = field.null or field.empty_strings_allowed
            for former in (each for each in formers if each.name == name):
                former.pk, former.group_settings = former.pk if may_be_empty else None, own
                former.save()
            if may_be_empty:
                setattr(instrument, name, typed(models.Instrument, name, None))
        for row, values in zip((instrument, own), before, strict=True):
            row.save()
            recording.saved(row, values, shelf.dating.author)
        said.values["is_own"] = False
        said.save()


def doubt_earlier_markups(shelf: Shelf, instrument: models.Instrument) -> None:
    """The database has only today's groups. Before it was read, an account may have been in another."""
    for row in _layers(shelf, instrument):
        dated = {each.name for each in own_formers(row)}
        for name in (each for each in MARKUPS if each not in dated):
            models.FormerSetting.objects.create(
                instrument=instrument,
                group_settings=row if isinstance(row, models.GroupSettings) else None,
                name=name,
                until=shelf.run.now,
                is_unknown=True,
            )


def _layers(shelf: Shelf, instrument: models.Instrument) -> Iterator[_Row]:
    yield instrument
    yield from instrument.group_settings.filter(server=shelf.link.server).exclude(bid_markup=None, ask_markup=None)


def _is_of_server(row: _Row, server_id: int | None) -> bool:
    return isinstance(row, models.GroupSettings) and (row.server_id, row.group) == (server_id, "")


def _in_points(swap_mode: str | None) -> tuple[str, ...]:
    return (*_DISTANCES, *_SWAPS) if swap_mode in (None, SwapMode.POINTS) else _DISTANCES
