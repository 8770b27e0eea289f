"""Works out the settings that held for an account at each moment: the narrowest scope's, as they then stood."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import Any, NamedTuple

from django.db.models import Model, Q

from brokerage import models
from brokerage.market.accounts import ACCOUNT_SETTINGS, LeverageChange, Protection
from brokerage.market.dated import SettingChange
from brokerage.market.formulas import MarginMode, SwapMode
from brokerage.market.instruments import MARKUPS, SETTINGS, AssetClass, Dividend, Instrument, RetailClass, Roll, Split
from brokerage.market.zones import EPOCH, MICROSECOND
from brokerage.models.fields import parse_swap_days
from brokerage.models.instruments import parse_hours
from brokerage.models.settings import INSTRUMENT_COLUMNS

_PARSERS: dict[str, Any] = {
    "margin_mode": MarginMode,
    "swap_mode": SwapMode,
    "retail_class": RetailClass,
    "swap_days": parse_swap_days,
    "protection": Protection,
}


class Scope(NamedTuple):
    server_id: int | None = None
    # Each group that the account has been in, in small letters, with the time from which it was.
    groups: tuple[tuple[datetime, str], ...] = ()


class Timeline:
    """One row's settings through time."""

    def __init__(self, row: Model, formers: Iterable[models.FormerSetting]) -> None:
        self.row = row
        self.formers: dict[str, list[models.FormerSetting]] = defaultdict(list)
        for former in formers:
            self.formers[former.name].append(former)

    def times(self, *names: str) -> set[datetime]:
        return {each.until for name in names or self.formers for each in self.formers.get(name, ())}

    def value(self, name: str, moment: datetime) -> Any:
        """One that was not known is taken to have been what it was next found to be. None if it was not set."""
        known = (each for each in self.formers.get(name, ()) if each.until > moment and not each.is_unknown)
        value = former.typed_value if (former := next(known, None)) else getattr(self.row, name)
        return None if value == "" else value


def scope_of(account: models.Account) -> Scope:
    """Prefetch `former_settings` to ask this of many accounts."""
    timeline = Timeline(account, account.former_settings.all())
    groups = ((at, (timeline.value("group", at) or "").casefold()) for at in sorted({EPOCH, *timeline.times("group")}))
    return Scope(account.server_id, tuple(groups))


def account_settings(account: models.Account) -> dict[str, Any]:
    """The fields of the engine's account that change with time."""
    timeline = Timeline(account, account.former_settings.all())
    states = {
        at: {name: _parsed(name, timeline.value(name, at)) for name in ACCOUNT_SETTINGS}
        for at in sorted({EPOCH, *timeline.times(*ACCOUNT_SETTINGS)})
    }
    leverages = [LeverageChange(at=each.at, leverage=each.leverage) for each in account.leverage_changes.all()]
    changed = ((at, timeline.value("leverage", at)) for at in timeline.times("leverage"))
    leverages += (LeverageChange(at=at, leverage=leverage) for at, leverage in changed if leverage)
    return {
        **states[EPOCH],
        "changes": _changes(states),
        "leverage": timeline.value("leverage", EPOCH) or 0,
        "leverage_changes": tuple(sorted(leverages, key=lambda each: each.at)),
    }


