"""An instrument's and an account's dated settings, between a case file's tables and the engine's values."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import datetime, tzinfo
from typing import Any

from brokerage.market.accounts import ACCOUNT_SETTINGS
from brokerage.market.calendars import WEEKDAYS, TradingHours
from brokerage.market.dated import SettingChange
from brokerage.market.errors import InputError
from brokerage.market.instruments import SETTINGS, AssetClass, Dividend, Instrument, Roll, Split
from brokerage.market.setting_checks import check_instrument
from brokerage.market.zones import parse_zone
from disputes.engine.files import case_shape as shapes
from disputes.engine.toml_input import Table, unknown_key
from disputes.engine.verdict import to_json

_NEVER_BLANK = ("contract_size", "stop_level")


def values_in(table: Table, zone: tzinfo) -> dict[str, Any]:
    return {name: shapes.in_utc(value, zone) if isinstance(value, datetime) else value for name, value in table}


def read_instrument(symbol: str, shape: shapes.InstrumentShape, zone: tzinfo) -> Instrument:
    """An InputError's `place` is a key of the instrument's table."""
    sessions_zone = parse_zone(shape.sessions_time_zone) if shape.sessions_time_zone else zone
    _require_known("learned_at", shape.learned_at, SETTINGS)
    derived: dict[str, Any] = {
        "asset_class": shape.asset_class
        or (AssetClass.CFD if shape.base == shape.quote else AssetClass.of_base(shape.base)),
        "dividends": tuple(Dividend(**values_in(each, zone)) for each in shape.dividends),
        "rolls": tuple(Roll(**values_in(each, zone)) for each in shape.rolls),
        "splits": tuple(Split(**values_in(each, zone)) for each in shape.splits),
        "learned_at": tuple((name, shapes.in_utc(at, zone)) for name, at in shape.learned_at.items()),
        "changes": read_changes(shape.changes, zone, SETTINGS, sessions_zone),
    }
    instrument = Instrument(symbol=symbol, **_as_values(values_in(shape, zone), sessions_zone) | derived)
    check_instrument(instrument)
    return instrument


def read_changes(
    listed: Iterable[shapes.ChangeShape],
    zone: tzinfo,
    names: Collection[str] = ACCOUNT_SETTINGS,
    sessions_zone: tzinfo | None = None,
) -> tuple[SettingChange, ...]:
    changes: list[SettingChange] = []
    for number, shape in enumerate(listed, 1):
        _require_known(
            f"changes[{number}].cleared", shape.cleared, [each for each in names if each not in _NEVER_BLANK]
        )
        given = {name: value for name, value in values_in(shape, zone).items() if name in shape.model_fields_set}
        at, settings = given.pop("at"), dict.fromkeys(given.pop("cleared", ()))
        settings |= _as_values(given, sessions_zone or zone)
        if not settings:
            raise InputError("it names no setting that changed", place=f"changes[{number}]")
        # Two entries of one moment are one change, unless they contradict each other.
        if changes and changes[-1].at == at and settings.keys().isdisjoint(dict(changes[-1].settings)):
            settings = dict(changes.pop().settings) | settings
        changes.append(SettingChange(at, tuple(settings.items())))
    return tuple(changes)


def _require_known(place: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(unknown_key(name, known), place=place)


def _as_values(given: dict[str, Any], sessions_zone: tzinfo) -> dict[str, Any]:
    zone = parse_zone(name) if (name := given.pop("sessions_time_zone", None)) else sessions_zone
    if "sessions" in given:
        sessions = given.pop("sessions")
        try:
            given["hours"] = TradingHours.parse(sessions, zone) if sessions else None
        except InputError as error:
            raise InputError(error.cause, place="sessions") from error
    if given.get("triple_swap_day"):
        given["triple_swap_day"] = WEEKDAYS.index(given["triple_swap_day"])
    return given


def instrument_table(instrument: Instrument) -> dict[str, Any]:
    plain = to_json(replace(instrument, hours=None, changes=(), learned_at=()))
    table = {key: value for key, value in plain.items() if key != "symbol" and (value != [] or key == "dividends")}
    table |= _as_table({name: getattr(instrument, name) for name in ("triple_swap_day", "hours")})
    lists = {"changes": change_tables(instrument.changes), "learned_at": dict(instrument.learned_at)}
    return table | {key: value for key, value in lists.items() if value}


def change_tables(changes: Iterable[SettingChange]) -> list[dict[str, Any]]:
    return [
        {
            "at": each.at,
            "cleared": [name for name, value in each.settings if value is None] or None,
            **_as_table(dict(each.settings)),
        }
        for each in changes
    ]


def _as_table(settings: dict[str, Any]) -> dict[str, Any]:
    table = {name: value for name, value in settings.items() if value is not None}
    if "triple_swap_day" in table:
        table["triple_swap_day"] = WEEKDAYS[table["triple_swap_day"]]
    if hours := table.pop("hours", None):
        table |= {"sessions": hours.texts(), "sessions_time_zone": str(hours.zone)}
    return table
