"""What the page of an import says about it."""

from typing import Any

from brokerage.admin.base import moment_text
from brokerage.models import Account, Import

_WITHOUT_A_USER = {
    False: "through the API or on the command line, or from a watched folder",
    True: "from the report database",
}
_NAMES_SHOWN = 12
_SHOWN_APART = ("name", "first_rows", "unread_samples", "doubts", "symbols", "logins")
_OPTIONS_APART = ("platform_zone", "server", "mappings")


def facts_of(source: Import) -> list[tuple[str, str]]:
    stated = {name: value for name, value in source.options.items() if name not in _OPTIONS_APART}
    facts = {
        "Withdrawn": source.withdrawn_at and _act(source.withdrawn_at, source.withdrawn_by, "on the command line"),
        "Reason": source.withdrawal_reason,
        "Covers": source.covers_from and f"{moment_text(source.covers_from)} to {moment_text(source.covers_until)}",
        "Server": source.server,
        "Reference feed": source.feed,
        "Logins": f"All; {len(source.logins):,} have rows" if source.server_wide else _listed(source.logins),
        "Symbols": _listed(source.symbols),
        "Rows": source.kind and f"{source.rows_read:,}",
        "Already held": source.rows_already_held and f"{source.rows_already_held:,} rows, not stored again",
        "Lines not read": source.lines_unread and f"{source.lines_unread:,}",
        "Balance not used": _listed(_unused_balances(source)),
        "Options": _worded(stated),
        "Mapping": " ".join(map(mapping_text, source.options.get("mappings", ()))),
        "Received": _act(source.received_at, source.received_by, _WITHOUT_A_USER[bool(source.link_id)]),
        "Active since": source.activated_at and moment_text(source.activated_at),
        "Size": source.size and f"{source.size:,} bytes",
        "SHA-256": source.sha256,
    }
    return [(label, str(value)) for label, value in facts.items() if value]


def mapping_text(layout: dict[str, Any]) -> str:
    from brokerage.formats.logs.trade_tables.layouts import FIELDS

    columns = layout.get("columns", {})
    named = [f"{label}: {columns[field][0]}" for field, label in FIELDS.items() if field in columns]
    words = [f"“{word}” is {meaning}" for meaning, listed in sorted(layout.get("words", {}).items()) for word in listed]
    switches = [
        name.replace("_", " ") for name, value in sorted(layout.items()) if value is True and name != "is_exact"
    ]
    order = [f"date order {layout['date_order']}"] if layout.get("date_order") else []
    return f"{'; '.join((*named, *words, *switches, *order))}."


def _unused_balances(source: Import) -> list[str]:
    """A statement's balance counts only for the account of its server, login and currency."""
    stated = source.snapshots.filter(account=None)
    accounts = Account.objects.filter(server=source.server, login__in=stated.values("login"))
    currencies = dict(accounts.values_list("login", "currency"))
    causes = []
    for login, currency in sorted(set(stated.values_list("login", "currency"))):
        if login not in currencies:
            causes.append(f"{source.server} has no account {login}".strip())
        elif currency not in ("", currencies[login]):
            causes.append(f"account {login} is in {currencies[login]} but the file is in {currency}")
    return causes


def previews_of(source: Import) -> list[dict[str, Any]]:
    previews = []
    for preview in source.previews:
        rows = preview.get("first_rows", [])
        headers = sorted(dict.fromkeys(name for row in rows for name in row), key=_column_rank)
        figures = {name: value for name, value in preview.items() if name not in _SHOWN_APART}
        previews.append(
            {
                "name": preview.get("name", source.name),
                "facts": [
                    (name.replace("_", " ").capitalize(), _worded(figures[name]))
                    for name in sorted(figures, key=_column_rank)
                    if figures[name] not in (None, "", {})
                ],
                "headers": [name.replace("_", " ") for name in headers],
                "rows": [[row.get(name, "") for name in headers] for row in rows],
                "unread": preview.get("unread_samples", []),
            }
        )
    return previews


# PostgreSQL does not keep the order of a JSON object's keys.
_ORDER = (
    "format kind zone first_time last_time rows counts time event login ticket action symbol side volume price "
    "bid ask open high low close first_bid first_ask lowest_bid"
)


def _column_rank(name: str) -> int:
    order = _ORDER.split()
    return order.index(name) if name in order else len(order)


def _act(moment: Any, user: Any, without_user: str) -> str:
    return f"{moment_text(moment.replace(microsecond=0))}, {f'by {user}' if user else without_user}"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {len(rest):,} more" if (rest := names[_NAMES_SHOWN:]) else "")


def _worded(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name.replace('_', ' ')} {_worded(entry)}" for name, entry in value.items())
    if isinstance(value, list):
        return _listed(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int) else str(value)
