"""Changes a setting from a stated time, and keeps what it was before."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from brokerage import models
from brokerage.changes import recording
from brokerage.evidence.settings import Listings, Timeline
from brokerage.market.errors import InputError
from brokerage.market.setting_checks import check_instrument
from brokerage.market.zones import utc_text
from brokerage.models.settings import ACCOUNT_COLUMNS, INSTRUMENT_COLUMNS, column

Owner = models.Instrument | models.GroupSettings | models.Account


@dataclass(frozen=True, kw_only=True)
class Dating:
    """What the officer said of a change. With no `since`, it holds from `now`."""

    now: datetime
    author: recording.Author
    since: datetime | None = None
    # The old value never held, so the new one takes its place for the past too.
    is_mistake: bool = False


def dated_columns(row: Owner) -> tuple[str, ...]:
    if not isinstance(row, models.Account):
        return INSTRUMENT_COLUMNS
    # With listed changes, an account's own leverage is only the one from before them.
    return tuple(each for each in ACCOUNT_COLUMNS if each != "leverage" or not row.leverage_changes.exists())


def own_formers(row: Owner) -> list[models.FormerSetting]:
    formers = row.former_settings.all()
    return list(formers.filter(group_settings=None) if isinstance(row, models.Instrument) else formers)


def date_changes(held: Owner, wanted: Mapping[str, Any], dating: Dating) -> dict[str, Any]:
    """Writes the earlier values, and gives those of `wanted` that the row itself must now take.

    `held` is the row with its values as they are stored. Raises InputError, whose `place` is the setting.
    """
    if dating.since is None and all(getattr(held, name) == value for name, value in wanted.items()):
        return dict(wanted)
    timeline, dated = Timeline(held, own_formers(held)), dated_columns(held)
    return {
        name: value
        for name, value in wanted.items()
        if name not in dated or _is_latest(_Setting(held, timeline, name, dating), value)
    }


def check_settings(instrument: models.Instrument) -> None:
    """At every time and in every scope. Call it within the transaction that changed them."""
    listings = Listings(only=instrument)
    for scope in sorted(listings.scopes(), key=lambda each: (each.server_id is not None, each.groups)):
        try:
            check_instrument(listings.instruments(scope)[instrument.symbol])
        except InputError as error:
            group = scope.groups[0][1]
            whose = f", for group {group}" if group else ", for that server" if scope.server_id else ""
            raise InputError(f"{error.cause}{whose}", place=error.place) from None


class _Setting:
    def __init__(self, held: Owner, timeline: Timeline, name: str, dating: Dating) -> None:
        self.held, self.timeline, self.name, self.dating = held, timeline, name, dating
        self.formers, self.latest = timeline.formers[name], getattr(held, name)

    def save(self, former: models.FormerSetting, **values: Any) -> None:
        before = recording.held_values(former)
        for name, value in values.items():
            setattr(former, name, (recording.as_text(value) or "") if name == "value" else value)
        former.save()
        recording.saved(former, before, self.dating.author)

    def add(self, **values: Any) -> None:
        held, former = self.held, models.FormerSetting(name=self.name)
        if isinstance(held, models.Account):
            former.account = held
        elif isinstance(held, models.GroupSettings):
            former.instrument, former.group_settings = held.instrument, held
        else:
            former.instrument = held
        self.save(former, **values)


def _is_latest(setting: _Setting, value: Any) -> bool:
    dating, name, held = setting.dating, setting.name, setting.held
    value, moment = column(type(held), name).to_python(value), dating.since or dating.now
    covering = next((each for each in setting.formers if each.until > moment), None)
    if dating.since is None and (dating.is_mistake or value == setting.latest):
        return True
    if covering is None:
        if not (dating.is_mistake or value == setting.latest):
            _keep_latest(setting, moment)
        return True
    is_same = (value if value != "" else None) == setting.timeline.value(name, moment)
    if covering.is_unknown and is_same:
        setting.save(covering, until=moment)
    elif covering.is_unknown or (dating.is_mistake and not is_same):
        if covering.is_unknown:
            setting.add(value="", until=moment, is_unknown=True)
        setting.save(covering, value=value, is_unknown=False)
    elif not is_same:
        raise InputError(
            f"the changes are out of order: {name} has one at {utc_text(covering.until)}, after {utc_text(moment)}. "
            "Give them oldest first, say that the value of that time was a mistake, or list an earlier value",
            place=name,
        )
    return False


def _keep_latest(setting: _Setting, moment: datetime) -> None:
    held, name, is_blank = setting.held, setting.name, setting.latest in (None, "")
    if setting.formers and setting.formers[-1].until == moment:
        cause = f"{name} has another value from {utc_text(moment)}: say so if that one was a mistake"
        raise InputError(cause, place=name)
    if isinstance(held, models.Instrument) and held.known_from and moment < held.known_from:
        cause = (
            f"its settings are known only from {utc_text(held.known_from)}: to change one earlier, move that back too"
        )
        raise InputError(cause, place="known_from")
    is_learned = is_blank and not setting.formers
    if not isinstance(held, models.Account):
        setting.add(value=setting.latest, until=moment, is_unknown=is_learned)
    elif setting.dating.since or not is_learned:
        # What is first learned of an account, with no date, has always been so.
        setting.add(value=setting.latest, until=moment)
