"""Writes a case as a case file, with the rulebook, logs and quotes that it needs beside it."""

import csv
import io
import re
from dataclasses import replace
from typing import Any

import tomli_w

from brokerage.formats.logs.plain import write_plain_log
from brokerage.formats.writing import write_quotes
from brokerage.market.accounts import Account, Unproven
from brokerage.market.events import Event
from disputes.engine.case import Case
from disputes.engine.files.case_shape import FORMAT_VERSION, PriorRemedyShape
from disputes.engine.files.privacy import withholding_others_lines
from disputes.engine.files.rulebooks import dump_rulebook
from disputes.engine.files.settings import change_tables, instrument_table
from disputes.engine.verdict import to_json

CASE_FILE = "case.toml"


def case_files(case: Case) -> dict[str, bytes]:
    """By relative path. Only the account's own lines are written."""
    files = {"rulebook.toml": dump_rulebook(case.rulebook).encode()}
    logs = []
    for number, log in enumerate(case.logs, 1):
        own = [each for each in (*log.events, *log.amendments) if each.login in ("", case.account.login)]
        own = sorted(own, key=lambda each: each.earliest_us) if log.amendments else own
        files[f"logs/{number}.csv"] = write_plain_log(own).encode()
        files[f"logs/{number}.sources.csv"] = _sources(own)
        about = {
            "kind": log.kind,
            "shows_money": log.shows_money,
            "covers_from": log.covers_from,
            "covers_until": log.covers_until,
        }
        logs.append({"file": f"logs/{number}.csv", **about, "unread": log.unread})
    quotes = []
    for number, (symbol, held) in enumerate(case.quotes.items(), 1):
        # The first source of a symbol outranks the next, and the ticks already include the depth's best prices.
        for kind, series in (("ticks", held.ticks), ("depth", held.depth), ("bars", held.bars)):
            if series:
                name = f"quotes/{number}-{re.sub(r'[^A-Za-z0-9]', '', symbol)}-{kind}.parquet"
                files[name] = write_quotes(series)
                quotes.append({"symbol": symbol, "file": name})
    tables = {
        "format_version": FORMAT_VERSION,
        "rulebook": "rulebook.toml",
        "time_zone": str(case.zone),
        "decided_at": case.decided_at,
        "holidays": sorted(case.holidays),
        "account": _account(case.account),
        "complaint": case.complaint,
        "instruments": {symbol: instrument_table(each) for symbol, each in case.instruments.items()},
        "incidents": case.incidents,
        "log": logs,
        "quotes": quotes,
        "prior_remedies": [
            {name: getattr(each, name) for name in PriorRemedyShape.model_fields} for each in case.prior_remedies
        ],
    }
    return withholding_others_lines({CASE_FILE: tomli_w.dumps(to_json(tables)).encode(), **files}, CASE_FILE)


def _account(account: Account) -> dict[str, Any]:
    # A key that holds nothing is left out, so that an older case's files keep their seal.
    lists: dict[str, Any] = {"changes": change_tables(account.changes) or None, "printed": account.printed or None}
    lists["unproven"] = sorted({*account.unproven, *([] if account.leverage else [Unproven.LEVERAGE])}) or None
    return to_json(replace(account, changes=())) | lists | {"leverage": account.leverage or None}


def _sources(events: list[Event]) -> bytes:
    """Where each row of the plain log stood in the file that was imported."""
    text = io.StringIO()
    rows = [(row, event.line, f"file {event.file}") for row, event in enumerate(events, 2)]
    csv.writer(text, lineterminator="\n").writerows([("row", "original_line", "original"), *rows])
    return text.getvalue().encode()
