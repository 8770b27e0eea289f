"""Makes and keeps up the instruments that MetaTrader 5 lists, with their groups' settings."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import asdict
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from brokerage import models
from brokerage.changes import recording
from brokerage.changes.dating import check_settings
from brokerage.evidence.facts import symbol_resolver
from brokerage.inference.rates import pair_of
from brokerage.market.errors import InputError
from brokerage.market.instruments import MARKUPS
from brokerage.platform_sync import sharing
from brokerage.platform_sync.mt5_settings import Group, Listing, Record, Settings, listing_of
from brokerage.platform_sync.shelving import Shelf, typed

# Of a longer list, only what has been dealt is made, and the pairs that conversions need.
_MOST_LISTED = 300


def wanted_symbols(shelf: Shelf, symbols: Sequence[Record], dealt: Collection[str]) -> list[Record]:
    if len(symbols) <= _MOST_LISTED:
        return list(symbols)
    made = shelf.last_said([_subject(each["Symbol"]) for each in symbols])
    return [
        each
        for each in symbols
        if each["Symbol"].upper() in dealt or _subject(each["Symbol"]) in made or pair_of(each["Symbol"])
    ]


def shelve_instruments(shelf: Shelf, symbols: Sequence[Record], groups: Sequence[Group]) -> tuple[list[str], int]:
    """Gives the symbols that it made, and how many others changed."""
    said = shelf.last_said([_subject(each["Symbol"]) for each in symbols])
    placer, made, changed = _Placer([each["Symbol"] for each in symbols], said), [], 0
    for symbol in sorted(symbols, key=lambda each: (len(each["Symbol"]), each["Symbol"])):
        name, subject = symbol["Symbol"], _subject(symbol["Symbol"])
        try:
            listing, old = listing_of(symbol, groups), said.get(subject, {})
            now = {key: value for key, value in asdict(listing).items() if key != "left_open"}
            causes = sorted(listing.left_open)
            if now == {key: old.get(key) for key in now}:
                continue
            with transaction.atomic():
                instrument = placer.held(name, old)
                if is_new := instrument is None:
                    instrument = _make(shelf, name, placer.alias(name), listing)
                assert instrument is not None
                is_own = old.get("is_own", is_new or models.Server.objects.count() == 1)
                if not (old or is_own):
                    sharing.share(shelf, instrument)
                causes += _update(shelf, instrument, old, listing, is_own=is_own)
                if not old and any(each.get(name) for each in listing.groups.values() for name in MARKUPS):
                    sharing.doubt_earlier_markups(shelf, instrument)
                check_settings(instrument)
                shelf.remember({subject: now | {"instrument": instrument.pk, "is_own": is_own}})
            made += [name] * is_new
            changed += not is_new
            shelf.tell(subject, f"{name}: the database leaves open {'; '.join(causes)}." * bool(causes))
        except InputError as error:
            shelf.tell(subject, f"{name}: its settings could not be taken over ({error}).")
    return made, changed


def _subject(symbol: str) -> str:
    return f"symbol {symbol}"


class _Placer:
    """Which instrument a platform's symbol is. Two of its symbols never share one, as their settings may differ."""

    def __init__(self, names: Collection[str], said: dict[str, Any]) -> None:
        self._names = {each.upper() for each in names}
        self._bare = Counter("".join(pair_of(each) or ()) for each in names)
        self._taken = {each["instrument"] for each in said.values()}
        self._resolve = symbol_resolver()

    def held(self, name: str, old: dict[str, Any]) -> models.Instrument | None:
        rows = models.Instrument.objects.all()
        if found := rows.filter(pk=old.get("instrument", 0)).first() or rows.filter(symbol__iexact=name).first():
            self._taken.add(found.pk)
            return found
        found = rows.filter(symbol=self._resolve(name)).exclude(pk__in=self._taken).first()
        if found is None or found.symbol.upper() in self._names:
            return None
        self._taken.add(found.pk)
        return found

    def alias(self, name: str) -> str:
        """Quotes usually come under the bare name, which is this symbol's if no other has a claim to it."""
        bare = "".join(pair_of(name) or ())
        is_free = bare not in self._names and self._bare[bare] == 1
        return bare if bare and is_free and not models.Instrument.objects.filter(symbol=self._resolve(bare)) else ""


def _make(shelf: Shelf, name: str, alias: str, listing: Listing) -> models.Instrument:
    values = {key: typed(models.Instrument, key, text) for key, text in listing.settings.items()}
    identity = {"base": listing.base, "quote": listing.quote, "digits": listing.digits}
    # The database has only today's settings.
    instrument = models.Instrument(symbol=name, aliases=alias, known_from=shelf.run.now, **identity, **values)
    try:
        instrument.full_clean()
    except ValidationError as error:
        field, messages = next(iter(error.message_dict.items()))
        raise InputError(messages[0].rstrip("."), place=field.strip("_").replace("_", " ")) from None
    instrument.save()
    recording.saved(instrument, None, shelf.dating.author)
    return instrument


def _update(
    shelf: Shelf, instrument: models.Instrument, old: dict[str, Any], new: Listing, *, is_own: bool
) -> list[str]:
    """An instrument that another server may use too takes this one's settings for this server alone."""
    causes = []
    if new.digits > instrument.digits:
        sharing.add_digits(shelf, instrument, new.digits)
    if (new.digits, new.quote) != (instrument.digits, instrument.quote):
        causes.append(
            f"why it has {new.digits} digits in {new.quote} there, and {instrument.digits} in {instrument.quote} here"
        )
    (was, were), (now, groups) = (_in_points_of(instrument, each) for each in (old, asdict(new)))
    changes = _changes(was, now)
    if is_own:
        if changes.get("swap_days"):
            changes["triple_swap_day"] = None
        shelf.change(instrument, changes)
    else:
        _change_group(shelf, instrument, "", changes)
    for group in sorted({*were, *groups}):
        _change_group(shelf, instrument, group, _changes(were.get(group, {}), groups.get(group, {})))
    return causes


def _in_points_of(instrument: models.Instrument, said: dict[str, Any]) -> tuple[Settings, dict[str, Settings]]:
    """A symbol's settings and its groups'. The platform counts them in points of its own digits."""
    places, common = max(instrument.digits - said.get("digits", instrument.digits), 0), said.get("settings", {})
    groups = said.get("groups", {}).items()
    return sharing.in_finer_points(common, places), {
        name: sharing.in_finer_points(own, places, common.get("swap_mode")) for name, own in groups
    }


def _changes(old: Settings, new: Settings) -> Settings:
    return {name: new.get(name) for name in {*old, *new} if new.get(name) != old.get(name)}


def _change_group(shelf: Shelf, instrument: models.Instrument, group: str, changes: Settings) -> None:
    if not changes:
        return
    scope = {"instrument": instrument, "server": shelf.link.server}
    if (row := models.GroupSettings.objects.filter(**scope, group__iexact=group).first()) is None:
        row = models.GroupSettings.objects.create(**scope, group=typed(models.GroupSettings, "group", group))
        recording.saved(row, None, shelf.dating.author)
    shelf.change(row, changes)