class Listings:
    """Every instrument, read once, for any number of accounts."""

    def __init__(
        self, *, dealt: Collection[str] | None = None, only: models.Instrument | None = None, scope: Scope | None = None
    ) -> None:
        """With `dealt`, other symbols keep only the history of their mark-ups, which a conversion needs.

        With `scope` it serves that one alone, and spares reading the settings of a platform's other groups.
        """
        wanted = Q(instrument=only) if only else Q(instrument__isnull=False)
        rows = models.Instrument.objects.filter(pk=only.pk) if only else models.Instrument.objects.all()
        formers, groups = models.FormerSetting.objects.filter(wanted), models.GroupSettings.objects.filter(wanted)
        if scope is not None:
            names = {"", *(name for _, name in scope.groups)}
            spelled = groups.order_by().values_list("group", flat=True).distinct()
            groups = groups.filter(group__in=[each for each in spelled if each.casefold() in names])
            formers = formers.filter(Q(group_settings=None) | Q(group_settings__in=groups))
        if dealt is not None:
            formers = formers.filter(Q(instrument__symbol__in=dealt) | Q(name__in=MARKUPS))
        by_owner = defaultdict(list)
        for former in formers:
            by_owner[former.instrument_id, former.group_settings_id].append(former)
        self._sites = {
            row: Timeline(row, by_owner[row.pk, None]) for row in rows.prefetch_related("dividends", "rolls", "splits")
        }
        self._narrower: dict[int, list[tuple[models.GroupSettings, Timeline]]] = defaultdict(list)
        for own in sorted(groups, key=lambda each: each.narrowness):
            self._narrower[own.instrument_id].append((own, Timeline(own, by_owner[own.instrument_id, own.pk])))
        self._by_scope: dict[Scope, dict[str, Instrument]] = {}
        self._of_site: dict[models.Instrument, Instrument] = {}

    def scopes(self) -> set[Scope]:
        """One for each way in which the settings can be laid over each other."""
        rows = [own for each in self._narrower.values() for own, _ in each]
        servers, groups = {None, *(own.server_id for own in rows)}, {"", *(own.group.casefold() for own in rows)}
        return {Scope(server, ((EPOCH, group),)) for server in servers for group in groups}

    def reduced(self, scope: Scope) -> Scope:
        """The same for all accounts that have the same settings."""
        rows = [own for each in self._narrower.values() for own, _ in each]
        groups = tuple(
            (at, name if any(own.group.casefold() == name for own in rows) else "") for at, name in scope.groups
        )
        has_own = any(own.server_id == scope.server_id for own in rows)
        return Scope(scope.server_id if has_own else None, groups if any(name for _, name in groups) else ())

    def instruments(self, scope: Scope | None = None) -> dict[str, Instrument]:
        scope = scope or Scope()
        if scope not in self._by_scope:
            reduced = self.reduced(scope)
            if reduced not in self._by_scope:
                self._by_scope[reduced] = {row.symbol: self._instrument(row, reduced) for row in self._sites}
            self._by_scope[scope] = self._by_scope[reduced]
        return self._by_scope[scope]

    def _instrument(self, row: models.Instrument, scope: Scope) -> Instrument:
        names = {"", *(name for _, name in scope.groups)}
        narrower = [
            (own.group.casefold(), timeline)
            for own, timeline in self._narrower.get(row.pk, ())
            if own.server_id in (None, scope.server_id) and own.group.casefold() in names
        ]
        if narrower:
            return _dated(row, [("", self._sites[row]), *narrower], scope)
        if row not in self._of_site:
            self._of_site[row] = _dated(row, [("", self._sites[row])], Scope())
        return self._of_site[row]


def _dated(row: models.Instrument, layers: Sequence[tuple[str, Timeline]], scope: Scope) -> Instrument:
    """`layers` run from the widest to the narrowest, each with the group that it is for."""

    def in_force(moment: datetime) -> list[Timeline]:
        group = next((name for since, name in reversed(scope.groups) if since <= moment), "")
        return [timeline for name, timeline in layers if name in ("", group)]

    def giver(name: str, moment: datetime) -> Timeline:
        setters = (each for each in reversed(in_force(moment)) if each.value(name, moment) is not None)
        return next(setters, layers[0][1])

    times = {EPOCH, *(since for since, _ in scope.groups), *(at for _, each in layers for at in each.times())}
    states = {at: _laid_over(in_force(at), at) for at in sorted(times)}
    learned = {
        name: former.until
        for _, timeline in layers
        for name, formers in timeline.formers.items()
        for former in formers
        if former.is_unknown and name in SETTINGS and giver(name, former.until - MICROSECOND) is timeline
    }
    instrument = Instrument(
        symbol=row.symbol,
        base=row.base,
        quote=row.quote,
        digits=row.digits,
        asset_class=AssetClass(row.asset_class) if row.asset_class else AssetClass.of_base(row.base),
        close_only_from=row.close_only_from,
        expires_at=row.expires_at,
        dividends=tuple(Dividend(ex_date=paid.ex_date, amount=paid.amount) for paid in row.dividends.all()),
        rolls=tuple(Roll(at=each.at, gap=each.gap) for each in row.rolls.all()),
        splits=tuple(Split(at=each.at, ratio=each.ratio) for each in row.splits.all()),
        known_from=row.known_from,
        learned_at=tuple(sorted(learned.items())),
        **states[EPOCH],
    )
    return replace(instrument, changes=_changes(states)) if len(states) > 1 else instrument


def _laid_over(layers: Sequence[Timeline], moment: datetime) -> dict[str, Any]:
    values: dict[str, Any] = dict.fromkeys(INSTRUMENT_COLUMNS)
    for timeline in layers:
        own = {name: value for name in INSTRUMENT_COLUMNS if (value := timeline.value(name, moment)) is not None}
        # A wider scope's way of saying the same thing gives way too.
        values |= {"swap_days": None} if "triple_swap_day" in own else {}
        values |= {"swap_currency": None} if "swap_mode" in own else {}
        values |= own
    hours = parse_hours(values.pop("sessions") or "", values.pop("sessions_zone") or "")
    return {**{name: _parsed(name, value) for name, value in values.items()}, "hours": hours}


def _parsed(name: str, value: Any) -> Any:
    return _PARSERS[name](value) if name in _PARSERS and value is not None else value


def _changes(states: dict[datetime, dict[str, Any]]) -> tuple[SettingChange, ...]:
    changes = (
        SettingChange(at, tuple((name, value) for name, value in after.items() if value != before[name]))
        for (_, before), (at, after) in pairwise(states.items())
    )
    return tuple(each for each in changes if each.settings)
